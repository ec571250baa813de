"""Questions that are answered by running the one engine on changed models."""
