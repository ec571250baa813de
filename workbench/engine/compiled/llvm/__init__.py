"""Writes the sweeps and the measures as LLVM code, and compiles it."""
