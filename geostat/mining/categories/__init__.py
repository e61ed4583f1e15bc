"""Measured, Indicated and Inferred, and the drilling that would raise them."""
