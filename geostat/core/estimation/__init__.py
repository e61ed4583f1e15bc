"""Kriging and its cross-validation."""
