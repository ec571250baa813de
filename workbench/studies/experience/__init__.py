"""Actual experience, and its effect on surplus and bonuses."""
