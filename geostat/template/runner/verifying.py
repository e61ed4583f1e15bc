"""Rebuilding a study from its run folder, and comparing every number."""

import tempfile
from collections.abc import Callable, Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted
from geostat.core.source import source_digest, versions
from geostat.mining.files.downloads import sha256
from geostat.mining.files.runs import read_record, result_tables
from geostat.template.runner.jupyter import JupyterKernels
from geostat.template.runner.study_run import KEPT_NOTEBOOKS, Job, Options, run_study
from geostat.template.study.idle_keys import refused_keys
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import as_document, overridden, validated
from geostat.template.study.schema.study import Study
from geostat.template.study.volume_samples import LEAST_SAMPLED


def verify(
    folder: Path, options: Options, tolerance: float, kernels: JupyterKernels, say: Callable[[str], None]
) -> bool:
    record = read_record(folder / "run.json", folder)
    document, inputs = record["study"], record["inputs"]
    try:
        copies = {name: each["copy"] for name, each in inputs.items() if "copy" in each}
    except TypeError:
        raise InputError(f"{folder} is not a run folder: it has no readable run.json.") from None
    paths = {name: folder / "inputs" / place for name, place in copies.items()}
    if any(not path.resolve().is_relative_to((folder / "inputs").resolve()) for path in paths.values()):
        raise InputError(f"{folder}/run.json names an input outside its own inputs folder.")
    changed = [name for name, path in paths.items() if not path.is_file() or sha256(path) != inputs[name]["sha256"]]
    for name in changed:
        say(f"Input differs: {copies[name]} is missing, or is not the file that the run read.")
    if changed:
        return False
    for name, version in versions().items():
        if record["versions"].get(name) != version:
            say(f"Version differs: {name} was {record['versions'].get(name)}, and is {version} here.")
    if record.get("source") != source_digest():
        say("Version differs: geostat's source is not the one that made the run.")

    with tempfile.TemporaryDirectory(prefix="geostat-verify-") as again:
        job = Job(
            _as_it_acted(document, record["versions"].get("geostat-study"), say),
            Inputs(folder / "inputs", copies),
            None,
        )
        run_study(job, Path(again), options, kernels, say)
        # A later version may write tables that the run had no means to, and word its findings otherwise.
        is_same = record["versions"].get("geostat-study") == versions()["geostat-study"]
        names = {path.name for path in result_tables(folder, record)}
        if is_same:
            names |= {path.name for path in Path(again).glob("results/*.csv")}
        differences = [
            text
            for name in sorted(names)
            for text in _differences(folder / "results" / name, Path(again, "results", name), tolerance, is_same)
        ]
    for text in differences:
        say(text)
    if record.get("notebooks") and not options.notebooks:
        kept = folder / KEPT_NOTEBOOKS
        advice = f" Read those in {kept}, and then give that folder." if kept.is_dir() else ""
        say(f"The run used its author's own notebooks. They are not run here without --notebooks.{advice}")
    if not differences:
        say(f"Every number in {counted(len(names), 'table')} agrees, to {tolerance:g} of its column's largest value.")
    return not differences


def _as_it_acted(document: dict[str, Any], version: str | None, say: Callable[[str], None]) -> Study:
    """The recorded study. Version 0.1.0 passed over some keys, and wrote out a default that did not act in a seam."""
    study = validated(document, "run.json")
    if version != "0.1.0":
        return study
    if study.model.composite.least_sampled == LEAST_SAMPLED:
        study = validated(overridden(document, {"model.composite.least_sampled": None}), "run.json")
    # What has since become an error is passed over, as it was then.
    lenient = {"stray_holes": "keep", "unknown_units": "ignore", "unlikely_values": "keep"}
    document = overridden(as_document(study), {"data.repairs": lenient})
    if study.data.collar:
        document["data"]["dip_from"] = "horizontal"
    for (*parents, key), reason in refused_keys(study).items():
        say(f"The run passed over {'.'.join([*parents, key])}, which is left out here: {reason}.")
        reduce(getitem, parents, document).pop(key, None)
    return validated(document, "run.json")


def _differences(recorded: Path, rebuilt: Path, tolerance: float, with_words: bool) -> Iterator[str]:
    if not (recorded.exists() and rebuilt.exists()):
        yield f"{recorded.name} differs: only the {'run folder' if recorded.exists() else 'rebuilt study'} has it."
        return
    try:
        old, new = (
            pd.read_csv(path, keep_default_na=False, na_values=[""], low_memory=False) for path in (recorded, rebuilt)
        )
    except ValueError:
        yield f"{recorded.name} differs: it cannot be read."
        return
    if recorded.name == "findings.csv":
        # Their order is that of the chapters, which is no result.
        old, new = (rows.sort_values(["severity", "code"], kind="stable", ignore_index=True) for rows in (old, new))
    if len(old) != len(new) or not set(old) <= set(new):
        yield f"{recorded.name} differs: it has other rows or columns ({old.shape} against {new.shape})."
        return
    for name in (each for each in old if with_words or each != "message"):
        if old[name].dtype.kind in "if" and new[name].dtype.kind in "if":
            scale = np.abs(new[name][np.isfinite(new[name])].to_numpy()).max(initial=0)
            wrong = ~np.isclose(old[name], new[name], rtol=0, atol=tolerance * scale, equal_nan=True)
        else:
            wrong = (old[name].fillna("").astype(str) != new[name].fillna("").astype(str)).to_numpy()
        if wrong.any():
            row = int(wrong.argmax())
            yield (
                f"{recorded.name} differs in {name}, in {counted(int(wrong.sum()), 'row')}: row "
                f"{row + 2} is {old[name][row]}, rebuilt {new[name][row]}."
            )
