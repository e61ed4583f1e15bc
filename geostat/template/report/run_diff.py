"""What changed between two runs: the statement, why, and the inputs and keys that differ."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import scaled_unit, significant
from geostat.core.units import METRES
from geostat.mining.files.runs import RunResults, write_csv
from geostat.mining.statements import changes
from geostat.mining.statements.changes import EARLIER, NOW, STEPS
from geostat.plot import mining
from geostat.plot.canvas import drawn
from geostat.plot.labels import capitalised
from geostat.plot.tables.markup import Html, say, table
from geostat.plot.tables.tables import category_name
from geostat.template.report.provenance import flattened
from geostat.template.study import economics
from geostat.template.study.inputs import file_name
from geostat.template.study.loading import as_document, validated

_GROUPS = ("measured+indicated", "inferred")
_OF_THE_LOOK = ("report.earlier_run", "report.edition", "report.template")
_NEGLIGIBLE = 1e-6
_CAUSES = {
    changes.REMOVED: "the domains that were removed",
    changes.ADDED: "the domains that were added",
    "volume": "the volume in place",
    "density": "the density",
    "limits": "the share that passes the cut-offs",
    "classification": "the classification",
    "grade": "the grade",
}
FILES = ("changes.csv", "changes_waterfall.csv", "changes_inputs.csv", "changes.png")


class Comparison:
    def __init__(self, earlier: RunResults, now: RunResults) -> None:
        self._runs = earlier, now
        self._studies = [validated(each.record["study"], "run.json") for each in self._runs]
        old, new = (economics.labels(each) for each in self._studies)
        report, is_synthetic = self._studies[1].report, old.synthetic or new.synthetic
        self.labels = replace(
            new, synthetic=is_synthetic, short_tons=report.tons == "short", metal_units=report.metal_units
        )
        self.has_tonnes = not (earlier.statement.empty or now.statement.empty)
        shared = [name for name in self._studies[1].stated if name in earlier.statement and name in now.statement]
        self._grades = [name for name in shared if old.units.get(name) == new.units.get(name)]
        self._unlike = [name for name in shared if name not in self._grades]
        self.statements = changes.side_by_side(earlier, now, self._grades) if self.has_tonnes else pd.DataFrame()
        self.steps = changes.waterfall(earlier, now) if self.has_tonnes else pd.DataFrame()

    def about_the_earlier(self) -> str:
        study, day = self._studies[0], self._studies[0].report.effective_date
        date = f"effective {day}" if day else f"run on {self._runs[0].record['finished'][:10]}"
        return f"The earlier estimate is {study.title}, {date}."

    def tables(self) -> dict[str, pd.DataFrame]:
        found = dict(zip(FILES, (self.statements, self.steps, self.differences()), strict=False))
        return {name: each for name, each in found.items() if len(each.columns)}

    def differences(self) -> pd.DataFrame:
        """An older run is read as today's version reads it, so a key that it lacked has its default."""
        kinds = {
            "input": [_checksums(each.record) for each in self._runs],
            "key": [_keys(as_document(each)) for each in self._studies],
            "software": [each.record["versions"] for each in self._runs],
        }
        rows = [
            (kind, name, old.get(name, ""), new.get(name, ""))
            for kind, (old, new) in kinds.items()
            for name in dict.fromkeys([*new, *old])
            if old.get(name) != new.get(name) and not name.startswith(_OF_THE_LOOK)
        ]
        return pd.DataFrame(rows, columns=["kind", "name", EARLIER, NOW])

    def in_words(self) -> list[str]:
        return [each.plain for each in self.shown(figure=False) if each and each.plain]

    def shown(self, figure: bool = True) -> list[Any]:
        if not self.has_tonnes:
            return [say("One of the runs states no tonnes, so only their inputs are compared."), self._differences()]
        return [
            self._apart(),
            self._lead(),
            self._statements(),
            self.figure() if figure else None,
            self._steps(),
            self._differences(),
        ]

    def _unit(self, quantity: str, most: float) -> tuple[str, float]:
        if quantity == "tonnes":
            return self.labels.rock_unit(most)
        metal = quantity.removesuffix("_content")
        held_in = self._runs[1].statement[f"{quantity}_unit"].iloc[0]
        return scaled_unit(most, self.labels.metal_units.get(metal, held_in))

    def _title(self, quantity: str) -> str:
        if quantity == "tonnes":
            return "Short tons" if self.labels.short_tons else "Tonnes"
        return self.labels.contained(quantity.removesuffix("_content"))

    def _stated_steps(self) -> pd.DataFrame:
        rows = self.steps[self.steps["category"].isin(_GROUPS)]
        return rows[rows[[EARLIER, NOW]].max(axis=1) > 0]

    def in_brief(self) -> str:
        return f"Since the earlier estimate, {self._lead(causes=False).plain}" if self.has_tonnes else ""

    def _apart(self) -> Html:
        """Runs whose blocks have no ground in common are seldom of one deposit."""
        units = [METRES[each.data.length_unit] for each in self._studies]
        old, new = (
            run.blocks[["x", "y"]].agg(["min", "max"]) * unit for run, unit in zip(self._runs, units, strict=True)
        )
        is_apart = (old.loc["min"] > new.loc["max"]).any() or (new.loc["min"] > old.loc["max"]).any()
        caution = (
            "Caution. The two models share no ground: they are of different deposits, or in different coordinates."
        )
        return say(caution * bool(is_apart and not self._studies[1].model.plane), kind="caution")

    def _lead(self, causes: bool = True) -> Html:
        rows, sentences = self._stated_steps().query("domain == 'all' and quantity == 'tonnes'"), []
        unit, size = self._unit("tonnes", rows[[EARLIER, NOW]].max(axis=None))
        for _, row in rows.iterrows():
            name, (old, new) = category_name(row["category"]), row[[EARLIER, NOW]]
            if abs(new - old) <= _NEGLIGIBLE * max(old, new):
                sentences.append(f"{name} resources stay at {significant(new / size)} {unit}.")
                continue
            cause = (row[list(STEPS[1:-1])] * np.sign(new - old)).astype(float).idxmax()
            sentences.append(
                f"{name} resources {'rise' if new > old else 'fall'} from {significant(old / size)} to "
                f"{significant(new / size)} {unit}"
                + (f" ({_signed(100 * (new / old - 1))} %)" if old else "")
                + (f", mostly through {_CAUSES[cause]}" if causes else "")
                + "."
            )
        unlike = [
            f"{self.labels.title(name)} has another unit or basis now, so its grades are not compared."
            for name in self._unlike * causes
        ]
        return say(" ".join([*unlike, *sentences]) or "Neither run states any tonnes.")

    def _statements(self) -> Html:
        rows = self.statements[self.statements[[f"tonnes_{EARLIER}", f"tonnes_{NOW}"]].max(axis=1) > 0]
        names = [name.removesuffix("_change") for name in rows if name.endswith("_change")]
        units = {
            name: self._unit(name, rows[[f"{name}_{EARLIER}", f"{name}_{NOW}"]].max(axis=None))
            for name in names
            if name not in self._grades and len(rows)
        }
        shown = []
        for _, row in rows.iterrows():
            for place, which in enumerate((EARLIER, NOW, "change")):
                first = {"Domain": _domain(row["domain"]), "Category": category_name(row["category"])}
                line = (dict.fromkeys(first, "") if place else first) | {"Estimate": capitalised(which)}
                for name in names:
                    unit, size = units.get(name, ("", 1.0))
                    value, scale = row[f"{name}_{which}"] / size, abs(row[f"{name}_{NOW}"] / size)
                    heading = f"{self._title(name)} ({unit})" if unit else self.labels(name)
                    line[heading] = _signed(value, scale) if which == "change" else significant(value)
                shown.append(line)
        frame = _without_a_lone_domain(pd.DataFrame(shown))
        return table(frame, "The earlier statement and this one.", strong=[False, True, False] * len(rows))

    def _moved(self, rows: pd.DataFrame) -> list[str]:
        """The steps to show: the usual causes always, and the others where they act."""
        rare = (changes.REMOVED, changes.ADDED, "grade")
        largest = rows[[EARLIER, NOW]].max(axis=1)
        return [name for name in STEPS if name not in rare or (rows[name].abs() > _NEGLIGIBLE * largest).any()]

    def _steps(self) -> Html:
        stated, shown = self._stated_steps(), []
        for quantity, rows in stated.groupby("quantity", sort=False):
            unit, size = self._unit(str(quantity), rows[[EARLIER, NOW]].max(axis=None))
            for place, (_, row) in enumerate(rows.iterrows()):
                line = {"Quantity": f"{self._title(str(quantity))} ({unit})" if place == 0 else ""}
                line |= {"Domain": _domain(row["domain"]), "Category": category_name(row["category"])}
                for name in self._moved(stated):
                    value, scale = row[name] / size, max(row[EARLIER], row[NOW]) / size
                    line[name] = significant(value) if name in (EARLIER, NOW) else _signed(value, scale)
                shown.append(line)
        caption = (
            "From the earlier statement to this one. The steps are taken in this order: the volume in place, its "
            "density, the share that passes the cut-offs, and the share of that in the category."
        )
        return table(_without_a_lone_domain(pd.DataFrame(shown)), caption)

    def figure(self) -> Any:
        rows = self._stated_steps().query("domain == 'all'") if self.has_tonnes else self.steps
        if rows.empty:
            return None
        rows, bars = rows[rows["quantity"].isin(rows["quantity"].unique()[:2])], {}
        for _, row in rows.iterrows():
            alike = rows.loc[rows["quantity"] == row["quantity"], [EARLIER, NOW]]
            unit, size = self._unit(row["quantity"], alike.max(axis=None))
            title = category_name(row["category"]), f"{self._title(row['quantity'])} ({unit})"
            bars[title] = row[self._moved(rows)].astype(float).rename(capitalised) / size
        return drawn(lambda: mining.changes(bars, self.labels))

    def _differences(self) -> Html:
        rows = self.differences()
        is_input = rows["kind"] == "input"
        for name in (EARLIER, NOW):
            rows[name] = rows[name].mask(is_input, rows[name].str[:12]).replace("", "–")
        caption = "The inputs, keys and software that differ. An input is given by the start of its checksum."
        shown = table(rows, caption, otherwise="The two runs have the same inputs, keys and software.")
        lines = [f"  {kind} {name}: {old} -> {new}" for kind, name, old, new in rows.to_numpy()]
        return replace(shown, plain="\n".join([caption, *lines])) if lines else shown

    def write(self, folder: Path) -> list[Path]:
        written = []
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, each in self.tables().items():
                write_csv(folder / name, each.assign(data="synthetic") if self.labels.synthetic else each)
                written.append(folder / name)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{folder} cannot be written to ({error.strerror}). Choose another --out.") from None
        if (figure := self.figure()) is not None:
            (folder / FILES[-1]).write_bytes(drawn(figure._repr_png_)[0])
            written.append(folder / FILES[-1])
        return written


