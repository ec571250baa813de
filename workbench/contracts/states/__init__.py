"""The shape of a contract: its states, and the transitions between them."""
