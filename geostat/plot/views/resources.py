"""How categories, statements and grade-tonnage curves show themselves."""

import pandas as pd

from geostat.core.rounding import mass_unit
from geostat.mining.blocks.blocks import Categories
from geostat.mining.blocks.codes import NAMES
from geostat.mining.categories.validation import Validation
from geostat.mining.pits.pits import Pits
from geostat.mining.statements.statements import Curves, GradeTonnage, Statement
from geostat.mining.stopes.stopes import Stopes
from geostat.plot import checks, results
from geostat.plot.labels import labels_for, with_unit
from geostat.plot.mining import pit_by_pit
from geostat.plot.pit_maps import pit_sections
from geostat.plot.stopes import long_sections, outcomes
from geostat.plot.tables import category_tables, mining_tables, tables
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables_and_arrays import category_map
from geostat.plot.views.view import View, grade_labels, shortened, view


@view.register
def _statement(stated: Statement) -> View:
    labels, frame = grade_labels(stated.grades, stated.length_unit), pd.DataFrame(stated)
    caption = "Resources in situ, at the cut-offs." if "volume_m3" in frame else "Resources as mined."
    return View(
        lambda: tables.statement(frame, labels, caption), {"tonnes": lambda: results.statement_bars(frame, labels)}
    )


@view.register
def _pits(pits: Pits) -> View:
    labels = grade_labels(pits.blocks.deposit.grades, pits.blocks.length_unit)
    money = labels.unit(pits.costs.value).rpartition("/")[0]
    return View(
        lambda: mining_tables.nested(pits.nested(), pits.revenue_factor, money),
        {
            "nested": lambda: pit_by_pit(pits.nested(), pits.revenue_factor, money, labels),
            "sections": lambda: pit_sections(pits, labels),
        },
    )


@view.register
def _stopes(stopes: Stopes) -> View:
    labels = grade_labels(stopes.blocks.deposit.grades, stopes.blocks.length_unit)
    return View(lambda: outcomes(stopes, labels), {"sections": lambda: long_sections(stopes, labels)})


@view.register
def _categories(categories: Categories) -> View:
    counts = {tables.category_name(name): int((categories.values == name).sum()) for name in reversed(NAMES)}
    return View(
        lambda: table(pd.DataFrame([counts]), "Blocks in each category."),
        {"plan": lambda: category_map(categories, pd.DataFrame({"x": [], "y": []}))},
    )


@view.register
def _validation(validation: Validation) -> View:
    labels = grade_labels(validation.grades, validation.length_unit)
    return View(
        lambda: category_tables.grades(validation.by_category, labels, "Mean grades in place, by category."),
        {"benches": lambda: checks.benches(validation.by_bench, labels)},
    )


@view.register
def _curves(curves: Curves) -> View:
    labels, frame = grade_labels(curves.grades, curves.length_unit), pd.DataFrame(curves)
    shown, names = tables.public_curves(frame), list(frame["variable"].unique())

    def rows() -> Html:
        stated = pd.concat(shown.values())
        unit, size = mass_unit(stated["tonnes"].max())
        columns = {"category": stated["category"].map(tables.category_name), "variable": stated["variable"].map(labels)}
        columns |= {"keeps": stated["keeps"], "cut-off": stated["cutoff"], f"tonnes ({unit})": stated["tonnes"] / size}
        columns |= {
            "P05": stated["tonnes_p05"] / size,
            "P95": stated["tonnes_p95"] / size,
            "mean kept": stated["grade"],
        }
        return table(*shortened(pd.DataFrame(columns), "Tonnes and mean grade at each cut-off."))

    return View(rows, {"curves": lambda: results.grade_tonnage(shown, names, labels, curves.limits, curves.level)})


@view.register
def _curve(curve: GradeTonnage) -> View:
    name, keeps, frame = curve.attrs.get("variable", "grade"), curve.attrs.get("keeps", "above"), curve.table()
    labels = labels_for({"units": {name: curve.attrs.get("unit", "")}})
    unit, size = mass_unit(frame["tonnes"].max())
    headings = {"tonnes": f"tonnes ({unit})", "tonnes_p05": "P05", "tonnes_p95": "P95", "grade": labels(name)}
    shown = frame.assign(**{each: frame[each] / size for each in frame if each != "grade"}).rename(columns=headings)
    shown = shown.rename_axis(with_unit("cut-off", labels.unit(name))).reset_index()
    return View(
        lambda: table(*shortened(shown, f"What each cut-off keeps, at or {keeps} it.")),
        {"curve": lambda: results.one_curve(frame, name, keeps, labels)},
    )
