"""Reads a policy extract as it arrives: its own headings, its dates, and rows that are not to be valued."""
