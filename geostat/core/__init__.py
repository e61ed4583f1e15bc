"""Geostatistics on plain tables and arrays. It knows nothing of mines, files or reports."""
