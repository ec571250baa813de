"""Compares two reports by what their figures mean, and not by their cell addresses."""
