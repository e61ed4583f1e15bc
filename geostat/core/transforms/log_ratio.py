"""Isometric log-ratio balances of parts that add up to a whole (Egozcue & Pawlowsky-Glahn 2005)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError, counted, warn
from geostat.core.transforms.chain import replaced

_SHARE_OF_DETECTION_LIMIT = 0.65


def balance_names(parts: Sequence[str]) -> list[str]:
    return [f"balance_{number}" for number in range(1, len(parts))]


def closed(samples: pd.DataFrame, parts: Sequence[str], total: float = 100.0) -> pd.DataFrame:
    """The samples with every complete composition above zero and scaled to the total.

    A zero becomes 65 % of that part's smallest positive value (Martin-Fernandez et al. 2003), with a warning.
    """
    values = samples[list(parts)].astype(float)
    complete = values.notna().all(axis=1)
    values = values[complete]
    for name in parts:
        if (values[name] < 0).any():
            raise InputError(f"Row {values[name].idxmin()} has a negative {name}. A part cannot be below zero.")
        if zeros := int((values[name] == 0).sum()):
            positive = values[name][values[name] > 0]
            small = _SHARE_OF_DETECTION_LIMIT * (positive.min() if len(positive) else total / 1000)
            values[name] = values[name].replace(0, min(small, total / 200))
            warn(
                "zero-part",
                f"{name} is zero in {counted(zeros, 'sample')}, and a log-ratio has no zero. It is replaced by "
                f"{min(small, total / 200):.3g}: 65 % of its smallest value, and at most 0.5 % of the whole.",
            )
    result = samples.astype(dict.fromkeys(parts, float))
    result.loc[complete, list(parts)] = values.div(values.sum(axis=1), axis=0) * total
    return result


def contrasts(partition: ArrayLike) -> Array:
    """The orthonormal basis of a sequential binary partition: rows of +1, -1 and 0."""
    signs = np.asarray(partition, dtype=float)
    valid = signs.ndim == 2 and signs.shape[0] == signs.shape[1] - 1 and np.isin(signs, (-1, 0, 1)).all()
    if valid and (signs.max(axis=1) == 1).all() and (signs.min(axis=1) == -1).all():
        r, s = (signs > 0).sum(axis=1, keepdims=True), (signs < 0).sum(axis=1, keepdims=True)
        basis = np.sqrt(r * s / (r + s)) * ((signs > 0) / r - (signs < 0) / s)
        if np.allclose(basis @ basis.T, np.eye(len(basis))):
            return np.asarray(basis)
    raise InputError(
        f"{partition!r} is not a sequential binary partition. Give one row "
        "fewer than there are parts: the first splits "
        "all parts into 1 and -1, and each later row splits one earlier group, with 0 for the parts outside it."
    )


def chosen_partition(samples: pd.DataFrame, parts: Sequence[str]) -> Array:
    """Ward's clustering of the parts by the spread of their log-ratios: the first balance varies most."""
    from scipy.cluster.hierarchy import linkage

    logs = np.log(samples[list(parts)].dropna().to_numpy())
    groups, rows = list(np.eye(len(parts), dtype=int)), []
    for first, second, *_ in linkage((logs - logs.mean(axis=0)).T, "ward").astype(int):
        rows.append(groups[second] - groups[first])
        groups.append(groups[first] + groups[second])
    return np.array(rows[::-1])


@dataclass(frozen=True, eq=False)
class LogRatios:
    """balance = sqrt(rs / (r + s)) ln(g(+) / g(-)), with g the geometric means of the r and s parts on each side."""

    parts: Sequence[str]
    partition: Array
    total: float = 100.0

    @classmethod
    def fit(
        cls,
        table: pd.DataFrame,
        weights: Array | None = None,
        *,
        parts: Sequence[str],
        partition: ArrayLike | None = None,
        total: float = 100.0,
    ) -> LogRatios:
        if (table[list(parts)] <= 0).any(axis=None):
            raise InputError(f"A log-ratio needs every one of {list(parts)} above zero. Close the composition first.")
        signs = chosen_partition(table, parts) if partition is None else np.array(partition)
        if contrasts(signs).shape[1] != len(parts):
            raise InputError(f"The partition has {signs.shape[1]} columns, but there are {len(parts)} parts.")
        return cls(tuple(parts), signs, total)

    def forward(self, columns: Columns) -> Columns:
        balances = np.tensordot(contrasts(self.partition), np.log([columns[name] for name in self.parts]), 1)
        return replaced(columns, self.parts, dict(zip(balance_names(self.parts), balances, strict=True)))

    def inverse(self, columns: Columns) -> Columns:
        names = balance_names(self.parts)
        # Python's own numbers leave the realizations in single precision.
        rows = contrasts(self.partition).T.tolist()
        amounts = [np.exp(sum(w * columns[name] for w, name in zip(row, names, strict=True) if w)) for row in rows]
        scale = float(self.total) / sum(amounts)
        return replaced(columns, names, {part: each * scale for part, each in zip(self.parts, amounts, strict=True)})

    def describe(self) -> str:
        return "log-ratio balances"

    def signs(self) -> pd.DataFrame:
        return pd.DataFrame(np.array(["−", "", "+"])[self.partition + 1], balance_names(self.parts), self.parts)
