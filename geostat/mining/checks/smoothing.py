"""One estimate against its samples: whether it is biased, and how much smoother it is than real blocks would be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.estimation.inverse_distance import nearest_values
from geostat.core.geometry.points import positions
from geostat.core.showing import Shown
from geostat.core.statistics.declustering import own_samples
from geostat.core.transforms.change_of_support import block_distribution
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.grades import Grade
from geostat.mining.checks.agreement import block_weights, mass_weights, share_between_blocks
from geostat.mining.checks.comparisons import COMPOSITES, NEAREST, Weighed, stacked, swaths_of

ESTIMATE, GAUSSIAN = "estimate", "discrete Gaussian"


@dataclass(frozen=True, eq=False, repr=False)
class Smoothing(Shown):
    """Of the blocks that were estimated, in place. Each table has a `variable`."""

    means: pd.DataFrame
    """By each method; and the blocks' standard `deviation`, with that `expected` from the variogram."""
    curves: pd.DataFrame
    swaths: pd.DataFrame
    cutoffs: Mapping[str, Sequence[float]]
    """Those that were asked for."""
    grades: Mapping[str, Grade]
    length_unit: str

    def at_the_cutoffs(self) -> pd.DataFrame:
        """The estimate's `tonnes`, `grade` and `metal`, in percent over those of the discrete Gaussian model."""
        rows = {}
        for name, cutoffs in self.cutoffs.items():
            curves = self.curves[self.curves["variable"] == name].eval("metal = tonnes * grade")
            for cutoff in cutoffs if len(curves) else ():
                both = curves[curves["cutoff"] == cutoff].set_index("method")[["tonnes", "grade", "metal"]]
                rows[name, cutoff] = 100 * (both.loc[ESTIMATE] / both.loc[GAUSSIAN] - 1)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["tonnes", "grade", "metal"])


def smoothing_of(
    blocks: Blocks,
    samples: pd.DataFrame,
    weights: pd.DataFrame,
    models: Mapping[str, Variogram],
    cutoffs: Mapping[str, Sequence[float]],
) -> Smoothing:
    layout, summary, rock = blocks.layout, blocks.summary(), blocks.layout.rock(list(weights))
    is_estimated = ~blocks.unestimated.get(blocks.domain, np.zeros(len(summary), bool))
    shares = block_weights(summary, layout.parts, rock).mul(is_estimated, axis=0)
    by_mass, centres = mass_weights(samples, weights, rock), layout.centres()
    places, tonnes = centres.to_numpy(), (summary["tonnes"] * is_estimated).to_numpy()
    means, curves, swaths = {}, {}, {}
    for name in (name for name in weights if samples[name].nunique() > 2 and shares[name].sum() > 0):
        share, values = shares[name].to_numpy(), samples[name].to_numpy(dtype=float)
        methods = {
            ESTIMATE: Weighed(places, summary[name].to_numpy(), share),
            NEAREST: Weighed(places, nearest_values(own_samples(samples), name, centres), share),
            COMPOSITES: Weighed(positions(samples)[:, : places.shape[1]], values, by_mass[name].to_numpy()),
        }
        swaths[name] = swaths_of(methods)
        between = share_between_blocks(models[name], layout.parts, share)
        expected, chances = block_distribution(values, by_mass[name].to_numpy(), between)
        models_of_blocks = {
            ESTIMATE: Weighed(places, summary[name].to_numpy(), tonnes),
            GAUSSIAN: Weighed(expected[:, None], expected, chances * tonnes.sum()),
        }
        means[name] = {method: weighed.mean for method, weighed in methods.items()}
        means[name] |= dict(zip(("deviation", "expected"), map(_deviation, models_of_blocks.values()), strict=True))
        levels = models_of_blocks[GAUSSIAN].trial_cutoffs(cutoffs.get(name, ()))
        keeps = rock.grades[name].keeps if name in rock.grades else "above"
        curves[name] = stacked({key: own.curve(levels, keeps) for key, own in models_of_blocks.items()}, "method")
    table = pd.DataFrame.from_dict(means, orient="index").rename_axis("variable").reset_index()
    return Smoothing(
        table, stacked(curves, "variable"), stacked(swaths, "variable"), cutoffs, rock.grades, layout.length_unit
    )


def _deviation(blocks: Weighed) -> float:
    return float(np.sqrt(blocks._replace(values=(blocks.values - blocks.mean) ** 2).mean))
