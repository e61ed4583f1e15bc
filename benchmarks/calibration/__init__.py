"""Do the intervals hold the truth? Run as `python -m benchmarks.calibration`."""
