"""Finds the table on an untidy sheet, and accounts for every cell around it."""
