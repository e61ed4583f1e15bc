"""The two editions of one run: which cells each shows, and where."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from geostat.core.errors import listing
from geostat.plot.tables.markup import text
from geostat.template.report.publishing.document import (
    APPENDICES,
    Block,
    Cell,
    Code,
    Heading,
    Markdown,
    Prose,
    Section,
    Tabulation,
)
from geostat.template.report.publishing.merging import JointFigures, merged
from geostat.template.report.publishing.reading import read_chapter, read_joint_figures
from geostat.template.report.publishing.vocabulary import Vocabulary
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.workspace import Workspace

_DEPOSIT, _MODEL, _RESOURCE = "The deposit", "The model", "The resource"
# The sections of the technical edition: each one's title, its part, and the chapters that it gathers.
SECTIONS = {
    "index": ("Summary", "", ["summary"]),
    "author": ("The author's account", _DEPOSIT, ["author"]),
    "data": ("Data", _DEPOSIT, ["data"]),
    "qaqc": ("QA/QC", _DEPOSIT, ["qaqc"]),
    "geology": ("Geology", _DEPOSIT, ["geology"]),
    "statistics": ("Compositing and capping", _MODEL, ["statistics", "composition"]),
    "variograms": ("Variograms", _MODEL, ["variograms"]),
    "estimation": (
        "Estimation",
        _MODEL,
        ["estimation", "estimate", "transforms", "factors", "simulation", "resampling"],
    ),
    "validation": ("Validation", _MODEL, ["validation", "smoothing", "estimators", "truth"]),
    "prospects": ("Reasonable prospects", _RESOURCE, ["resources", "prospects"]),
    "classification": ("Classification", _RESOURCE, ["classification"]),
    "statement": ("Resource statement", _RESOURCE, ["statement", "sections", "profiles"]),
    "review": ("Another model", _RESOURCE, ["review"]),
    "changes": ("Changes since the last estimate", _RESOURCE, ["changes"]),
    "sensitivity": ("Sensitivity", _RESOURCE, ["sensitivity", "scenarios"]),
    "audit": ("Risks", _RESOURCE, ["audit"]),
    "drilling": ("Further drilling", _RESOURCE, ["drilling"]),
    "jorc": ("Checklist of estimation and reporting", APPENDICES, ["jorc"]),
    "files": ("Files, provenance and references", APPENDICES, ["exports", "files"]),
}
_IN_THE_TEXT = {"teaching", "detail"}.isdisjoint
_SECTION_OF = {role: name for name, (_, _, roles) in SECTIONS.items() for role in roles}


@dataclass(frozen=True)
class _Read:
    """A notebook, with the cells of each domain that it ran for, or of the study under no name."""

    chapter: Chapter
    title: str
    cells: dict[str, list[Cell]]
    figures: JointFigures
    vocabulary: Vocabulary | None
    """None where the words are the author's."""
    few: Sequence[str] = ()
    """The domains that a long table is cut down to."""

    def shown(self, is_shown: Callable[[frozenset[str]], bool], code: bool = False) -> list[Cell]:
        """Every domain together, of the cells whose tags are wanted."""
        kept = {
            domain: [_with_code(cell, code) for cell in cells if is_shown(cell.tags)]
            for domain, cells in self.cells.items()
        }
        return list(map(self._worded, _introduced(kept[""] if "" in kept else merged(kept, self.figures, self.few))))

    def tables_cut_down(self, few: Sequence[str]) -> list[Cell]:
        """Whole, as the technical edition's text has only these domains of them."""
        whole, short = (_tables(replace(self, few=own).shown(_IN_THE_TEXT)) for own in ((), few))
        return [Cell([table]) for table in whole if table not in short]

    def _worded(self, cell: Cell) -> Cell:
        if self.vocabulary is None or "as-written" in cell.tags:
            return cell
        return replace(cell, blocks=list(map(self.vocabulary.block, cell.blocks)))


def _tables(cells: list[Cell]) -> list[Block]:
    return [block for cell in cells for block in cell.blocks if isinstance(block, Tabulation)]


def arrange(workspace: Workspace, edition: str, vocabulary: Vocabulary) -> list[Section]:
    notebooks = _notebooks(workspace, vocabulary)
    sections = _teaching(notebooks) if edition == "teaching" else _technical(notebooks, workspace.state["drawn"])
    sections = [replace(each, cells=_without_empty_headings(each.cells)) for each in sections]
    sections[0].cells[:0] = _about_edits(workspace.chapters)
    return [section for section in sections if section.blocks() or section.name == "index"]


