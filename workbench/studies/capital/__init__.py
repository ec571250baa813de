"""The studies of reinsurance, capital, Solvency II and IFRS 17."""
