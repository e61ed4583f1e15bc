"""The files that a report needs beside those that its keys name: an author's images, and an earlier run's results."""

import posixpath
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from geostat.core.errors import InputError
from geostat.core.findings import Finding
from geostat.mining.files.files import read_text
from geostat.mining.files.runs import read_run
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.base import File
from geostat.template.study.schema.study import Study

EARLIER_RESULTS = ("run.json", "results/statement.csv", "results/realizations.csv", "results/blocks.csv")
_IMAGE_FORMATS = ("PNG", "JPEG", "GIF", "TIFF", "BMP", "WEBP")


def authors_parser() -> Any:
    """Markdown with no raw HTML and no directive, which could reach other files."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.validateLink = lambda url: True  # type: ignore[method-assign]
    return parser


def image_names(study: Study, inputs: Inputs, topic: str) -> dict[str, str]:
    """Each image of a text by its link, with its place as seen from the study's folder."""
    source = study.report.text[topic]
    tokens = authors_parser().parse(read_text(inputs.path(source)))
    links = [child.attrs["src"] for token in tokens for child in token.children or () if child.type == "image"]
    folder = posixpath.dirname(source.file.replace("\\", "/"))
    return {link: posixpath.normpath(posixpath.join(folder, unquote(link).replace("\\", "/"))) for link in links}


def image_fault(inputs: Inputs, name: str) -> str | None:
    from PIL import Image

    path = inputs.folder / (inputs.copies or {}).get(name, name)
    try:
        if ":" in name or name.startswith(("/", "../")) or not path.resolve().is_relative_to(inputs.folder.resolve()):
            return "is not in the study's folder"
        with Image.open(path, formats=_IMAGE_FORMATS) as image:
            image.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        # One wording for both, since a run folder has no copy of such a file, and must give the same finding.
        return "was not found, or is no PNG, JPEG, GIF, TIFF, BMP or WebP image"
    return None


def _images(study: Study, inputs: Inputs) -> Iterator[tuple[str, str, str | None]]:
    for topic, source in study.report.text.items():
        for name in dict.fromkeys(image_names(study, inputs, topic).values()):
            yield file_name(source.file), name, image_fault(inputs, name)


def unshown_images(study: Study, inputs: Inputs) -> list[Finding]:
    return [
        Finding("warning", "unshown-image", f"The image {file_name(name)} {fault}, so it is not shown.", text)
        for text, name, fault in _images(study, inputs)
        if fault
    ]


def earlier_file(study: Study, name: str) -> File:
    return File(file=str(study.report.earlier_run).rstrip("/\\") + f"/{name}")


def report_files(study: Study, inputs: Inputs) -> list[File]:
    images = [File(file=name) for _, name, fault in _images(study, inputs) if not fault]
    return images + [earlier_file(study, name) for name in EARLIER_RESULTS if study.report.earlier_run]


def check_report_files(study: Study, inputs: Inputs) -> None:
    """Before any work is done."""
    if study.report.earlier_run:
        try:
            read_run(lambda name: inputs.path(earlier_file(study, name)), study.report.earlier_run)
        except InputError as error:
            raise InputError(f"report.earlier_run: {error}") from None
    path = inputs.path(study.report.template) if study.report.template else None
    if path and not _is_word_file(path):
        raise InputError(f"report.template: {path.name} is not a Word file. Save it as .docx or .dotx.")


def _is_word_file(path: Path) -> bool:
    from xml.etree import ElementTree

    try:
        with zipfile.ZipFile(path) as package:
            return all(len(ElementTree.fromstring(package.read(f"word/{n}.xml"))) for n in ("document", "styles"))
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return False
