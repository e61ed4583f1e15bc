"""Lengths and densities whose unit is in doubt, by what stands beside them or by what a deposit can be."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geostat.core.findings import UNIT_DOUBTED, Finding
from geostat.core.units import METRES, UNITS, likely_unit
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key, with_role
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

_THICKEST_METRES, _THICK_METRES, _DEEPEST_METRES, _NARROWEST_METRES = 100.0, 30.0, 6000.0, 10.0
_LIGHTEST, _HEAVIEST = 0.3, 8.0
_REMEDY = "Put its unit in its header or under the table's `units`, or set data.repairs.unlikely_values to keep."


def refuse_thicker_than_holes(sheet: Sheet) -> None:
    """In a table of points that also gives the holes' depths."""
    table = sheet.table
    named = {table.columns.get(role) for role in ("thickness", "depth")}
    depths = [h for h in with_role(table.cells, "length") if h not in named and header_key(h) != "length"]
    if len(depths) != 1 or sheet.rules.repairs.unlikely_values == "keep":
        return
    unit = sheet.rules.length_unit
    size = UNITS.get(table.unit(depths[0]), UNITS[unit]).size
    lengths = pd.Series(table.numbers(depths[0], sheet.rules.missing).values * size / METRES[unit], table.cells.index)
    ratios = (sheet.rows["thickness"] / lengths[lengths > 0]).dropna()
    if len(ratios) and ratios[ratios > 0].median() > 1.05:
        thickness, depth = sheet.rows["thickness"].median(), lengths[lengths > 0].median()
        message = f"The seam is typically {thickness:,.4g} {unit} thick, in holes {depth:,.4g} {unit} deep."
        sheet.findings.append(
            Finding("error", "unlikely-values", f"{message}{_likely(thickness, unit)} {_REMEDY}", table.name)
        )


def unlikely_sizes(study: Study, samples: pd.DataFrame, collars: pd.DataFrame, *, has_unit: bool) -> Iterator[Finding]:
    """`has_unit` if the tables give that of the thickness."""
    if study.data.repairs.unlikely_values == "keep":
        return
    unit = study.data.length_unit
    metres = METRES[unit]
    if "thickness" in samples and not has_unit and not isinstance(study.model.thickness, float):
        thicknesses = samples["thickness"][samples["thickness"] > 0]
        usual = float(thicknesses.median())
        message = f"The seam is typically {usual:,.4g} {unit} thick.{_likely(usual, unit)} {_REMEDY}"
        if usual * metres > _THICKEST_METRES:
            yield Finding("error", "unlikely-values", message)
        elif (
            usual * metres > _THICK_METRES
            and np.allclose(thicknesses, thicknesses.round())
            and thicknesses.nunique() > 3
        ):
            yield Finding("warning", UNIT_DOUBTED, message)
    if "depth" in samples and (depth := samples["depth"].median()) * metres > _DEEPEST_METRES:
        yield Finding(
            "error", "unlikely-values", f"The roof is typically {depth:,.0f} {unit} deep, likely cm. {_REMEDY}"
        )
    across = float(np.ptp(pd.concat([collars, samples])[["x", "y"]].to_numpy(), axis=0).max())
    if 0 < across < min(_NARROWEST_METRES / metres, *study.model.block[:2]):
        message = (
            f"All the holes are within {across:.3g} {unit}, less than a block, so x or y is likely in km. {_REMEDY}"
        )
        yield Finding("error", "unlikely-values", message)
    yield from _unlikely_densities(study, samples)


def _unlikely_densities(study: Study, samples: pd.DataFrame) -> Iterator[Finding]:
    for domain, own in samples.groupby("domain"):
        density = settings.density(study, str(domain))
        usual = float(density.of(own.median(numeric_only=True))) if density else np.nan
        if usual < _LIGHTEST or usual > _HEAVIEST:
            hint = ""
            if _HEAVIEST < usual < 40:
                hint = f" A tonnage factor of {usual:.3g} ft3/ton is {32.037 / usual:.3g} t/m3: give it that unit."
            message = (
                f"The density comes out at {usual:,.4g} t/m3, which no deposit has.{hint} Check model.density and "
                "the unit of its variable, or set data.repairs.unlikely_values to keep."
            )
            yield Finding("error", "unlikely-values", message)
            return


def _likely(thickness: float, unit: str) -> str:
    likely = likely_unit(thickness, unit, 10 / METRES[unit], ["cm", "mm"] if unit == "m" else ["in", "cm", "mm"])
    return f" It is likely in {likely}." if likely else ""
