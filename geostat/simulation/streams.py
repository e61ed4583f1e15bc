"""Random streams. Each is named by what it is for, never by when or where it is drawn."""

import hashlib

import numpy as np

from geostat.errors import InputError


def stream(seed: int, *names: str | int) -> np.random.Generator:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0; got {seed!r}.")
    key = [int.from_bytes(hashlib.sha256(repr(str(name)).encode()).digest()[:8]) for name in names]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(int(seed), spawn_key=key)))
