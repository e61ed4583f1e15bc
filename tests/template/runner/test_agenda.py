from dataclasses import replace

import pytest

from geostat.template.runner.agenda import Agenda
from geostat.template.runner.chapters import Chapter

DATA = Chapter("01_data", "data", hands_over=["data"])
GEOLOGY = Chapter("02_geology", "geology", needs=["data"], starts_early=True)
AUDIT = Chapter("19_audit", "audit", needs=["data", "geology"])


def test_only_a_chapter_that_starts_early_begins_while_another_is_drawing():
    agenda = Agenda([DATA, GEOLOGY, AUDIT])
    assert (agenda.take_ready(3), agenda.take_ready(3)) == ([DATA], [])
    agenda.hand_over(DATA)
    assert agenda.take_ready(3) == agenda.started_early == [GEOLOGY]
    agenda.finish(GEOLOGY)
    assert agenda.take_ready(3) == []
    agenda.finish(DATA)
    assert agenda.take_ready(3) == [AUDIT]


@pytest.mark.parametrize("change", [{"is_edited": True}, {"starts_early": False}])
def test_an_edited_chapter_waits_for_the_end_of_those_before_it(change):
    agenda = Agenda([DATA, replace(GEOLOGY, **change)])
    agenda.hand_over(*agenda.take_ready(2))
    assert agenda.take_ready(2) == []
