"""The profit test over many paths of fund growth, and what the guarantees cost."""
