"""The calls by which a chapter copied from version 0.1 classifies blocks, and tries more drilling."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geostat.compat.chapters_0_1 import opened
from geostat.core.arrays import Array
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.categories import confidence, trials


def production_confidence(deposit: Deposit, domain: str, *arguments: Any, **options: Any) -> Any:
    blocks = replace(opened[0].new.load("resource"), deposit=deposit, focus=domain)
    return confidence.production_confidence(blocks, *arguments, **options)


def by_confidence(quarter: Array, year: Array, probability: float, supported: Array) -> Array:
    """Each block by the count of realizations in its own window, which is that version's rule."""
    sure_of_quarter, sure_of_year = (chance >= probability - 1e-9 for chance in (quarter, year))
    codes = np.select([sure_of_quarter & sure_of_year, sure_of_year], [MEASURED, INDICATED], INFERRED)
    return np.asarray(np.minimum(codes, supported), np.int8)


def trial_grids(nodes: Any, spacings: Sequence[float]) -> Sequence[float]:
    return spacings


def errors_by_spacing(
    averaging: Any,
    spacings: Sequence[float],
    model: Variogram,
    annual_tonnes: float,
    variables: Sequence[str],
    **options: Any,
) -> pd.DataFrame:
    run = opened[0].new
    options |= {"annual_tonnes": annual_tonnes, "spacings": spacings, "variables": variables}
    return trials.trial_drilling(run.load("model"), run.load("layout"), model, **options)


def next_holes(
    blocks: pd.DataFrame, distances: Array, sure: Mapping[str, Any], supports: Any, errors: pd.DataFrame, *terms: Any
) -> pd.DataFrame:
    """The `terms` are the tolerance and the number of holes."""
    run = opened[0].new
    return run.load("classifier").next_holes(run.load("categories"), errors, terms[-1]).drop(columns="rank")
