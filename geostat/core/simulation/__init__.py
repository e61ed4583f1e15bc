"""Realizations and their dask graph."""
