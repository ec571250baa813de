"""Files or DataFrames, to grids of cells, to a model or a list of problems."""
