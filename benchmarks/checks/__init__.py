"""How often do the checks catch spoilt realizations? Run as `python -m benchmarks.checks`."""
