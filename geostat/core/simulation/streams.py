"""Random streams. Each is named by what it is for, never by when or where it is drawn."""

import hashlib
import math

import numpy as np

from geostat.core.arrays import Array
from geostat.core.compute.compiled import uncounted
from geostat.core.errors import InputError


def stream(seed: int, *names: str | int) -> np.random.Generator:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0; got {seed!r}.")
    key = [int.from_bytes(hashlib.sha256(repr(str(name)).encode()).digest()[:8]) for name in names]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(int(seed), spawn_key=key)))


def standard_normals(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """In single precision, by the Box-Muller transform. It vectorises, as the generator's own ziggurat does not."""
    count = math.prod(shape)
    bits = random.bit_generator.random_raw(-(-count // 2)).view(np.uint32).reshape(2, -1)
    shares, pairs = np.empty(bits.shape[1], np.float32), np.empty(bits.shape, np.float32)
    _as_shares(bits[0], shares)
    _on_circles(np.log(shares, out=shares), bits[1], pairs[0], pairs[1])
    return pairs.reshape(-1)[:count].reshape(shape)


@uncounted
def _as_shares(bits: Array, shares: Array) -> None:
    for i in range(len(bits)):
        shares[i] = (np.float32(bits[i]) + np.float32(0.5)) * np.float32(2.0**-32)


@uncounted
def _on_circles(logs: Array, turns: Array, cosines: Array, sines: Array) -> None:
    """`turns` are angles in 2^-32 of a circle. Series for half the angle are good to 3e-7, and they vectorise."""
    f = np.float32
    for i in range(len(logs)):
        x = f(np.int32(turns[i])) * f(math.pi * 2.0**-32)
        q = x * x
        s = x * (f(1) + q * (f(-1 / 6) + q * (f(1 / 120) + q * (f(-1 / 5040) + q * (f(1 / 362880) - q * f(2.47e-8))))))
        c = f(1) + q * (f(-0.5) + q * (f(1 / 24) + q * (f(-1 / 720) + q * (f(1 / 40320) - q * f(2.705e-7)))))
        radius = np.sqrt(f(-2) * logs[i])
        cosines[i], sines[i] = radius * (c * c - s * s), radius * f(2) * s * c
