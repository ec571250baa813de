"""Studies: each runs the one engine on changed models."""
