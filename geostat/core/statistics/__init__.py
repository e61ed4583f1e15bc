"""Descriptions of samples."""
