"""What two lives, and states of the user's own, supply to the equation."""
