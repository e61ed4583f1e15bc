"""The two editions of one run: which cells each shows, and where."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from geostat.template.report.publishing.document import (
    APPENDICES,
    Block,
    Cell,
    Code,
    Heading,
    Markdown,
    Section,
    literal,
)
from geostat.template.report.publishing.merging import merged
from geostat.template.report.publishing.reading import read_chapter
from geostat.template.runner.chapters import ROLES, Chapter
from geostat.template.runner.workspace import Workspace

_DEPOSIT, _MODEL, _RESOURCE = "The deposit", "The model", "The resource"
# The sections of the technical edition: each one's title, its part, and the chapters that it gathers.
SECTIONS = {
    "index": ("Summary", "", ["summary"]),
    "author": ("The author's account", _DEPOSIT, ["author"]),
    "data": ("Data", _DEPOSIT, ["data"]),
    "geology": ("Geology", _DEPOSIT, ["geology"]),
    "statistics": ("Compositing and capping", _MODEL, ["statistics", "composition"]),
    "variograms": ("Variograms", _MODEL, ["variograms"]),
    "estimation": ("Estimation", _MODEL, ["estimation", "transforms", "factors", "simulation", "resampling"]),
    "validation": ("Validation", _MODEL, ["validation", "estimators", "truth"]),
    "prospects": ("Reasonable prospects", _RESOURCE, ["resources", "prospects"]),
    "classification": ("Classification", _RESOURCE, ["classification"]),
    "statement": ("Resource statement", _RESOURCE, ["statement", "sections"]),
    "changes": ("Changes since the last estimate", _RESOURCE, ["changes"]),
    "sensitivity": ("Sensitivity", _RESOURCE, ["sensitivity", "scenarios"]),
    "audit": ("Risks", _RESOURCE, ["audit"]),
    "drilling": ("Further drilling", _RESOURCE, ["drilling"]),
    "jorc": ("Checklist of estimation and reporting", APPENDICES, ["jorc"]),
    "files": ("Files, provenance and references", APPENDICES, ["exports", "files"]),
}
_SECTION_OF = {role: name for name, (_, _, roles) in SECTIONS.items() for role in roles}


@dataclass(frozen=True)
class _Read:
    """A notebook, with the cells of each domain that it ran for, or of the study under no name."""

    chapter: Chapter
    title: str
    cells: dict[str, list[Cell]]

    def shown(self, hidden: set[str], code: bool = False) -> list[Cell]:
        """Every domain together, without the cells that have one of these tags."""
        kept = {
            domain: [_with_code(cell, code) for cell in cells if hidden.isdisjoint(cell.tags)]
            for domain, cells in self.cells.items()
        }
        return _introduced(kept[""] if "" in kept else merged(kept))


def arrange(workspace: Workspace, edition: str) -> list[Section]:
    notebooks = _notebooks(workspace)
    sections = _teaching(notebooks) if edition == "teaching" else _technical(notebooks)
    sections = [replace(each, cells=_without_empty_headings(each.cells)) for each in sections]
    return [each for each in sections if each.blocks()]


def _notebooks(workspace: Workspace) -> list[_Read]:
    """The summary first, and the domains' chapters in the order of the method."""
    domains, found = workspace.state["domains"], dict[str, _Read]()
    for chapter in workspace.chapters:
        title, cells = read_chapter(workspace, chapter)
        domain = domains[chapter.domain] if chapter.domain is not None and len(domains) > 1 else ""
        found.setdefault(chapter.notebook, _Read(chapter, title, {})).cells[domain] = cells
    return sorted(found.values(), key=lambda each: (each.chapter.role != "summary", each.chapter.notebook[:2]))


def _with_code(cell: Cell, code: bool) -> Cell:
    return replace(cell, blocks=[each for each in cell.blocks if code or not isinstance(each, Code)])


