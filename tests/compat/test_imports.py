"""The import paths of earlier releases."""

from importlib import import_module

import pytest

import geostat as gs


@pytest.mark.parametrize(
    ("module", "old", "public"),
    [
        ("estimation.kriging", "krige", "krige"),
        ("variograms.coregionalization", "Coregionalization", "Coregionalization"),
        ("library.classification", "Classifier", "Classifier"),
        ("errors", "InputError", "InputError"),
        ("studies", "run_study", "run_study"),
    ],
)
def test_an_old_path_gives_todays_object(module, old, public):
    assert getattr(import_module(f"geostat.{module}"), old) is getattr(gs, public)


@pytest.mark.parametrize("module", ["geostat", "geostat.report", "geostat.synthetic", "geostat.estimation.kriging"])
def test_a_name_that_never_was_is_an_import_error(module):
    with pytest.raises(ImportError):
        exec(f"from {module} import krigging")
