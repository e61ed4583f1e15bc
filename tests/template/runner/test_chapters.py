import pytest

from geostat.template.runner.chapters import for_scenario, having_findings_for, plan, with_earlier
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study


@pytest.fixture(scope="module", params=["onupi", "multiseam"])
def chapters(request, root):
    folder = root / "data" / request.param
    study = load_study(folder / "study.yml")
    return plan(study, check_study(study, Inputs(folder)).sampled)


@pytest.mark.parametrize("role", ["statement", "audit"])
def test_a_chapter_that_shows_earlier_findings_waits_for_every_chapter_that_has_them(chapters, role):
    """The statement shows them only in a copy that was edited."""
    last = next(each for each in chapters if each.role == role)
    awaited = {c for each in chapters if last.waits_for(each, is_edited=True) for c in with_earlier(chapters, each)}
    assert awaited | {c for c in chapters if c.role == "author"} == set(chapters[: chapters.index(last)])


@pytest.mark.parametrize("role", ["jorc", "files", "summary"])
def test_a_closing_chapter_reads_no_findings_that_may_still_be_written(chapters, role):
    last = next(each for each in chapters if each.role == role)
    read = having_findings_for(chapters, last)
    assert set(read) <= set(with_earlier(chapters, last))
    assert {"data", "validation", "audit"} <= {each.role for each in read}


def test_a_scenario_is_stated_without_being_validated_again(chapters):
    roles = [each.role for each in for_scenario(chapters)]
    assert roles[-1] == "statement"
    assert "validation" not in roles
