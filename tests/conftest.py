import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlparse

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import settings

import geostat as gs

ROOT = Path(__file__).parent.parent
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("GEOSTAT_DATA_DIR"):
        pytest.skip("GEOSTAT_DATA_DIR does not name a folder with the public data sets")
    return Path(os.environ["GEOSTAT_DATA_DIR"])


@pytest.fixture(scope="session")
def gstat():
    """Answers computed by R gstat 2.1-0."""
    return {path.stem: pd.read_csv(path) for path in (ROOT / "tests" / "gstat").glob("*.csv")}


@pytest.fixture(scope="session")
def assays():
    """The 32 Onupi assays at their collars."""
    table = pd.read_csv(ROOT / "data/onupi/assay.csv").merge(pd.read_csv(ROOT / "data/onupi/collar.csv"))
    names = {"EASTING": "x", "NORTHING": "y", "ASH (%)": "ash", "MOISTURE (%)": "moisture"}
    names |= {"FIXED CARBON (%)": "fixed_carbon", "VOLATILE MATTER (%)": "volatile_matter"}
    return table.rename(columns=names)[list(names.values())]


@pytest.fixture
def onupi(tmp_path):
    """A copy of the example's folder, to spoil."""
    return Path(shutil.copytree(ROOT / "data/onupi", tmp_path / "onupi"))


@pytest.fixture(scope="session")
def check():
    from geostat.template.study.checking import check_study
    from geostat.template.study.inputs import Inputs
    from geostat.template.study.loading import load_study

    return lambda folder, **overrides: check_study(load_study(folder / "study.yml", overrides), Inputs(folder))


@pytest.fixture(scope="session")
def write_pits():
    """The shortest useful study: 49 pits in a 600 m square lease, in a seam about 2 m thick."""

    def write(folder, **sections):
        random = np.random.default_rng(0)
        x, y = (axis.ravel() + random.uniform(-10, 10, 49) for axis in np.meshgrid(*[np.arange(30, 600, 90.0)] * 2))
        pits = {"x": x, "y": y, "thickness": 2 + 0.3 * np.sin(x / 150) + random.normal(0, 0.05, 49)}
        pits["ash"] = 12 + 2 * np.cos(y / 170) + random.normal(0, 0.4, 49)
        folder.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(pits).round(2).to_csv(folder / "pits.csv", index=False)
        (folder / "lease.csv").write_text("x,y\n0,0\n600,0\n600,600\n0,600\n")
        model = {
            "kind": "seam",
            "thickness": "thickness",
            "block": [25, 25],
            "density": 1.4,
            "boundary": {"file": "lease.csv"},
        }
        study = {"title": "Pits", "data": {"samples": "pits.csv"}, "variables": {"ash": {"unit": "%"}}, "model": model}
        study["classification"] = {"annual_tonnes": 200000}
        (folder / "study.yml").write_text(yaml.safe_dump(study | sections, sort_keys=False))
        return folder

    return write


@pytest.fixture(scope="session")
def command():
    """The `geostat` command, in a process of its own."""

    def run(*arguments, code=0, **options):
        result = subprocess.run(
            [sys.executable, "-m", "geostat", *map(str, arguments)],
            capture_output=True,
            text=True,
            check=False,
            **options,
        )
        assert result.returncode == code, result.stdout + result.stderr
        return result

    return run


