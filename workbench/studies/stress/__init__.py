"""What changed assumptions do to the profit."""
