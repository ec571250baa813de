"""From the cells of each sheet to its part of the model."""
