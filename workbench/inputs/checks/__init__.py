"""What is refused, and what is warned of, once the sheets have been read."""
