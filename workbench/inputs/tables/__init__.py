"""Tables: the user's own in the layouts that people keep them in, and published ones."""
