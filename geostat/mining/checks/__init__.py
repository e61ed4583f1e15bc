"""Whether realizations reproduce what they were built from."""
