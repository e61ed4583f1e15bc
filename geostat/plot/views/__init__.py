"""How each result shows itself."""
