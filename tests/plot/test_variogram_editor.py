import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import pytest
import yaml

import geostat as gs
from geostat.template.study import settings
from geostat.template.study.loading import load_study

SOURCE = """import geostat as gs
deposit = gs.synthetic.teaching_deposit()
editor = gs.fit_by_hand(deposit.samples, "grade", deposit.model)
editor"""


def rms_error(model):
    return (gs.cross_validate(*given(), model, search=gs.suited_search(given()[0], model))["error"] ** 2).mean() ** 0.5


def given():
    return gs.synthetic.teaching_deposit().samples, "grade"


@pytest.mark.parametrize("domain", [None, "West: 1"])
def test_the_lines_give_a_study_the_model_of_the_sliders(write_pits, tmp_path, domain):
    samples = given()[0].rename(columns={"grade": "ash"})
    editor = gs.fit_by_hand(samples, "ash", gs.Variogram([gs.Spherical(1, 300)]), domain=domain)
    sliders = {each.description: each for box in editor.widget().children[0].children for each in box.children}
    for name, value in {"nugget": 0.2, "azimuth": 30, "minor range 1": 150, "sill 2": 0.5}.items():
        sliders[name].value = value
    assert editor.model.structures[0] == gs.Spherical(1, (300, 150), (30, 0, 0))
    assert editor.model.sill == pytest.approx(1.7)
    assert editor.errors()["RMS error"] == pytest.approx(rms_error(editor.model))
    study = load_study(write_pits(tmp_path, **yaml.safe_load(editor.study_lines)) / "study.yml")
    pasted, steps = settings.given_variograms(study, domain or "all")["ash"], [[40, 90], [-200, 30], [5, 0]]
    assert pasted.gamma(steps) == pytest.approx(editor.model.gamma(steps), rel=1e-3)


@contextmanager
def jupyter_lab(folder):
    """Its address, on the loopback interface."""
    places = {f"JUPYTER_{kind}_DIR": str(folder / kind) for kind in ("RUNTIME", "CONFIG", "DATA")}
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"]
    offline = ["--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *flags, *offline], cwd=folder, env=os.environ | places
    ) as lab:
        try:
            while not (found := [path for path in folder.glob("RUNTIME/jpserver-*.json") if path.stat().st_size]):
                assert lab.poll() is None
                time.sleep(0.2)
            server = json.loads(found[0].read_text())
            yield f"{server['url']}lab/tree/fit.ipynb?token={server['token']}"
        finally:
            lab.terminate()


@pytest.mark.slow
def test_a_slider_in_jupyterlab_redraws_the_figure_the_error_and_the_lines(tmp_path):
    from playwright.sync_api import expect, sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SOURCE)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "fit.ipynb")
    with jupyter_lab(tmp_path) as address, sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = driver.chromium.launch(executable_path=chromium, args=quiet).new_page(
            viewport={"width": 1400, "height": 1100}
        )
        page.set_default_timeout(180_000)
        page.goto(address)
        page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'")
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        lines, picture = page.locator(".widget-html-content pre"), page.locator("img.widget-image")
        expect(lines.or_(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).first).to_be_visible(
            timeout=180_000
        )
        expect(lines).to_contain_text("nugget: 0.1")
        before = picture.screenshot()

        slider = page.locator(".widget-slider", has_text="major range 1")
        slider.locator(".noUi-handle").hover()
        page.mouse.down()
        page.mouse.move(slider.locator(".noUi-handle").bounding_box()["x"] + 40, 0, steps=4)
        page.mouse.up()
        expect(lines).not_to_contain_text("ranges: [300]", timeout=60_000)
        reach = float(slider.locator(".widget-readout").inner_text())
        shown = yaml.safe_load(lines.inner_text())["variograms"]["models"]["grade"]
        assert reach > 300
        assert shown["structures"][0]["ranges"] == [reach, 300]
        assert f"{rms_error(gs.Variogram([gs.Spherical(0.9, (reach, 300))], 0.1)):.4g}" in lines.inner_text()
        assert picture.screenshot() != before
        page.screenshot(path=tmp_path / "lab.png")
