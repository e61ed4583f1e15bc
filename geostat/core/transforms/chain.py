"""Transforms in a row. A transform keeps what it fitted, and never refits to go back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from geostat.core.arrays import Array, Columns


class Transform(Protocol):
    """Maps named arrays to named arrays. What it does not touch passes through."""

    def forward(self, columns: Columns) -> Columns: ...

    def inverse(self, columns: Columns) -> Columns: ...

    def describe(self) -> str: ...


Step = Callable[[pd.DataFrame, Array], Transform | None]
"""Fits a transform to a table and its weights: a transform's `fit` with its options filled in. None skips it."""


@dataclass(frozen=True)
class Chain:
    transforms: Sequence[Transform]

    @classmethod
    def fit(cls, table: pd.DataFrame, weights: Array, *, steps: Sequence[Step]) -> Chain:
        """Each step is fitted to what the one before it leaves."""
        transforms = []
        for step in steps:
            if transform := step(table, weights):
                transforms.append(transform)
                table = transformed(table, transform)
        return cls(tuple(transforms))

    def forward(self, columns: Columns) -> Columns:
        for transform in self.transforms:
            columns = transform.forward(columns)
        return columns

    def inverse(self, columns: Columns) -> Columns:
        for transform in reversed(self.transforms):
            columns = transform.inverse(columns)
        return columns

    def describe(self) -> str:
        return " → ".join(transform.describe() for transform in self.transforms) or "none"


def transformed(table: pd.DataFrame, transform: Transform) -> pd.DataFrame:
    return pd.DataFrame(transform.forward({name: table[name].to_numpy() for name in table}), index=table.index)


def replaced(columns: Columns, old: Sequence[str], new: Columns) -> Columns:
    return {name: values for name, values in columns.items() if name not in old} | new
