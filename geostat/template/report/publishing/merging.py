"""What a chapter showed for each domain, as one: domains become rows of a table, and panels of a figure."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from geostat.core.errors import listing
from geostat.plot.tables.markup import text
from geostat.plot.tables.table_data import TableData, joined
from geostat.template.report.publishing.document import (
    Block,
    Cell,
    Code,
    Figure,
    Heading,
    Prose,
    Slot,
    Tabulation,
    literal,
)
from geostat.template.report.publishing.reading import as_figure

_SENTENCE_END = re.compile(r"(?<=[^A-Z]\.) (?=[A-Z])")
_ROWS_ON_A_PAGE = 50
JointFigures = Mapping[str, list[dict[str, Any]]]


def merged(by_domain: Mapping[str, list[Cell]], figures: JointFigures, few: Collection[str] = ()) -> list[Cell]:
    """The same notebook's cells, from each domain's run of it. A long table of every domain keeps only the `few`."""
    cells = []
    for alike in zip(*by_domain.values(), strict=True):
        outputs = {name: cell.blocks for name, cell in zip(by_domain, alike, strict=True)}
        cells.append(replace(alike[0], blocks=list(_outputs(outputs, figures, few))) if alike[0].is_code else alike[0])
    return cells


def _outputs(by_domain: Mapping[str, list[Block]], figures: JointFigures, few: Collection[str]) -> Iterator[Block]:
    groups: dict[tuple[Any, ...], dict[str, Any]] = defaultdict(dict)
    for domain, blocks in by_domain.items():
        seen = Counter[tuple[Any, ...]]()
        for block in blocks:
            seen[_kind(block)] += 1
            groups[_kind(block), seen[_kind(block)]][domain] = block
    for alike in groups.values():
        # A table that only some domains have, such as that of failed checks, lists exceptions, and stays whole.
        kept = few if len(alike) == len(by_domain) else ()
        match next(iter(alike.values())):
            case Code() | Heading() as first if all(block == first for block in alike.values()):
                yield first
            case Slot() as slot:
                for page, output in enumerate(figures[slot.name]):
                    yield replace(as_figure(output, slot.caption), continues=page > 0)
            case Figure():
                for name, figure in alike.items():
                    yield replace(figure, caption=f"{literal(name)}. {figure.caption}")
            case Tabulation():
                yield _rows({name: block.data for name, block in alike.items()}, kept)
            case Prose(row=TableData()) if len(alike) > 1:
                yield _rows({name: prose.row for name, prose in alike.items()}, kept)
            case Prose():
                yield from _prose(alike, len(by_domain))
            case _:
                for name, block in alike.items():
                    yield from (Prose([_named([name], "")]), block)


def _kind(block: Block) -> tuple[Any, ...]:
    match block:
        case Slot():
            return Slot, block.name
        case Tabulation():
            return Tabulation, _SENTENCE_END.split(block.data.caption)[0]
        case Prose():
            return Prose, block.kind, block.row and block.row.caption
    return (type(block),)


def _named(domains: list[str], markup: str) -> str:
    names = text(listing(domains, 99))
    return f"<strong>{names}:</strong> {markup}" if markup else f"<strong>{names}</strong>"


def _prose(by_domain: Mapping[str, Prose], domains: int) -> Iterator[Prose]:
    """What holds for every domain is said once, and the rest under the names of those that it holds for."""
    where: dict[str, list[str]] = defaultdict(list)
    for name, prose in by_domain.items():
        for item in prose.items:
            for part in [item] if prose.is_list else _SENTENCE_END.split(item):
                if name not in where[part]:
                    where[part].append(name)
    first, own = next(iter(by_domain.values())), defaultdict[tuple[str, ...], list[str]](list)
    for part, names in where.items():
        own[tuple(names)].append(part)
    if common := own.pop(tuple(by_domain), None) if len(by_domain) == domains > 1 else None:
        yield replace(first, items=common if first.is_list else [" ".join(common)], row=None)
    if own:
        items = [_named(list(names), " ".join(parts)) for names, parts in own.items()]
        yield replace(first, items=items, is_list=len(items) > 1, row=None)


def _rows(by_domain: Mapping[str, TableData], few: Collection[str]) -> Tabulation:
    """The caption says once what holds for every domain."""
    kept = {name: table for name, table in by_domain.items() if name in few}
    if 0 < len(kept) < len(by_domain) and sum(len(table.rows) for table in by_domain.values()) > _ROWS_ON_A_PAGE:
        short = _rows(kept, ()).data
        note = f"For {len(kept)} of the {len(by_domain)} domains; the HTML's appendix of detail has them all."
        return Tabulation(replace(short, caption=f"{short.caption} {note}"))
    sentences = {name: _SENTENCE_END.split(table.caption) for name, table in by_domain.items()}
    common = [
        sentence for sentence in next(iter(sentences.values())) if all(sentence in own for own in sentences.values())
    ]
    others = {name: " ".join(sentence for sentence in own if sentence not in common) for name, own in sentences.items()}
    return Tabulation(
        joined(by_domain, " ".join([*common, *(f"{name}: {rest}" for name, rest in others.items() if rest)]))
    )
