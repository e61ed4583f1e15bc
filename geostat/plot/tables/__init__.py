"""Results as tables and paragraphs."""
