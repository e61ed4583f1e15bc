"""Optimum pits."""
