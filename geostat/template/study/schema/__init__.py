"""The study file's keys. docs/study-file.md describes each of them."""
