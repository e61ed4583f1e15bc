"""A firm's Word template, reduced to the page of its body."""

import zipfile
from copy import deepcopy
from pathlib import Path
from typing import Any

from docx.opc.oxml import serialize_part_xml
from docx.oxml import parse_xml

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_DOCUMENT = "word/document.xml"


def without_its_cover(template: Path, target: Path) -> Path:
    """A copy with only its last upright section. pandoc would take the first, which is often a cover's."""
    with zipfile.ZipFile(template) as source, zipfile.ZipFile(target, "w") as copy:
        document = parse_xml(source.read(_DOCUMENT))
        sections = [
            section for section in document.iter(f"{_W}sectPr") if section.getparent().tag != f"{_W}sectPrChange"
        ]
        if len(sections) > 1:
            upright = [place for place, section in enumerate(sections) if not _is_landscape(section)]
            document.find(f"{_W}body")[:] = [_with_inherited_heads(sections[: max(upright, default=len(sections)) + 1])]
        for name in source.namelist():
            own = serialize_part_xml(document) if name == _DOCUMENT else None
            copy.writestr(name, own or source.read(name))
    return target


def _is_landscape(section: Any) -> bool:
    size = section.find(f"{_W}pgSz")
    return size is not None and size.get(f"{_W}orient") == "landscape"


def _with_inherited_heads(sections: list[Any]) -> Any:
    """The last. A section that names no header or footer of a kind has that of the one before."""
    kinds = (f"{_W}headerReference", f"{_W}footerReference")
    references = {(own.tag, own.get(f"{_W}type")): own for section in sections for own in section if own.tag in kinds}
    body = deepcopy(sections[-1])
    body[:] = [*map(deepcopy, references.values()), *(part for part in body if part.tag not in kinds)]
    return body
