"""The compiled reader: lines to a graph of operations, the graph to LLVM code, and that code run on threads."""
