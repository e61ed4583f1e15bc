"""The few figures by which a slip of unit or place shows before a run."""

from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.spacing import hole_spacing, sparse_spacing
from geostat.core.rounding import mass, significant
from geostat.mining.audit.tonnage_check import tonnes_by_hand
from geostat.mining.files.projection import system
from geostat.template.study import settings
from geostat.template.study.checking import Checked
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study
from geostat.template.study.size import Size, size_of


def overview(study: Study, checked: Checked) -> dict[str, Any]:
    """As far as the check got. The tonnes are in place, with plain means, and are no estimate."""
    if (sampled := checked.sampled) is None or sampled.samples.empty:
        return {}
    samples, labels = sampled.samples, settings.labels(study)
    places = samples if "z" in samples else sampled.collars
    figures = {
        "length_unit": study.data.length_unit,
        "crs": system(study.data.crs).name if study.data.crs else None,
        "extent": {axis: [float(places[axis].min()), float(places[axis].max())] for axis in "xyz" if axis in places},
        "spacing": _spacings([sampled.of(name) for name in sampled.domains] if study.by_solids else [samples]),
        "variables": {
            name: {"unit": labels.unit(name), **samples[name].agg(["min", "mean", "max"]).to_dict()}
            for name in (*modelled(study, samples), *samples.filter(["depth"]))
            if samples[name].notna().any()
        },
        "tonnes": {},
    }
    if checked.ground:
        figures["size"] = size_of(study, sampled, checked.ground)._asdict()
    if checked.ground and sampled.has_tonnes and all(settings.density(study, name) for name in sampled.domains):
        densities = {
            name: float(settings.rock(study, name, []).density.of(sampled.of(name).mean(numeric_only=True)))
            for name in sampled.domains
        }
        ways = tonnes_by_hand(sampled, checked.ground, densities)
        figures["tonnes"] = {
            name: dict(zip(("tonnes", "working"), each[-1], strict=True)) for name, each in ways.items()
        }
    return figures


def _spacings(bodies: list[pd.DataFrame]) -> dict[str, float]:
    """The median of the bodies'. A hole through several veins has no one place."""
    drilled = [samples for samples in bodies if len(samples)]
    nearest, widest = np.median([(hole_spacing(own, neighbours=1), sparse_spacing(own)) for own in drilled], axis=0)
    return {"nearest": float(nearest), "widest": float(widest)}


def overview_lines(figures: dict[str, Any]) -> list[str]:
    if not figures:
        return []
    unit = figures["length_unit"]
    spans = (f"{axis} {low:,.0f} to {high:,.0f}" for axis, (low, high) in figures["extent"].items())
    size = " × ".join(significant(float(np.ptp(figures["extent"][axis]))) for axis in "xy")
    named = f" ({figures['crs']})" if figures["crs"] else ""
    lines = [f"Extent: {size} {unit}; {', '.join(spans)}{named}"]
    nearest, widest = (f"{significant(each, 2)} {unit}" for each in figures["spacing"].values())
    lines.append(f"Hole spacing: typically {nearest} to the nearest hole, and {widest} in the open ground between them")
    for name, each in figures["variables"].items():
        low, mean, high = (significant(each[key]) for key in ("min", "mean", "max"))
        lines.append(f"{name}: {low} to {high} {each['unit'] or '(no unit)'}, mean {mean}")
    for name, each in figures["tonnes"].items():
        where = "" if name == ALL_DOMAINS else f" in {name}"
        lines.append(f"Rough tonnage{where}, before any cut-off: {mass(each['tonnes'])}. {each['working']}")
    return [*lines, _size_line(Size(**figures["size"]))] if "size" in figures else lines


def _size_line(size: Size) -> str:
    parts = [counted(size.domains, "domain"), f"up to {size.blocks:,} blocks and {size.nodes:,} nodes"]
    parts += [counted(size.variables, "variable"), counted(size.realizations, "realization")]
    time = f"{significant(size.seconds, 1)} s" if size.seconds < 55 else f"{significant(size.seconds / 60, 2)} min"
    return f"The run: {', '.join(parts)}. Roughly {time} on {counted(size.cores, 'core')}"