def _introduced(cells: list[Cell]) -> list[Cell]:
    """Words that only introduce what follows go if nothing does."""
    kept, follows = [], False
    for cell in reversed(cells):
        if follows or "introduces" not in cell.tags:
            kept.append(cell)
        if cell.is_code:
            follows |= any(not isinstance(each, Code) for each in cell.blocks)
        elif "introduces" in cell.tags or any(isinstance(each, Heading) for each in cell.blocks):
            follows = False
    return kept[::-1]


def _without_empty_headings(cells: list[Cell]) -> list[Cell]:
    kept, level = [], 0
    for cell in reversed(cells):
        blocks = list[Block]()
        for block in reversed(cell.blocks):
            if not isinstance(block, Heading) or block.level < level:
                blocks.append(block)
                level = block.level if isinstance(block, Heading) else 99
        kept.append(replace(cell, blocks=blocks[::-1]))
    return kept[::-1]


def _teaching(notebooks: list[_Read]) -> list[Section]:
    """Each notebook is a chapter, with its explanations and its code."""
    sections = list[Section]()
    for each in (each for each in notebooks if each.chapter.role != "exports"):
        role = each.chapter.role
        part = SECTIONS[_SECTION_OF[role]][1] if role in ROLES else sections[-1].part or _DEPOSIT
        name = "index" if role == "summary" else role + "-2" * any(other.name == role for other in sections)
        part = _RESOURCE if role == "truth" else part
        sections.append(Section(name, each.title, part, each.shown({"technical"}, role not in ("summary", "author"))))
    return sections


def _technical(notebooks: list[_Read]) -> list[Section]:
    gathered, moved = defaultdict[str, list[Section]](list), defaultdict[str, list[Cell]](list)
    added, last = defaultdict[str, list[Section]](list), "index"
    for each in notebooks:
        own = list[Cell]()
        for cell in each.shown({"teaching", "detail"}):
            targets = [name for name in SECTIONS if f"to-{name}" in cell.tags]
            (moved[targets[0]] if targets else own).append(cell)
        section = Section(each.chapter.role, each.title, "", own)
        if each.chapter.role in ROLES:
            last = _SECTION_OF[each.chapter.role]
            gathered[last] += [section] * bool(section.blocks())
        else:
            added[last].append(replace(section, part=SECTIONS[last][1] or _DEPOSIT))
    sections = []
    for name, (title, part, _) in SECTIONS.items():
        sections += [Section(name, title, part, [*moved[name], *_as_subsections(gathered[name])]), *added[name]]
    return [*sections, *_details(notebooks)]


def _as_subsections(chapters: list[Section]) -> Iterator[Cell]:
    """The first goes on from the section's own heading, unless its title is one of the section's methods."""
    for chapter in chapters:
        is_titled = chapter is not chapters[0] or (chapter.name == "estimation" and len(chapters) > 1)
        yield from [Cell([Heading(2, chapter.title)])] * is_titled
        yield from (_demoted(cell) if is_titled else cell for cell in chapter.cells)


def _demoted(cell: Cell) -> Cell:
    blocks = [Heading(each.level + 1, each.markdown) if isinstance(each, Heading) else each for each in cell.blocks]
    return replace(cell, blocks=blocks)


def _details(notebooks: list[_Read]) -> Iterator[Section]:
    """For the HTML alone: a page for the study, and one for each of several domains."""
    pages = defaultdict[str, list[Cell]](list)
    for each in notebooks:
        for domain, cells in each.cells.items():
            shown = [_with_code(cell, False) for cell in cells if "detail" in cell.tags and "teaching" not in cell.tags]
            pages[domain] += [Cell([Heading(2, each.title)]), *map(_demoted, _introduced(shown))]
    opening = Cell([Markdown("These figures and tables support the report, and are not in its printed form.")])
    for number, (domain, cells) in enumerate(pages.items()):
        if any(not isinstance(block, Heading) for cell in cells for block in cell.blocks):
            name, title = (f"detail-{number}", f"Detail: {literal(domain)}") if domain else ("detail", "Detail")
            yield Section(name, title, APPENDICES, [opening] * (not domain) + cells, is_printed=False)
