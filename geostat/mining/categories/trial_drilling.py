"""What closer drilling would buy."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

import pandas as pd

from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.simulation.joint_models import JointModel
from geostat.core.source import code_digest
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.rules import window_height
from geostat.mining.categories.trial_grids import errors_by_spacing, trial_grids, usual_spacings
from geostat.mining.files import records


def trial_drilling(
    model: JointModel,
    layout: Layout,
    variogram: Variogram,
    *,
    annual_tonnes: float,
    spacings: Sequence[float] | None = None,
    variables: Sequence[str] | None = None,
    probability: float = 0.9,
    height: int | None = None,
    realizations: int = 25,
    seed: int = 1,
    folder: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Drill up to 25 realizations on square grids, krige from those holes with `variogram`, and measure the errors.

    `spacings` are by default from a quarter to twice today's. A `folder` keeps the result, as that of
    `simulate_blocks` does. The other arguments are those of `Classifier`.

    Returns
    -------
    For each spacing: its `holes`, and the relative error of a `quarter`'s and of a `year`'s production that is not
    passed with this probability, for the worst of tonnes, grade and content.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> samples = deposit.samples.assign(thickness=2.0)
    >>> model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"]))
    >>> layout = gs.lay_out_blocks(samples, (100, 100), density=2.5)
    >>> errors = gs.trial_drilling(model, layout, deposit.model, annual_tonnes=1e6, spacings=[50, 200])
    >>> bool(errors["year"][50] < errors["year"][200])
    True
    """
    rock = layout.rock(model.variables)
    kept = None
    if folder is not None:
        settings = [annual_tonnes, spacings and list(spacings), variables and list(variables), probability, height]
        basis = [
            model.groups,
            model.is_centred,
            layout.shape_digest,
            layout.parts,
            layout.name,
            rock,
            variogram,
            settings,
        ]
        kept = Path(folder, f"trial-{records.digest([basis, realizations, seed, code_digest()])[:20]}.json")
        with suppress(FileNotFoundError, records.DamagedError):
            return records.load(kept, kept.parent)
    errors = errors_by_spacing(
        Averaging(model.simulation(layout, seed), layout.parts, rock, presence=layout.presence),
        trial_grids(layout.parts, spacings or usual_spacings(sparse_spacing(model.samples))),
        variogram,
        annual_tonnes,
        list(rock.grades) if variables is None else variables,
        realizations=realizations,
        height=height or window_height(layout.blocks.cell[-1] * rock.metres),
        probability=probability,
    )
    errors = errors.rename_axis("spacing")
    if kept:
        records.save(kept, errors, kept.parent)
    return errors
