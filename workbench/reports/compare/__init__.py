"""Compares two reports by what their figures mean, not by where they stand."""
