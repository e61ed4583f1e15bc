"""The assays and the composites as an auditor asks for them: in the real ground, with what the study made of each."""

from collections.abc import Callable, Mapping

import pandas as pd

from geostat.core.geometry.straightening import in_place
from geostat.core.statistics.capping import own_assays
from geostat.mining.drillholes.compositing import assays_in
from geostat.mining.geology.sample_set import SampleSet

ByDomain = Mapping[str, pd.DataFrame]


def assays_of(samples: pd.DataFrame, assays: pd.DataFrame, load_data: Callable[[], SampleSet]) -> pd.DataFrame:
    """The part of each assay that is in each of these samples. A seam's sample spans its whole intercept."""
    if "from" not in samples:
        data = load_data()
        keys = ["hole", "domain"] if data.stacked else ["hole"]
        spans = data.intercepts.reindex(columns=[*keys, "from", "to"]).dropna().drop_duplicates(keys)
        samples = samples[keys].merge(spans, "left", keys).set_axis(samples.index)
    return assays_in(samples, assays)


def desurveyed_assays(assays: pd.DataFrame, data: SampleSet) -> pd.DataFrame:
    """Each has the `domain` that most of it was composited in, if any."""
    parts = assays_of(data.samples, assays, lambda: data).sort_values("mass", kind="stable")
    parts = parts[parts["assay"].isin(own_assays(parts)["assay"])]
    domains = parts["sample"].map(data.samples["domain"]).groupby(parts["assay"]).last()
    table = assays.drop(columns="mass", errors="ignore")
    table.insert(table.columns.get_loc("z") + 1, "domain", domains)
    return table.sort_values(["hole", "from"])


def weighted_composites(located: ByDomain, capped: ByDomain, weights: ByDomain) -> pd.DataFrame:
    """By the `domain` that each informs. One that a soft contact lent is `lent_by` its own."""
    tables = []
    for domain, samples in capped.items():
        real = in_place(samples)
        table = real.assign(z=real["elevation"]) if "elevation" in real else real
        table = table.filter(["hole", "from", "to", "length", "x", "y", "z"])
        table.insert(0, "domain", domain)
        if "domain" in samples and (samples["domain"] != domain).any():
            table["lent_by"] = samples["domain"].mask(samples["domain"] == domain)
        for name, shares in weights[domain].items():
            table[name] = located[domain][name]
            table[f"{name}_capped"] = samples[name]
            table[f"{name}_weight"] = shares
        tables.append(table)
    return pd.concat(tables)
