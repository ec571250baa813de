"""Runs the lines of a contract, whatever its type, and gathers the results."""
