"""What only the chapters of earlier releases reach. No wing imports it."""
