"""Whether realizations give back what they were built from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns
from geostat.core.errors import InputError
from geostat.core.estimation.kriging import krige
from geostat.core.estimation.neighbourhoods import suited_search
from geostat.core.estimation.variography import infer_variograms
from geostat.core.showing import Shown
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.arguments import Weights, weight_table
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import of_kind
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.checks import agreement, controls, paired_bias, reproduction
from geostat.mining.checks.accuracy import accuracy_verdicts, left_out_realizations
from geostat.mining.checks.verdicts import Verdict

CHECKS = (
    *("data_honoured", "histograms", "model_variograms", "data_variograms", "correlations", "cloud"),
    *("levels", "block_variances", "against_kriging", "swaths", "left_out"),
)
Found = tuple[Any, Sequence[Verdict]]


@dataclass(frozen=True, eq=False, repr=False)
class Check(Shown):
    """What one kind of check `compared`, and its verdict on each subject."""

    kind: str
    compared: Any
    verdicts: Sequence[Verdict]
    of: Checks


def _check(compare: Callable[[Checks], Found]) -> cached_property[Check]:
    """Makes a method an attribute: the `Check` of that name, worked out once."""
    return cached_property(lambda checks: Check(compare.__name__, *compare(checks), checks))


class Checks(Shown):
    """Checks of realizations. Each has a measure and a limit, and fails if the measure is above it.

    Each check is an attribute, which is worked out when it is first asked for, and plots itself: `data_honoured`,
    `histograms` (or `kind="quantiles"`), `model_variograms`, `data_variograms`, `correlations`, `cloud`, `levels`,
    `block_variances`, `against_kriging`, `swaths` and `left_out`. The `table` has every verdict.

    `Checks.of_assays` and `Checks.of_campaigns` check the samples themselves, and need no realizations.

    Parameters
    ----------
    blocks, model
        From `simulate_blocks`, and what it was given.
    variograms, kriged
        Each variable's model, and its block estimates at the layout's `centres()`. By default they are made here.
    weights
        Those to hold the level against; by default the model's.

    Examples
    --------
    >>> samples = gs.synthetic.teaching_deposit().samples.assign(thickness=2.0)
    >>> model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"]))
    >>> blocks = gs.simulate_blocks(model, gs.lay_out_blocks(samples, (100, 100), density=2.5), realizations=5)
    >>> {each.outcome for each in gs.Checks(blocks, model).data_honoured.verdicts}
    {'passes'}
    """

    of_assays = staticmethod(controls.of_assays)
    of_campaigns = staticmethod(paired_bias.of_campaigns)

    def __init__(
        self,
        blocks: Blocks,
        model: JointModel,
        *,
        variograms: Mapping[str, Variogram] | None = None,
        kriged: Mapping[str, xr.Dataset] | None = None,
        weights: Weights = None,
        seed: int = 1,
    ) -> None:
        if not isinstance(blocks, Blocks) or blocks.probes is None or not isinstance(model, JointModel):
            raise InputError("Give the blocks from `simulate_blocks`, with their nodes kept, and then their model.")
        self.blocks, self.model, self._probes, self._seed = blocks, model, blocks.probes, seed
        self._given_variograms, self._given_kriged = variograms, kriged
        self._samples, self._weights, self._parts = model.samples, model.weights, blocks.layout.parts
        self._rock = blocks.layout.rock(model.variables)
        fair = model.weights if weights is None else weight_table(model.samples, model.variables, weights)
        self._by_mass = agreement.mass_weights(model.samples, fair, self._rock)

    @_check
    def data_honoured(self) -> Found:
        return reproduction.data_honoured(self._samples, self._values, self._probes, self._parts.nodes)

    @_check
    def histograms(self) -> Found:
        return reproduction.histograms(self._samples, self._weights, self._values, self._probes)

    @_check
    def model_variograms(self) -> Found:
        fields = [each for group in self.model.groups for each in group.fields if np.ptp(each.points.values) > 0]
        models, simulated = [each.expected_model for each in fields], of_kind(self._at_probes, "factor")
        scores = {name: each.scores for each in fields for name in each.model.variables}
        holes = self._samples["hole"].nunique()
        return reproduction.model_variograms(models, simulated, self._probes, self.model.lags, holes, scores)

    @_check
    def data_variograms(self) -> Found:
        lags, joint = next(iter(self.model.lags.values())), self.model.groups[-1].variables
        return reproduction.data_variograms(self._samples, self._values, self._probes, lags, joint, self._weights)

    @_check
    def correlations(self) -> Found:
        return reproduction.correlations(self._samples, self._weights, self._values, self._probes)

    @_check
    def cloud(self) -> Found:
        joint = [name for name in self._rock.grades if name in self.model.groups[-1].variables]
        return agreement.outside_the_cloud(self._samples, self.blocks.store, joint)

    @_check
    def levels(self) -> Found:
        totals, summary = self.blocks.totals().query("domain == 'all'"), self.blocks.summary()
        return agreement.levels(self._samples, self._by_mass, summary, self._shares, self._parts, self._kriged, totals)

    @_check
    def block_variances(self) -> Found:
        store, models = self.blocks.store, self._variograms
        return agreement.block_variances(self._samples, self._by_mass, store, self._shares, self._parts, models)

    @_check
    def against_kriging(self) -> Found:
        return agreement.against_kriging(self._samples, self.blocks.summary(), self._kriged, self.blocks.store.count)

    @_check
    def swaths(self) -> Found:
        return agreement.swaths(self._samples, self._weights, self._parts.centroids(), self.against_kriging.compared)

    @_check
    def left_out(self) -> Found:
        tables = left_out_realizations(self.model.groups, self._samples, self._parts.nodes, self._seed)
        return tables, accuracy_verdicts(tables, self._samples["hole"].nunique())

    @property
    def verdicts(self) -> list[Verdict]:
        return [verdict for name in CHECKS for verdict in getattr(self, name).verdicts]

    @property
    def errors(self) -> dict[str, Array]:
        """Of the simulation's mean, at the holes that were left out."""
        return {name: (rows["estimate"] - rows["value"]).to_numpy() for name, rows in self.left_out.compared.items()}

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(each) | {"verdict": each.outcome} for each in self.verdicts])

    @cached_property
    def _at_probes(self) -> xr.Dataset:
        return self.blocks.store.at_probes()

    @cached_property
    def _values(self) -> Columns:
        return reproduction.node_values(of_kind(self._at_probes, "node"), self.model.variables, list(self._rock.grades))

    @cached_property
    def _shares(self) -> pd.DataFrame:
        return agreement.block_weights(self.blocks.summary(), self._parts, self._rock)

    @cached_property
    def _variograms(self) -> Mapping[str, Variogram]:
        return self._given_variograms or infer_variograms(self._samples, self.model.variables, weights=self._weights)

    @cached_property
    def _kriged(self) -> Mapping[str, xr.Dataset]:
        samples, centres, grid = self._samples, self._parts.centroids(), self._parts.blocks
        points = (4, 4) if grid.ndim == 2 else (3, 3, 2)
        return self._given_kriged or {
            name: krige(
                samples, name, centres, model, search=suited_search(samples, model), block=grid, discretization=points
            )
            for name, model in self._variograms.items()
        }
