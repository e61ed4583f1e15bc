"""Tonnes, curves, categories and the statement."""
