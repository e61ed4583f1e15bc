"""Making the HTML and the PDF of a run, side by side."""

import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from geostat.report.book import build_html, link_pdf, read_pages
from geostat.report.pdf import build_pdf, can_make_pdf
from geostat.runner.study_run import Job
from geostat.runner.workspace import Workspace


def assemble(job: Job, workspace: Workspace, staged: Path, say: Callable[[str], None]) -> None:
    study, pages = job.study, read_pages(workspace, job.study)
    logo = job.inputs.path(study.report.logo) if study.report.logo else None
    if not can_make_pdf():
        say("Assembling the report (install the `pdf` extra for report.pdf too)")
        build_html(pages, study, logo, workspace.folder / "book", staged)
        return
    say("Assembling the report")
    link_pdf(pages[0])
    with ThreadPoolExecutor(1) as pool:
        pdf = pool.submit(build_pdf, pages, study, logo, workspace.folder / "pdf", staged / "report.pdf")
        build_html(pages, study, logo, workspace.folder / "book", staged)
        pdf.result()
    shutil.copyfile(staged / "report.pdf", staged / "html" / "report.pdf")
