"""Premiums, and other terms, that meet a target."""
