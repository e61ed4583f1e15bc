"""Checks for the plain slips behind a wrong tonnage."""
