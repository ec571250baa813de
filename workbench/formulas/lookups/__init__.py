"""What a formula can look up: tables, laws, curves and mortality improvement."""
