"""Each student's run against the truth of their deposit."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import band
from geostat.core.errors import GeostatWarning, InputError
from geostat.core.units import factor
from geostat.mining.files.runs import read_run, write_csv
from geostat.template.teaching.class_picture import class_picture
from geostat.template.teaching.folders import read_class, student_folder
from geostat.template.teaching.infill import infill_collars

QUANTITIES = ("tonnes", "metal")
_MEASURES = ("true", "estimate", "p05", "p95", "error_percent", "held")
_COLUMNS = [f"{quantity}_{measure}" for quantity in QUANTITIES for measure in _MEASURES]


def score_class(folder: Path) -> pd.DataFrame:
    """A row for each student, whose `status` is scored, missing or broken.

    The whole model is scored, before any cut-off. Metal is contained copper, in tonnes.
    """
    rows = []
    for student, truth in read_class(folder).truths.items():
        true = {"tonnes": truth["tonnes"], "metal": truth["cu_content"]}
        row = {"student": student, "infill_holes": sum(map(len, infill_collars(folder, student)))}
        row |= {f"{quantity}_true": true[quantity] for quantity in QUANTITIES}
        rows.append(row | _score_student(folder, student, true))
    return pd.DataFrame(rows, columns=["student", "status", *_COLUMNS, "infill_holes", "run", "note"])


def write_scores(folder: Path, scores: pd.DataFrame) -> list[Path]:
    table, picture = folder / "teacher" / "scores.csv", folder / "teacher" / "scores.png"
    write_csv(table, scores.assign(data="synthetic"))
    class_picture(scores).savefig(picture)
    return [table, picture]


def scores_in_words(scores: pd.DataFrame) -> list[str]:
    width, lines = scores["student"].str.len().max(), ["Synthetic data."]
    for row in scores.to_dict("records"):
        if row["status"] == "scored":
            outcome = "; ".join(_outcome(row, quantity) for quantity in QUANTITIES)
        else:
            outcome = f"{row['status']}: {row['note']}"
        lines.append(f"{row['student']:{width}}  {outcome}")
    lines.append(f"{(scores['status'] == 'scored').sum()} of {len(scores)} scored.")
    for quantity in QUANTITIES:
        held = scores[f"{quantity}_held"].dropna()
        if len(held):
            lines.append(f"The 90 % interval of the {quantity} held the truth in {int(held.sum())} of {len(held)}.")
    return lines


def _outcome(row: dict[Any, Any], quantity: str) -> str:
    verdict = {True: "interval held", False: "interval missed"}.get(row[f"{quantity}_held"], "no interval")
    return f"{quantity} {row[f'{quantity}_error_percent']:+.1f} %, {verdict}"


def _score_student(folder: Path, student: str, true: dict[str, float]) -> dict[str, Any]:
    run = _latest_run(folder, student)
    if run is None:
        return {"status": "missing", "note": "no finished run was found"}
    row: dict[str, Any] = {"run": run.relative_to(folder).as_posix()}
    try:
        totals = _totals(run)
    except (InputError, GeostatWarning) as error:
        return row | {"status": "broken", "note": str(error)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return row | {"status": "broken", "note": f"{run} is not as a run wrote it. Run its study again."}
    for quantity in QUANTITIES:
        values = totals[quantity].to_numpy()
        row[f"{quantity}_estimate"] = values.mean()
        row[f"{quantity}_error_percent"] = 100 * (values.mean() / true[quantity] - 1)
        if len(values) > 1:
            low, high = map(float, band(values))
            row[f"{quantity}_p05"], row[f"{quantity}_p95"] = low, high
            row[f"{quantity}_held"] = low <= true[quantity] <= high
    return row | {"status": "scored"}


def _latest_run(folder: Path, student: str) -> Path | None:
    """Anywhere in the student's folder, or where `geostat run` puts it when it is called from the class's."""
    records = [*student_folder(folder, student).rglob("run.json"), folder / "reports" / student / "run.json"]
    runs = {record.parent: record.stat().st_mtime for record in records if record.is_file()}
    outermost = [run for run in runs if runs.keys().isdisjoint(run.parents)]
    return max(outermost, key=runs.__getitem__, default=None)


def _totals(run: Path) -> pd.DataFrame:
    """The tonnes and the metal of each realization. A result that was edited after the run is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", GeostatWarning)
        results = read_run(run.joinpath, run)
    table = results.realizations
    if "cu" not in table:
        raise InputError(f"{run} has no variable named cu.")
    if (table["domain"] == "all").any():
        table = table[table["domain"] == "all"]
    to_percent = factor(results.record["study"]["variables"]["cu"]["unit"], "%")
    if to_percent is None:
        raise InputError(f"{run} has cu in a unit that is no share of the mass.")
    metal = (table["tonnes"] * table["cu"] * to_percent / 100).mask(table["tonnes"] == 0, 0)
    amounts = pd.DataFrame({"tonnes": table["tonnes"], "metal": metal})
    if amounts.empty or not np.isfinite(amounts.to_numpy(dtype=float)).all():
        raise InputError(f"{run} has no tonnes, or no grade. Its study needs a density.")
    return amounts.groupby(table["realization"]).sum()
