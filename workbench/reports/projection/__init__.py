"""A policy's detailed projection: the engine's lines as columns, each with the Excel formula that gives it."""
