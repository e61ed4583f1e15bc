"""Underground resources in shapes that could be mined."""
