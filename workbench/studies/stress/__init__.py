"""The effect of changed assumptions on the profit."""
