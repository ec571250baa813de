"""The language of a projection: expressions, the parser, the functions, lines and the scheduler."""
