"""The report's sheets of values."""
