"""The chance of each way for a step to end: for one life, for two, and for states of the user's own."""
