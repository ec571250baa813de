"""The columns of a projection on two lives, or with states."""
