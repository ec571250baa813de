"""The readers of lines: as arrays, as the figures of one policy, and as an explanation."""
