"""Trials summed up as Markdown tables, in percent."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

Cell = Callable[[pd.DataFrame], str]


def _of(trials: pd.DataFrame, workflow: str) -> pd.DataFrame:
    return trials[trials["workflow"] == workflow]


def _each(column: str, *workflows: str, form: str = ".0f") -> Cell:
    return lambda trials: " / ".join(format(100 * _of(trials, each)[column].mean(), form) for each in workflows)


def _means(*columns: str, form: str) -> Cell:
    return lambda trials: " / ".join(format(trials[column].mean(), form).rstrip("%") for column in columns)


def _error(trials: pd.DataFrame) -> str:
    ours, polygons, textbook = (np.sqrt(np.mean(_of(trials, each)["bias"] ** 2)) for each in _COMPARED)
    return f"{100 * ours:.1f} / {100 * polygons:.1f} / {100 * textbook:.1f} ({ours / polygons:.2f})"


def _share(part: str, whole: str) -> Cell:
    return lambda trials: f"{100 * trials[part].sum() / trials[whole].sum():.0f}" if trials[whole].any() else "–"


def table(by: Sequence[str], cells: dict[str, Cell], trials: pd.DataFrame, only: str | None = None) -> str:
    trials = trials.query(only) if only else trials
    groups = [(", ".join(map(str, key)), own) for key, own in trials.groupby(list(by), sort=False)]
    groups += [("**all**", trials)] * (len(groups) > 1)
    rows = [["", *cells], ["---"] * (len(cells) + 1)]
    rows += [[name, *(cell(own) for cell in cells.values())] for name, own in groups]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


_COMPARED, _SIMULATED = ("ours", "polygons", "textbook"), ("ours", "fixed variogram", "textbook")
_CENTRE = {"Bias": _each("bias", *_COMPARED, form="+.1f"), "Error (ratio)": _error}
_FIELDS = _CENTRE | {
    "Held": _each("deposit held", *_SIMULATED),
    "Width": _each("deposit width", "ours"),
    "Panels held": _each("panel held", *_SIMULATED),
}
_STUDIES = _CENTRE | {"Held": _each("deposit held", "ours", "textbook")}
_PROMISE = {
    "Measured": _means("measured", form=".0%"),
    "Quarters within": _share("measured kept", "measured"),
    "Indicated": _means("indicated", form=".0%"),
    "Years within": _share("indicated kept", "indicated"),
    "Sound grades fail": _share("sound fail", "checked"),
    "Grades 10 % off fail": _share("off fail", "checked"),
}
_PICKS = {"Error of a pick": _each("pick error", *_COMPARED), "Picks held": _each("panel held", "ours", "textbook")}
_LENSES = {
    "Bias": _each("bias", "ours", form="+.1f"),
    "Error": lambda trials: f"{100 * np.sqrt(np.mean(trials['bias'] ** 2)):.1f}",
    "Within 5 %": lambda trials: f"{100 * np.mean(trials['bias'].abs() <= 0.05):.0f}",
    "Held": _each("deposit held", "ours"),
    "Width": _each("deposit width", "ours"),
}
_PORPHYRY = {
    name.capitalize(): _each(name, "ours", form="+.1f" if name != "ground" else ".0f")
    for name in ("ground", "against kriging", "metal", "shell tonnes", "shell grade")
}
_HELD_OUT = {
    "Error ratio": _means("error ratio", form=".3f"),
    "Slope": _means("slope", "rival's slope", form=".2f"),
    "Mean error": _means("mean error", "rival's mean error", form="+.0%"),
    "Against kriging": _means("against kriging", form="+.1%"),
    "Spread": _means("spread", form=".1%"),
}
_MINED = {"Bias": _each("bias", "ours", "textbook", form="+.1f"), "Held": _each("deposit held", "ours", "textbook")}

_FOLDS: dict[str, Cell] = {name: _means(name, form=".3f") for name in ("fixed", "followed")}
_FOLDS["Following wins"] = lambda trials: f"{(trials['followed'] < trials['fixed']).sum()} of {len(trials)}"
TABLES: dict[str, list[Callable[[pd.DataFrame], str]]] = {
    "holes": [partial(table, ["case", "amount"], _HELD_OUT)],
    "bingham": [partial(table, ["amount"], _MINED)],
    "fields": [
        partial(table, ["case"], _FIELDS),
        partial(table, ["distribution"], _FIELDS, only="holes == 30"),
    ],
    "walker": [partial(table, ["case"], _FIELDS)],
    "washout": [partial(table, ["case"], _FIELDS | {"Thin far cells": _each("thin", "ours", "textbook", form=".1f")})],
    "studies": [partial(table, ["case", "amount"], _STUDIES)],
    "lenses": [partial(table, ["case", "amount"], _LENSES)],
    "folds": [partial(table, ["case"], _FOLDS)],
    "porphyry": [partial(table, ["case"], _PORPHYRY)],
    "illinois": [partial(table, ["case"], _STUDIES | _PICKS)],
    **{f"promise-{ground}": [partial(table, ["case"], _PROMISE)] for ground in ("volumes", "seams", "bingham")},
}
