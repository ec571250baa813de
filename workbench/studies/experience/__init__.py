"""What really happened, and what follows for surplus and bonuses."""
