"""Every key acts in every kind of model, or the study says why not. A new key fails here until it does."""

import json
from contextlib import suppress
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import trimesh
import yaml
from pydantic import BaseModel

import geostat as gs
from geostat.mining.files.records import digest
from geostat.template.runner.chapters import traits
from geostat.template.study import settings
from geostat.template.study.bodies import lay_out
from geostat.template.study.checking import check_study
from geostat.template.study.idle_keys import IDLE_KEY
from geostat.template.study.images import training_image
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study
from geostat.template.study.schema.base import File, Section
from geostat.template.study.schema.methods import Estimation
from geostat.template.study.schema.study import Study

HOLES = {"collar": "collar.csv", "assay": "assay.csv"}
VOLUME = {"kind": "volume", "block": [50, 50, 2], "nodes": [1, 1, 1]}
CODES = {"rock": 0, "A": 1, "B": 2}
KINDS = {
    "seam": {"data": HOLES, "model": {"lithology": ["A"]}},
    "stack": {"data": HOLES, "domains": {"each": {"A": None, "B": None}}},
    "seam from points": {"data": {"samples": "points.csv"}},
    "envelope": {"data": HOLES, "model": VOLUME | {"lithology": ["A"], "distance": [40, 8]}},
    "contacts": {"data": HOLES, "model": VOLUME | {"lithology": ["A"]}},
    "shell": {"data": HOLES, "model": VOLUME | {"shell": {"variable": "s", "min": 8}}},
    "solid": {"data": HOLES, "model": VOLUME | {"solid": "solid.stl"}},
    "lens": {"data": HOLES, "model": {"lithology": ["A"], "plane": "auto"}},
    "volume from points": {"data": {"samples": "points.csv"}, "model": VOLUME},
    "layer": {"data": HOLES, "model": VOLUME | {"lithology": ["A"], "surfaces": {"unfold": "roof"}}},
    "given layer": {"data": HOLES, "model": VOLUME | {"surfaces": {"roof": "roof.csv", "floor": "floor.csv"}}},
    "image": {
        "data": HOLES,
        "model": VOLUME | {"training_image": {"file": "image.npy", "codes": CODES, "trial_thresholds": [0.3]}},
        "domains": {"each": {"A": None}},
    },
}
# A value other than the default for each key that bears on the ground. With `*`, the study's first domain.
TRIALS = {
    "data.samples": "other-points.csv",
    "data.collar": "other-collar.csv",
    "data.survey": "survey.csv",
    "data.assay": "other-assay.csv",
    "data.lithology": "other-assay.csv",
    "data.length_unit": "ft",
    "data.barren": ["H00"],
    "data.abandoned": ["H07"],
    "data.dip_down": "positive",
    "data.dip_from": "vertical",
    "data.crs": "EPSG:3435",
    "data.missing": [7],
    "data.lost_core": ["KV"],
    "data.below_detection": "zero",
    "data.repairs": {"impossible_values": "error"},
    "model.thickness": 9,
    "model.depth": "cover",
    "model.lithology": ["B"],
    "model.azimuth": 20,
    "model.density": 2,
    "model.boundary.file": "west.csv",
    "model.boundary.buffer": 30,
    "model.boundary.exclude": ["west.csv"],
    "model.topography": "roof.csv",
    "model.composite.length": 0.7,
    "model.composite.weight": "length",
    "model.composite.unsampled": "zero",
    "model.composite.least_sampled": 0.95,
    "model.composite.short_ends": "spread",
    "model.composite.partings": {"thickness": 0.1, "values": {"ash": 70}},
    "model.surfaces.roof": "other-roof.csv",
    "model.surfaces.floor": "other-floor.csv",
    "model.surfaces.fault_blocks": "faults.csv",
    "model.surfaces.unfold": "floor",
    "model.working_section": {"max_parting": 0.35, "parting": {"ash": 80, "s": 1}},
    "model.core_recovery": {"column": "s", "quality": 12},
    "model.distance": 20,
    "model.solid": "other-solid.stl",
    "model.shell": {"variable": "ash", "min": 9},
    "model.plane": {"dip": 12, "direction": 40},
    "domains.each.*.solid": "other-solid.stl",
    "model.elevations": [86, 88.5],
    "model.training_image.file": "other-image.npy",
    "model.training_image.holes": "points.csv",
    "model.training_image.merge": {"2": 1},
    "model.training_image.codes": {"rock": 0, "A": 2, "B": 1},
    "domains.column": "other",
    "domains.stacked": False,
    "domains.each.*.codes": ["B"],
    "domains.each.*.polygon": "west.csv",
    "domains.each.*.barren": ["H00"],
    "domains.each.*.density": 3,
}
# These change the kind itself, or act in the chapters; the slow test follows those.
LATER = (
    "model.kind",
    "model.block",
    "model.nodes",
    "model.basis",
    "model.training_image.",
    "domains.each.*.caps",
    "domains.each.*.variograms",
    "domains.each.*.factors",
    "domains.contacts",
    "data.density",
    *(f"domains.each.*.{key}" for key in Estimation.model_fields),
)


