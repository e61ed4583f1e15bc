"""Realizations of blocks, with their tonnes and the limits on them."""
