"""The study file: its keys, and the library's objects that they stand for."""
