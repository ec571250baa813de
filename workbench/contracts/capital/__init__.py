"""Reinsurance, required capital, Solvency II and IFRS 17."""
