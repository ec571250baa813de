"""Policy values, alterations, and books of factors."""
