"""Reversible steps from data to something that can be simulated."""
