"""One reader for each kind of file. Each sees error cells, and formulas that were never calculated."""
