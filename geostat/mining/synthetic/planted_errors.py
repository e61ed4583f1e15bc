"""Slips of the kind that a real database has. Each can be mended exactly from what is left in the tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]
_PLANTED = 3


def _swap_coordinates(tables: Tables, hole: str) -> tuple[str, str, str]:
    collar = tables["collar"]
    row = collar["hole"] == hole
    collar.loc[row, ["x", "y"]] = collar.loc[row, ["y", "x"]].to_numpy(copy=True)
    return "collar", "The easting and the northing are swapped.", "Swap them back."


def _reverse_interval(tables: Tables, hole: str) -> tuple[str, str, str]:
    assay = tables["assay"]
    row = (assay["hole"] == hole).idxmax()
    assay.loc[row, ["from", "to"]] = assay.loc[row, ["to", "from"]].tolist()
    return "assay", "The first sample's from and to are swapped.", "Swap them back."


def _mistype_name(tables: Tables, hole: str) -> tuple[str, str, str]:
    assay, mistyped = tables["assay"], hole.replace("0", "O", 1)
    assay.loc[(assay["hole"] == hole).idxmax(), "hole"] = mistyped
    return "assay", f"The first sample's hole is typed {mistyped}, with a letter O.", f"Type {hole}."


def _lose_decimal_point(tables: Tables, hole: str) -> tuple[str, str, str]:
    assay = tables["assay"]
    row = (assay["hole"] == hole).idxmax()
    grade = assay.loc[row, "cu"]
    assay.loc[row, "cu"] = round(1000 * grade)
    return "assay", "The first sample's grade has lost its decimal point.", f"Type {grade:.3f}."


_SLIPS = (_swap_coordinates, _reverse_interval, _mistype_name, _lose_decimal_point)


def with_errors(clean: Mapping[str, pd.DataFrame], random: np.random.Generator) -> tuple[Tables, pd.DataFrame]:
    """The tables with three slips, each in a hole of its own, and a list of them."""
    tables = {name: table.copy() for name, table in clean.items()}
    # A grade under 0.1 % would still be a possible one without its decimal point.
    first_grades = clean["assay"].groupby("hole")["cu"].first()
    holes = random.choice(first_grades.index[first_grades > 0.1].to_numpy(), _PLANTED, replace=False)
    slips = random.choice(len(_SLIPS), _PLANTED, replace=False)
    planted = [(hole, *_SLIPS[slip](tables, hole)) for hole, slip in zip(holes, slips, strict=True)]
    return tables, pd.DataFrame(planted, columns=["hole", "table", "error", "remedy"])
