"""Making the HTML, the PDF and the Word file of a run, side by side."""

import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from geostat.plot.fonts import fonts_for, missing_fonts
from geostat.template.report.publishing.book import build_html
from geostat.template.report.publishing.builder import Builder
from geostat.template.report.publishing.document import Block, Figure, Output
from geostat.template.report.publishing.editions import arrange
from geostat.template.report.publishing.numbering import number
from geostat.template.report.publishing.paper import TitlePage, can_print
from geostat.template.report.publishing.vocabulary import Vocabulary
from geostat.template.runner.study_run import Job
from geostat.template.runner.workspace import Workspace
from geostat.template.study.settings import is_coal, users_words


def assemble(
    job: Job, workspace: Workspace, staged: Path, say: Callable[[str], None], builder: Builder | None = None
) -> None:
    study, report = job.study, job.study.report
    printed = ["report.pdf", "report.docx"] if can_print() else []
    advice = "" if printed else " (install the `pdf` extra for report.pdf and report.docx too)"
    say(f"Assembling the report{advice}")
    domains, is_stacked = workspace.state["domains"], study.model.kind == "seam" and workspace.state["stacked"]
    vocabulary = Vocabulary(is_coal(study), is_stacked, [*users_words(study), *domains])
    sections = arrange(workspace, report.edition, vocabulary)
    number(sections)
    letters = "".join(
        [study.title, report.author or "", *(_letters(block) for own in sections for block in own.blocks())]
    )
    font_files, unprintable = fonts_for(letters)
    if unprintable:
        say(f"warning: {missing_fonts(unprintable)}")
    logo, template = (job.inputs.path(each) if each else None for each in (report.logo, report.template))
    date = report.effective_date.isoformat() if report.effective_date else None
    front = TitlePage(study.title, report.author, date, logo, study.synthetic)
    with ThreadPoolExecutor(2) as pool:
        others = [pool.submit(build_html, sections, front, printed, workspace.folder / "book", staged, builder)]
        if printed:
            from geostat.template.report.publishing.pdf import build_pdf

            on_paper = [each for each in sections if each.is_printed]
            others += [
                pool.submit(build_pdf, on_paper, front, font_files, workspace.folder / "pdf", staged / "report.pdf")
            ]
            from geostat.template.report.publishing.word import build_word

            build_word(on_paper, front, template, workspace.folder / "word", staged / "report.docx")
        for each in others:
            each.result()
    for name in printed:
        shutil.copyfile(staged / name, staged / "html" / name)


def _letters(block: Block) -> str:
    match block:
        case Figure():
            return block.caption
        case Output():
            return str(block.content.get("data", {}).get("text/plain", block.content.get("text", "")))
    return repr(block)
