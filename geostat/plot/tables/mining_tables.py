"""Pits, waterfalls and sensitivities as tables."""

import numpy as np
import pandas as pd

from geostat.core.arrays import band
from geostat.core.rounding import mass_unit, significant
from geostat.mining.blocks.codes import GROUPS
from geostat.mining.blocks.prospects import DILUTION, ISOLATED, MINED_OUT, PILLAR, PIT, SHAPES, WIDTH
from geostat.plot.labels import Labels, money_unit
from geostat.plot.tables import tables
from geostat.plot.tables.markup import Html, table


def _scaled(pits: pd.DataFrame, money: str) -> pd.DataFrame:
    (unit, size), (coins, worth) = mass_unit(pits["ore"].max()), money_unit(pits["value"].abs().max(), money)
    shown = {f"Resource ({unit})": pits["ore"] / size, f"Waste ({unit})": pits["waste"] / size}
    return pd.DataFrame(shown | {"Strip ratio (t/t)": pits["strip_ratio"], f"Value ({coins})": pits["value"] / worth})


def nested(pits: pd.DataFrame, chosen: float, money: str) -> Html:
    shown = _scaled(pits, money).map(significant)
    shown.insert(0, "Revenue factor", pits["revenue_factor"].map("{:g}".format))
    caption = "Nested shells, each valued at the full prices and with no discounting. The reporting shell is in bold."
    return table(shown, caption, strong=(pits["revenue_factor"] - chosen).abs() < 1e-6)


def bands(pits: pd.DataFrame, money: str) -> Html:
    scaled, rows = _scaled(pits, money), []
    for name, title in (("shell", "The reporting shell"), ("own", "Each realization's own pit")):
        own = scaled[pits["pit"] == name]
        ends = np.array([band(own[column].to_numpy()) for column in own]).T
        rows += [[title, "Mean", *own.mean()], ["", "P05", *ends[0]], ["", "P95", *ends[1]]]
    caption = "The pits over the realizations. The resource is all that is classified and passes the cut-offs."
    return table(pd.DataFrame(rows, columns=["Pit", "Figure", *scaled]), caption)


def step_names(steps: pd.Series, labels: Labels, has_underground: bool = False) -> list[str]:
    names = {
        "in place": "In place",
        MINED_OUT: "Not mined out",
        WIDTH: "At the minimum width",
        PIT: "In the pit, or underground" if has_underground else "In the pit",
        PILLAR: "Less the crown pillar",
        SHAPES: "In the pit, or in stopes" if has_underground else "In stopes",
        DILUTION: "With internal dilution",
        ISOLATED: "Not isolated",
    }
    return [
        names.get(step) or (tables.category_name(step) if step in GROUPS else f"Cut-off on {labels.name(step)}")
        for step in steps
    ]


def sensitivity(rows: pd.DataFrame, labels: Labels, has_a_pit: bool) -> list[Html]:
    found = []
    for varied, own in rows.groupby("varied", sort=False):
        stated = own.groupby("category")["tonnes"].transform("max") > 0
        own = own[stated] if stated.any() else own[own["category"] == "inferred"]
        own = own.sort_values("category", ascending=False, kind="stable")
        if varied == "price":
            heading, levels = "Prices", own["level"].map(lambda factor: f"{100 * factor:.0f} %")
            caption = "The statement at other prices" + (", each in its own shell" if has_a_pit else "")
        else:
            heading, levels = (
                f"Cut-off: {labels(str(varied))}",
                own["level"].map("{:g}".format).replace("nan", "By zone"),
            )
            caption = "The statement at other cut-offs" + (", in the same shell" if has_a_pit else "")
        own = own.assign(level=levels + own["is_base"].map({True: " (base)", False: ""}))
        caption += ". Only the base case, in bold, is the resource."
        found.append(tables.tonnages(own, labels, caption, {"category": "Category", "level": heading}))
    return found
