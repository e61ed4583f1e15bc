"""A course: its lessons, a deposit for each student, and the scoring of their studies."""