def _about_edits(chapters: list[Chapter]) -> list[Cell]:
    """It is no chapter's to say, since that chapter could be edited too."""
    sentences = []
    for verb, is_added in (("edited", False), ("added", True)):
        own = {
            f"{chapter.notebook}.ipynb": None
            for chapter in chapters
            if chapter.is_edited and chapter.is_added == is_added
        }
        if own:
            sentences.append(
                f"The author {verb} {'these chapters' if len(own) > 1 else 'this chapter'}: {listing(own, 99)}."
            )
    return [Cell([Prose([text(" ".join(sentences))], kind="notes")])] if sentences else []


def _notebooks(workspace: Workspace, vocabulary: Vocabulary) -> list[_Read]:
    """The summary first, and the domains' chapters in the order of the method."""
    domains, found = workspace.state["domains"], dict[str, _Read]()
    figures = {step.notebook: read_joint_figures(workspace, step) for step in workspace.figure_steps}
    for chapter in workspace.chapters:
        title, cells = read_chapter(workspace, chapter)
        domain = domains[chapter.domain] if chapter.domain is not None and len(domains) > 1 else ""
        words = None if chapter.is_added or chapter.role == "author" else vocabulary
        read = _Read(chapter, words(title) if words else title, {}, figures.get(chapter.notebook, {}), words)
        read = found.setdefault(chapter.notebook, read)
        read.cells[domain] = cells
    return sorted(found.values(), key=lambda read: read.chapter.role != "summary")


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
    for read in notebooks:
        role = read.chapter.role
        part = (sections[-1].part or _DEPOSIT) if read.chapter.is_added else SECTIONS[_SECTION_OF[role]][1]
        name = "index" if role == "summary" else role
        if any(other.name == name for other in sections):
            name += "-2"
        cells = read.shown({"technical"}.isdisjoint, code=role not in ("summary", "author"))
        sections.append(Section(name, read.title, _RESOURCE if role == "truth" else part, cells))
    return sections


def _technical(notebooks: list[_Read], drawn: Sequence[str]) -> list[Section]:
    gathered, moved = defaultdict[str, list[Section]](list), defaultdict[str, list[Cell]](list)
    added, last = defaultdict[str, list[Section]](list), "index"
    for read in notebooks:
        own = list[Cell]()
        for cell in replace(read, few=drawn).shown(_IN_THE_TEXT):
            targets = [name for name in SECTIONS if f"to-{name}" in cell.tags]
            (moved[targets[0]] if targets else own).append(cell)
        section = Section(read.chapter.role, read.title, "", own)
        if read.chapter.is_added:
            added[last].append(replace(section, part=SECTIONS[last][1] or _DEPOSIT))
            continue
        last = _SECTION_OF[read.chapter.role]
        if section.blocks():
            gathered[last].append(section)
    sections = []
    for name, (title, part, _) in SECTIONS.items():
        sections += [Section(name, title, part, [*moved[name], *_as_subsections(gathered[name])]), *added[name]]
    return [*sections, *_details(notebooks, drawn)]


def _as_subsections(chapters: list[Section]) -> Iterator[Cell]:
    """The first goes on from the section's own heading, unless its title is one of the section's methods."""
    for chapter in chapters:
        if chapter is chapters[0] and not (chapter.name == "estimation" and len(chapters) > 1):
            yield from chapter.cells
        else:
            yield Cell([Heading(2, chapter.title)])
            yield from map(_demoted, chapter.cells)


def _demoted(cell: Cell) -> Cell:
    blocks = [Heading(each.level + 1, each.markdown) if isinstance(each, Heading) else each for each in cell.blocks]
    return replace(cell, blocks=blocks)


def _details(notebooks: list[_Read], drawn: Sequence[str]) -> Iterator[Section]:
    """For the HTML alone."""
    cells = [Cell([Markdown("These figures and tables support the report, and are not in its printed form.")])]
    for read in notebooks:
        shown = read.shown(lambda tags: "detail" in tags and "teaching" not in tags)
        if len(read.cells) > len(drawn):
            shown = [*read.tables_cut_down(drawn), *shown]
        if any(cell.blocks for cell in shown):
            cells += [Cell([Heading(2, read.title)]), *map(_demoted, shown)]
    if cells[1:]:
        yield Section("detail", "Detail", APPENDICES, cells, is_printed=False)