def leaves(section, prefix=""):
    """Each dotted key. A file, a density and other small groups count as one."""
    whole = ("density", "partings", "shell", "plane", "working_section", "core_recovery")
    for name, field in section.model_fields.items():
        parts = [part for part in (field.annotation, *get_args(field.annotation)) if isinstance(part, type)]
        inner = next((part for part in parts if issubclass(part, BaseModel) and not issubclass(part, File)), None)
        key = f"{prefix}{name}" + ".*" * (inner is not None and str in parts)
        yield from leaves(inner, f"{key}.") if inner and name not in whole else [key]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("keys"), np.random.default_rng(0)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(25.0, 200, 50)] * 2))
    collars = pd.DataFrame(
        {"hole": [f"H{i:02}" for i in range(16)], "x": x, "y": y, "z": 100.0, "dip": -80, "azimuth": 0}
    )
    layers = [(0, 10, "rock"), (10, 10.5, "A"), (10.5, 11, "A"), (11, 11.3, "rock"), (11.3, 12, "A"), (12, 12.4, "A")]
    layers += [(12.4, 14.6, "A"), (14.6, 18, "rock"), (18, 20.2, "B"), (20.2, 20.5, "B"), (20.5, 24, "rock")]
    log = pd.DataFrame(
        [(hole, *each) for hole in collars["hole"][1:] for each in layers], columns=["hole", "from", "to", "lithology"]
    )
    unassayed = (log["lithology"] == "rock") | log["from"].isin([12, 20.2])
    log["ash"], log["s"] = (
        pd.Series(random.uniform(5, 20, len(log)).round(1), dtype=object).mask(unassayed) for _ in "ab"
    )
    points = pd.concat(
        [collars.drop(columns=["dip", "azimuth"]).assign(z=z, x=x + z % 1) for z in (86, 88.2)], ignore_index=True
    )
    points = points.assign(thickness=random.uniform(2, 3, 32), depth=10.0, cover=4.0, lithology=["A", "B"] * 16)
    points["ash"], points["s"] = random.uniform(5, 20, (2, 32)).round(1).astype(object)
    for table in (log, points):
        table.loc[[1, 2, 4], "ash"] = 7, "<0.1", 120
        table["other"] = table["lithology"].replace({"A": "B", "B": "A"})
    square = pd.DataFrame({"x": [0, 200, 200, 0], "y": [0, 0, 200, 200]})
    west = square.assign(x=square["x"] / 2)
    tables = {
        "collar": collars,
        "assay": log,
        "points": points,
        "roof": square.assign(z=90.2),
        "floor": square.assign(z=85.8),
    }
    tables |= {
        f"other-{name}": t.assign(**{c: t[c] + 0.4 for c in ("z", "from", "to") if c in t})
        for name, t in tables.items()
    }
    tables |= {"west": west, "faults": pd.concat([west.assign(block=1), west.assign(block=2, x=west["x"] + 100)])}
    tables["lost"] = log.assign(lithology=log["lithology"].mask(log["from"].isin([11.3, 12]), "KV"))
    tables["lost"].loc[log["from"] == 11, "lithology"] = "A"
    tables["survey"] = collars.assign(at=0, dip=-70)[["hole", "at", "dip", "azimuth"]]
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    for name, low in (("solid", 86), ("other-solid", 87)):
        trimesh.creation.box(bounds=[(0, 0, low), (200, 200, 90)]).export(folder / f"{name}.stl")
    image = np.broadcast_to(np.array([0, 0, 2, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0])[:, None, None], (14, 20, 20))
    np.save(folder / "image.npy", image)
    np.save(folder / "other-image.npy", image[::-1])
    for kind, sections in KINDS.items():
        model = {"block": [50, 50], "density": {"variable": "ash", "intercept": 1.2, "slope": 0.01}} | sections.get(
            "model", {}
        )
        data = sections["data"] | {"repairs": {"impossible_values": "missing"}}
        study = sections | {"data": data, "model": model, "variables": {"ash": {"unit": "%"}, "s": {"unit": "%"}}}
        study |= {"classification": {"annual_tonnes": 1e5}, "simulation": {"realizations": 3}}
        (folder / f"{kind}.yml").write_text(yaml.safe_dump(study))
    return folder


def outcome(path, overrides):
    """A digest of all that the later chapters get of the ground; None if the study is refused or told why."""
    with suppress(gs.InputError):
        study, inputs = load_study(path, overrides), Inputs(path.parent)
        checked = check_study(study, inputs)
        if not any(each.severity == "error" or each.code in (IDLE_KEY, "unused-log") for each in checked.findings):
            ground = lay_out(study, inputs, checked.sampled)
            image = study.model.training_image and training_image(study.model.training_image, inputs, ground.blocks)
            densities = [settings.density(study, name) for name in checked.sampled.domains]
            return digest(
                [ground, checked.sampled.samples, checked.sampled.logs, checked.sampled.stacked, image, densities]
            )
    return None