@pytest.fixture
def phone():
    """A page of Chromium, at a phone's width and with no network."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-component-update"]
        )
        yield browser.new_context(viewport={"width": 390, "height": 800}, offline=True).new_page()


@pytest.fixture
def page_problems(request):
    """What a browser finds wrong with every page of a folder."""

    def problems(folder):
        page, found = request.getfixturevalue("phone"), []
        page.on("console", lambda message: message.type == "error" and found.append(message.text))
        page.on("pageerror", lambda error: found.append(str(error)))
        page.on("requestfailed", lambda request: found.append(request.url))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or found.append(request.url))
        for path in sorted(path for path in folder.rglob("*.html") if "_static" not in path.parts):
            page.goto(path.as_uri())
            page.evaluate("window.MathJax?.startup?.promise")
            links = [
                urlparse(link) for link in page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")
            ]
            found += [link.path for link in links if link.scheme == "file" and not Path(unquote(link.path)).exists()]
            checks = {
                "broken image": "[...document.images].some(image => !image.naturalWidth)",
                "raw TeX": (
                    "[...document.querySelectorAll('.math')].some(math => "
                    "!math.querySelector('svg') || math.querySelector('[data-mjx-error]'))"
                ),
                "too wide": "document.documentElement.scrollWidth > innerWidth + 1",
                "a reference to nothing": (
                    '[...document.querySelectorAll(\'a[href^="#figure-"], a[href^="#table-"]\')]'
                    ".some(link => !document.getElementById(link.hash.slice(1)))"
                ),
                "injected": "Boolean(window.injected || document.querySelector('marquee'))",
            }
            found += [f"{path.name}: {name}" for name, script in checks.items() if page.evaluate(script)]
            for canvas in page.locator(".viewer canvas").all():
                canvas.hover()
                before, box = canvas.screenshot(), canvas.bounding_box()
                page.mouse.down()
                page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=2)
                page.mouse.up()
                found += [f"{path.name}: the view does not turn"] * (canvas.screenshot() == before)
        return found

    return problems


@pytest.fixture(scope="session")
def slab():
    """A synthetic flat body from 60 to 80 m up, drilled at 60° from 100 m on a 40 m grid. Only the body is assayed."""
    random = np.random.default_rng(1)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 281, 40)] * 2))
    collar = pd.DataFrame({"BHID": [f"H{n}" for n in range(64)], "X": x, "Y": y, "Z": 100.0, "DEPTH": 70.0})
    survey = pd.DataFrame({"BHID": collar["BHID"], "AT": 0, "AZ": 90, "DIP": -60})
    depths = np.linspace(20, 40, 11) / np.sin(np.radians(60))
    assay = collar[["BHID", "Y"]].merge(pd.DataFrame({"FROM": depths[:-1], "TO": depths[1:]}), how="cross")
    assay["Au (g/t)"] = (2 + np.sin(assay.pop("Y") / 60)) * random.lognormal(-0.02, 0.2, len(assay))
    holes = gs.read_drillholes(collar, assay, survey=survey, variables="Au")
    samples = gs.composite(holes, length=depths[2] - depths[0])
    square = [(20, 0), (300, 0), (300, 280), (20, 280)]
    layout = gs.lay_out_blocks(samples, (20, 20, 5), holes=holes, outline=square, density=2.5)
    model = gs.fit_simulation(gs.choose_transforms(samples, "Au", weights=gs.decluster(samples, "Au", layout=layout)))
    blocks = gs.simulate_blocks(model, layout, realizations=25)
    categories = gs.classify(blocks, samples, annual_tonnes=1e6)
    tonnes, grade = 280 * 280 * 20 * 2.5, 2 + (1 - np.cos(280 / 60)) * 60 / 280
    return SimpleNamespace(**locals())


@pytest.fixture(scope="session")
def write_chapters(root):
    """Writes a version's chapters as `init --notebooks` did. Each edit puts its new text in the place of its old."""

    def write(folder, version, edits):
        if version == "current":
            books = {path.stem: nbformat.read(path, as_version=4).cells for path in root.glob("notebooks/*.ipynb")}
        else:
            released = json.loads((root / f"tests/released/chapters-{version}.json").read_text(encoding="utf-8"))
            make = {"code": nbformat.v4.new_code_cell, "markdown": nbformat.v4.new_markdown_cell}
            books = {
                name: [make[kind](source, metadata=metadata) for kind, source, metadata in cells]
                for name, cells in released.items()
            }
        folder.mkdir(parents=True, exist_ok=True)
        for name, changes in edits.items():
            for old, new in changes.items():
                (cell,) = (cell for cell in books[name] if cell.cell_type == "code" and old in cell.source)
                cell.source = cell.source.replace(old, new)
            nbformat.write(nbformat.v4.new_notebook(cells=books[name]), folder / f"{name}.ipynb")
        return folder

    return write
