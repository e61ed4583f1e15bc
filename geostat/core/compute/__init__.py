"""Compiled kernels, and the workers and memory that they run on."""
