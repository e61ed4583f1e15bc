"""The two steps that turn a study's keys into its samples and its ground."""

import pandas as pd
import xarray as xr

from geostat.core.findings import Finding
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files.records import digest
from geostat.mining.geology.contacts import Contacts
from geostat.plot.maps import Site
from geostat.template.runner.chapter_run import Run
from geostat.template.runner.realizations import realize_categories, save_ground
from geostat.template.study import bodies, settings
from geostat.template.study.database import read_database
from geostat.template.study.images import sampling_options
from geostat.template.study.seam_samples import seam_samples
from geostat.template.study.volume_samples import volume_samples


def take_samples(run: Run, holes: Drillholes | None, composites: pd.DataFrame | None) -> pd.DataFrame:
    study, findings = run.study, list[Finding]()
    database = read_database(study, run.inputs, findings, holes)
    if study.model.kind == "seam":
        sampled = seam_samples(study, run.inputs, database, findings)
    else:
        sampled = volume_samples(study, run.inputs, database, findings, composites)
    run.add_findings(findings)
    run.save("tables", {"collar": database.accounts["table"].iloc[0]})
    run.save("accounts", {"rows": database.accounts, "columns": database.columns})
    run.save("data", sampled)
    return sampled.samples


def lay_out(run: Run, geology: xr.DataArray | None) -> None:
    """`geology` is lazy realizations of the codes at the nodes, if the study has a training image."""
    study, sampled, files, basis = run.study, run.load("data"), [], None
    ground = bodies.lay_out(study, run.inputs, sampled)
    if geology is not None:
        # The first realization shows any change that an author has made to the call.
        basis = digest([sampling_options(study, run.inputs, sampled, ground), geology[0].values])
        files = realize_categories(run, geology, basis)
        run.save("geology files", [f"{path.parent.name}/{path.name}" for path in files])
    draws = settings.draws(study, files)
    save_ground(run, ground, ground.place(draws), sampled, basis)
    shapes = {
        name: body.median_shape(draws, ground.leaves)
        for name, body in ground.bodies.items()
        if isinstance(body, Contacts)
    }
    run.save("median shapes", shapes)


def site_of(run: Run, samples: pd.DataFrame) -> Site:
    """The chapter's domain, or all of them, with these samples' holes."""
    outlines = run.load("ground").outlines
    if run.domain in outlines:
        return Site(run.labels, samples, [outlines[run.domain]], len(run.domains) > 1)
    return Site(run.labels, samples, list(outlines.values()))