def with_lost_core(kind):
    """All between a roof and a floor is seam, so there the log matters only to the partings."""
    partings = {"model.composite.partings": TRIALS["model.composite.partings"]} if kind == "layer" else {}
    return {"data.assay": "lost.csv"} | partings if "assay" in KINDS[kind]["data"] else {}


def test_every_key_of_the_ground_has_a_trial():
    keys = [key for key in leaves(Study) if key.startswith(("data.", "model.", "domains."))]
    assert [key for key in keys if key not in TRIALS and not key.startswith(LATER)] == []


@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (kind not in ("seam", "envelope"))) for kind in KINDS]
)
def test_every_key_of_the_ground_acts_or_is_refused(folder, kind):
    path = folder / f"{kind}.yml"
    domains = KINDS[kind].get("domains", {}).get("each")
    unchanged, ignored = outcome(path, {}), []
    assert unchanged is not None
    for key, value in TRIALS.items():
        beside = with_lost_core(kind) if key == "data.lost_core" else {}
        before = outcome(path, beside) if beside else unchanged
        if (domains or "*" not in key) and outcome(path, beside | {key.replace("*", "A"): value}) == before:
            ignored.append(key)
    assert ignored == []


# Values for the later keys that some kind of model does not read, and so must refuse or warn of.
UNREAD = {
    "model.training_image": {"file": "image.npy", "codes": CODES},
    "estimation.section_azimuth": 10,
    "classification.window_height": 2,
    "resources.waste_density": 2.5,
    "resources.underground": {"limits": {"ash": {"max": 10}}},
    "qaqc.certified": {"A": {"ash": {"value": 10, "sd": 1}}},
    "qaqc.blank_limits": {"ash": 1},
    "qaqc.pair_distance": 10,
    "classification.drawn": {"measured": "west.csv"},
    "classification.by_pass": ["inferred"],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "kind", ["seam", "envelope", *(pytest.param(kind, marks=pytest.mark.exhaustive) for kind in ("layer", "image"))]
)
def test_every_later_key_is_read_by_a_chapter_or_is_refused(folder, kind, root, tmp_path, monkeypatch):
    from geostat.template.report import opening
    from geostat.template.runner import study_run
    from geostat.template.runner.jupyter import applies

    path, read = folder / f"{kind}.yml", set()
    rich = {"resources.dilution": 0.1, "simulation.trend.axes": ["x"]}
    job = study_run.Job(load_study(path, rich), Inputs(folder), path)
    workspace = study_run.prepare(job, tmp_path / "work", study_run.checked_states(job, study_run.Options(), print))
    plain = Section.__getattribute__

    def watched(section, name):
        read.update((type(section), each) for each in (type(section).model_fields if name == "model_dump" else [name]))
        return plain(section, name)

    monkeypatch.setattr(opening, "catch_warnings", lambda on_warning: None)
    monkeypatch.setattr(opening, "use_workers", lambda folder, **_: None)
    monkeypatch.setattr(opening.progress, "listeners", [])
    monkeypatch.setattr(opening, "processes_at_work", [])
    monkeypatch.setattr(opening, "before_the_next", [])
    monkeypatch.setattr(opening._Postponer, "__call__", lambda postponer, picture: True)
    monkeypatch.setattr(opening.Picture, "takes_over", [])
    monkeypatch.setattr("geostat.plot.labels.of_the_chapter", [])
    for chapter in workspace.chapters:
        cells = json.loads((root / "notebooks" / f"{chapter.notebook}.ipynb").read_text())["cells"]
        tagged = [("".join(c["source"]), c["metadata"].get("tags", [])) for c in cells if c["cell_type"] == "code"]
        code = [source for source, tags in tagged if "parameters" not in tags and applies(tags, traits(job.study))]
        names = {"study_file": None, "run_folder": str(tmp_path), "domain": chapter.domain or 0, "scenario": None}
        run = gs.report.open_chapter(chapter.notebook, *names.values())
        names["display"] = print
        # Opening the run validates the study, which looks at keys without acting on them.
        with monkeypatch.context() as patch:
            patch.setattr(gs.report, "open_chapter", lambda *_, run=run: run)
            patch.setattr("geostat.template.report.auditing.idle_findings", lambda *_: [])
            patch.setattr(Section, "__getattribute__", watched)
            exec("\n".join(code), names)

    def unread(section, prefix):
        for name in type(section).model_fields:
            value = getattr(section, name)
            if (type(section), name) not in read:
                yield f"{prefix}{name}"
            elif isinstance(value, Section) and not isinstance(value, File):
                yield from unread(value, f"{prefix}{name}.")
            elif name == "variables" and isinstance(value, dict):
                yield from unread(value["ash"], "variables.ash.")

    by_the_runner = ("format", "title", "truth", "scenarios", "report.logo", "report.edition", "report.template")
    by_the_runner += ("report.figures",)
    # Each of these brings in a chapter or a cell that reads it.
    by_the_runner += ("resources.smallest_patch", "report.earlier_run", "resources.depth_bands", "audit")
    idle = [key for key in unread(job.study, "") if key not in (*TRIALS, *by_the_runner)]
    assert [key for key in idle if key not in UNREAD or outcome(path, {key: UNREAD[key]})] == []