def _keys(document: dict[str, Any]) -> dict[str, str]:
    """As a study file has them: a file or a constant density needs no key of its own."""
    keys = dict(flattened(document))
    for section in (key.removesuffix(".intercept") for key in list(keys) if key.endswith("density.intercept")):
        if f"{section}.variable" not in keys:
            constant = keys[f"{section}.intercept"]
            keys = {key: value for key, value in keys.items() if not key.startswith(f"{section}.")} | {
                section: constant
            }
    return {key.removesuffix(".file"): value for key, value in keys.items()}


def _checksums(record: Mapping[str, Any]) -> dict[str, str]:
    """Of the data. The study file's changes are its keys', and a template or an earlier run is no data."""
    report = record["study"]["report"]
    others = tuple(filter(None, [report.get("earlier_run"), (report.get("template") or {}).get("file")]))
    kept = [name for name in record["inputs"] if not name.endswith((".yml", ".yaml")) and not name.startswith(others)]
    found: dict[str, str] = {}
    for name in kept:
        alike = sum(file_name(each) == file_name(name) for each in kept[: kept.index(name)])
        shown = f"{file_name(name)} ({alike + 1})" if alike else file_name(name)
        found[shown] = record["inputs"][name]["sha256"]
    return found


def _domain(name: str) -> str:
    return "All" if name == ALL_DOMAINS else name


def _without_a_lone_domain(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="Domain") if len(frame) and set(frame["Domain"]) <= {"", "All"} else frame


def _signed(value: float, scale: float = 0.0) -> str:
    if abs(value) <= _NEGLIGIBLE * scale:
        return "0"
    return f"+{significant(value)}" if value > 0 else significant(value)
