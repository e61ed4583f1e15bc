"""One sample for each seam at each hole."""

from itertools import pairwise

import numpy as np
import pandas as pd

from geostat.drillholes.database import Drillholes
from geostat.drillholes.intercepts import assays_outside, seam_intercepts
from geostat.findings import Finding, Severity
from geostat.io.headers import name_key
from geostat.study import settings
from geostat.study.database import Database
from geostat.study.inputs import Inputs
from geostat.study.samples import (
    Sampled,
    by_polygons,
    domain_codes,
    domain_order,
    finished,
    logged_codes,
    weighting,
    with_domains,
)
from geostat.study.schema.study import Study


def seam_samples(study: Study, inputs: Inputs, database: Database, findings: list[Finding]) -> Sampled:
    if database.holes:
        table, collars = None, database.holes.collars[["hole", "x", "y", "z"]]
        samples = _from_holes(study, database.holes, findings)
    else:
        table = database.accounts["table"].iloc[0]
        samples = _from_points(study, pd.DataFrame(database.points), table, findings)
        collars = samples.drop_duplicates("hole").filter(["hole", "x", "y", "z"]).sort_values("hole")
    samples = finished(
        study, with_domains(study, inputs, samples.drop(columns="z", errors="ignore"), findings), findings, table
    )
    domains = domain_order(study, samples)
    shares_holes = bool((samples.groupby("hole")["domain"].nunique() > 1).any())
    stacked = shares_holes if study.domains.stacked is None else study.domains.stacked
    if stacked and "depth" in samples and "thickness" in samples:
        samples = _with_interburden(samples, domains, findings)
    return Sampled(samples, domains, collars, stacked)


def _from_holes(study: Study, holes: Drillholes, findings: list[Finding]) -> pd.DataFrame:
    variables, log, weights = list(study.variables), holes.lithology, weighting(study, holes)
    if log is None or not (study.domains.column or study.domains.each) or by_polygons(study):
        if log is not None and not study.model.lithology:
            message = "model.lithology is not set, so the assayed intervals are the seam and this table is not used."
            findings.append(Finding("warning", "unused-log", message, holes.names["lithology"]))
        seam = holes.assays.dropna(subset=variables, how="all") if variables else holes.assays
        if log is not None and study.model.lithology:
            seam = log[log["code"].isin(logged_codes(study.model.lithology, log["lithology"], "model.lithology"))]
        findings += assays_outside(holes, seam, variables)
        return seam_intercepts(holes, seam[["hole", "from", "to"]], variables, weights, study.data.barren, findings)

    codes = domain_codes(study, log["lithology"], "The lithology")
    seams = {name: log.loc[log["code"].isin(keys), ["hole", "from", "to"]] for name, keys in codes.items()}
    order = list(seams) if study.domains.each else sorted(seams, key=lambda name: seams[name]["from"].mean())
    findings += assays_outside(holes, pd.concat(seams.values()), variables)
    tables = []
    for place, name in enumerate(order):
        # A hole that reached a deeper seam went through the place of this one.
        passed = {hole for deeper in order[place + 1 :] for hole in seams[deeper]["hole"]} - set(seams[name]["hole"])
        barren = [
            *study.data.barren,
            *settings.domain_settings(study, name).barren,
            *(passed if study.domains.stacked is not False else ()),
        ]
        intercepts = seam_intercepts(holes, seams[name], variables, weights, barren, findings, f"seam {name}")
        tables.append(intercepts.assign(domain=min(codes[name])))
    samples = pd.concat(tables, ignore_index=True)
    # Each seam stands under one of its codes, as the lithology table spells it.
    return samples.assign(domain=samples["domain"].map(dict(zip(log["code"], log["lithology"], strict=True))))


def _from_points(study: Study, points: pd.DataFrame, table: str, findings: list[Finding]) -> pd.DataFrame:
    points, variables = points.copy(), list(study.variables)
    if isinstance(study.model.thickness, float):
        points["thickness"] = study.model.thickness
    if "thickness" not in points:
        return points.drop(columns="depth", errors="ignore")
    listed = points["hole"].map(name_key).isin([name_key(hole) for hole in study.data.barren])
    points.loc[listed & points["thickness"].isna(), "thickness"] = 0.0
    absent, has_quality = points["thickness"] == 0, points[variables].notna().any(axis=1)
    cases: tuple[tuple[pd.Series, Severity, str, str], ...] = (
        (
            listed & ~absent,
            "error",
            "barren-with-intercept",
            "Listed as barren, but it has a thickness. Mend one of the two.",
        ),
        (points["thickness"].isna(), "warning", "no-intercept", "It has no thickness. Write 0 if it found no seam."),
        (absent & has_quality, "note", "barren-hole", "The thickness is zero, so its qualities are not used."),
    )
    for where, severity, code, message in cases:
        findings += [
            Finding(severity, code, message, table, row, hole) for row, hole in points.loc[where, "hole"].items()
        ]
    points.loc[absent, [*variables, *(["depth"] if "depth" in points else [])]] = np.nan
    return points


def _with_interburden(samples: pd.DataFrame, domains: list[str], findings: list[Finding]) -> pd.DataFrame:
    """Each lower seam's distance below the one above. Simulating that, not its depth, keeps the seams in order."""
    samples = samples.assign(interburden=np.nan)
    for upper, lower in pairwise(domains):
        above, here = (
            samples[samples["domain"] == upper].drop_duplicates("hole").set_index("hole"),
            samples["domain"] == lower,
        )
        gap = (samples["depth"] - samples["hole"].map(above["depth"] + above["thickness"]))[here].round(6)
        for hole in samples.loc[gap.index[gap < -0.02], "hole"]:
            message = (
                f"Seam {lower} starts above the floor of {upper}. Mend the "
                "depths, or list domains.each from the top down."
            )
            findings.append(Finding("error", "seams-out-of-order", message, hole=hole))
        if gap.isna().all():
            message = f"No hole has depths of both {upper} and {lower}, so the depth of {lower} is simulated by itself."
            findings.append(Finding("warning", "no-interburden", message))
        samples.loc[here, "interburden"] = gap.clip(lower=0)
    return samples
