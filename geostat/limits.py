"""Limits well above real use, so that a slip is refused at once instead of filling the memory."""

ROWS = 5_000_000
UNPACKED_BYTES = 2**31
RASTER_CELLS = 250_000_000
TRIANGLES = 5_000_000
NODES = 100_000_000
BLOCKS_IN_PLAN = 2_000_000
REALIZATIONS = 10_000
STUDY_BYTES = 2**20
STUDY_DEPTH = 20
STUDY_VALUES = 100_000
