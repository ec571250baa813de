"""Lines that the studies add to a contract's own."""
