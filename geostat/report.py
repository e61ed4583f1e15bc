"""What a chapter needs of its run, and its way to show text and tables."""

from geostat.compat.chapters_0_3 import ChapterRunWithOldNames
from geostat.plot.tables.markup import bullets, say, table
from geostat.template.report.chapter import ChapterRun
from geostat.template.report.opening import open_as

__all__ = ["bullets", "open_chapter", "say", "table"]


def open_chapter(
    notebook: str, study_file: str | None, run_folder: str, domain: int = 0, scenario: int | None = None
) -> ChapterRun:
    """Begin a chapter of a study. `notebook` is its file's name, without the ending.

    `geostat run` passes the other arguments. By hand, give the study file: the chapters that this one rests on are then
    run first, into `run_folder`. From here on results are labelled as the study labels them, and warnings are findings.

    Returns
    -------
    The run, which the manual describes under Chapters.

    Examples
    --------
    >>> run = gs.report.open_chapter("30_mine", "onupi/study.yml", "reports/by-hand")  # doctest: +SKIP
    >>> run.load("statement").plot()  # doctest: +SKIP
    """
    return open_as(ChapterRunWithOldNames, notebook, study_file, run_folder, domain, scenario)
