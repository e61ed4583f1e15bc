"""Grids, ellipsoids, neighbours, outlines and surfaces."""
