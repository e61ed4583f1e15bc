"""From drillhole files to blocks, categories, pits and a statement."""
