from dataclasses import replace

import pytest

from geostat.template.runner.chapters import CLOSING, for_scenario, linked, plan, with_added
from geostat.template.runner.own_notebooks import added_chapter
from geostat.template.study.loading import load_study


@pytest.fixture(scope="module", params=["onupi", "multiseam"])
def chapters(request, root, check):
    folder = root / "data" / request.param
    return plan(load_study(folder / "study.yml"), check(folder).sampled)


def by_key(chapters):
    return {chapter.key: chapter for chapter in linked(chapters)}


def test_the_audit_waits_for_every_chapter_that_can_have_findings(chapters):
    before = [chapter.key for chapter in chapters if chapter.role not in (*CLOSING, "audit")]
    assert by_key(chapters)["audit"].needs == before


def test_a_domains_model_waits_for_no_other_domain(chapters):
    needs = by_key(chapters)["simulation-1"].needs
    assert needs == ["data", "geology", "statistics-1", "variograms-1", "transforms-1"]


def test_a_scenario_is_stated_without_being_validated_again(chapters):
    roles = [chapter.role for chapter in for_scenario(linked(chapters))]
    assert roles[-1] == "statement"
    assert "validation" not in roles


def test_a_users_own_code_keeps_its_place_among_all_the_chapters(chapters):
    edited = [replace(chapter, has_own_code=chapter.role == "composition") for chapter in chapters]
    found = by_key(with_added(edited, added_chapter("12_x")))
    keys = list(found)
    assert keys[keys.index("resources") + 1] == "own-12-x"
    assert found["own-12-x"].needs == keys[: keys.index("own-12-x")]
    assert "own-12-x" in found["classification-1"].needs
    assert ("composition-1" in found["variograms-1"].needs) == ("composition-1" in keys)


def test_a_chapter_numbered_last_still_reaches_the_list_of_findings(chapters):
    assert "own-99-x" in by_key(with_added(chapters, added_chapter("99_x")))["files"].needs
