"""Which chapters can start.

A bundled chapter first saves what it `hands_over`, and then goes on with its tables and figures.
One that `starts_early` reads nothing that comes later, and so need not wait for those.
"""

from collections import Counter

from geostat.template.runner.chapters import Chapter


class Agenda:
    def __init__(self, chapters: list[Chapter]) -> None:
        keys = {chapter.key for chapter in chapters}
        awaited_by = Counter(key for chapter in chapters for key in chapter.needs)
        # The chapter that most others wait for goes first.
        self._waiting = sorted(chapters, key=lambda chapter: -awaited_by[chapter.key])
        self._needs = {chapter.key: keys.intersection(chapter.needs) for chapter in chapters}
        self._handed_over, self._finished = set[str](), set[str]()
        self.started_early: list[Chapter] = []

    def hand_over(self, chapter: Chapter) -> None:
        self._handed_over.add(chapter.key)

    def finish(self, chapter: Chapter) -> None:
        self._handed_over.add(chapter.key)
        self._finished.add(chapter.key)

    def take_ready(self, most: int) -> list[Chapter]:
        ready = list(filter(self._is_ready, self._waiting))[:most]
        for chapter in ready:
            self._waiting.remove(chapter)
        self.started_early += [chapter for chapter in ready if not self._needs[chapter.key] <= self._finished]
        return ready

    def _is_ready(self, chapter: Chapter) -> bool:
        is_early = chapter.starts_early and not chapter.is_edited
        return self._needs[chapter.key] <= (self._handed_over if is_early else self._finished)
