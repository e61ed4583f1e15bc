"""The statement, its curves, and what changed it."""
