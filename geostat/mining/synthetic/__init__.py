"""Known truths, made without the methods that they test."""
