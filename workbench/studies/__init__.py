"""The studies. Each one runs the same engine on changed copies of the model."""
