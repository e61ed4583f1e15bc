"""What a chapter showed for each domain, as one: domains become rows of a table, and panels of a figure."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from geostat.core.errors import listing
from geostat.plot.labels import NOTICE_COLOUR
from geostat.plot.tables.markup import text
from geostat.plot.tables.table_layout import Table
from geostat.template.report.publishing.document import TEXT_WIDTH, Block, Cell, Code, Figure, Prose, Tabulation

# Found without importing matplotlib, which the command itself has no use for.
FONTS = Path(str(getattr(find_spec("matplotlib"), "origin", ""))).parent / "mpl-data" / "fonts" / "ttf"
_SENTENCE_END = re.compile(r"(?<=[^A-Z]\.) (?=[A-Z])")
_MASS = re.compile(r"(.*\()(k|M)?((?:t|st|oz|lb)\))")
_POWERS = {None: 0, "k": 3, "M": 6}
_NAME_HEIGHT, _TALLEST = 0.17, 5.9


def merged(by_domain: Mapping[str, list[Cell]]) -> list[Cell]:
    """The same notebook's cells, from each domain's run of it."""
    cells = []
    for alike in zip(*by_domain.values(), strict=True):
        outputs = {name: cell.blocks for name, cell in zip(by_domain, alike, strict=True)}
        cells.append(replace(alike[0], blocks=list(_outputs(outputs))) if alike[0].is_code else alike[0])
    return cells


def _outputs(by_domain: Mapping[str, list[Block]]) -> Iterator[Block]:
    groups: dict[tuple[Any, ...], dict[str, Any]] = defaultdict(dict)
    for domain, blocks in by_domain.items():
        for block in blocks:
            kind = _kind(block)
            groups[*kind, sum(key[:-1] == kind and domain in each for key, each in groups.items())][domain] = block
    for alike in groups.values():
        match next(iter(alike.values())):
            case Code() as code:
                yield code
            case Figure():
                yield from _panels(alike)
            case Tabulation():
                yield Tabulation(_rows({name: each.table for name, each in alike.items()}))
            case Prose(row=Table()) if len(alike) > 1:
                yield Tabulation(_rows({name: each.row for name, each in alike.items()}))
            case Prose():
                yield from _prose(alike, len(by_domain))
            case _:
                yield from (part for name, each in alike.items() for part in (Prose([_named([name], "")]), each))


def _kind(block: Block) -> tuple[Any, ...]:
    match block:
        case Figure():
            return Figure, block.caption
        case Tabulation():
            return Table, _SENTENCE_END.split(block.table.caption)[0]
        case Prose():
            return Prose, block.kind, block.row and block.row.caption
    return (type(block),)


def _named(domains: list[str], markup: str) -> str:
    return f"<strong>{text(listing(domains, 99))}{':' * bool(markup)}</strong> {markup}".strip()


def _prose(by_domain: Mapping[str, Prose], domains: int) -> Iterator[Prose]:
    """What holds for every domain is said once, and the rest under the names of those that it holds for."""
    where: dict[str, list[str]] = defaultdict(list)
    for name, prose in by_domain.items():
        for item in prose.items:
            for part in [item] if prose.is_list else _SENTENCE_END.split(item):
                where[part] += [name] * (name not in where[part])
    first, own = next(iter(by_domain.values())), defaultdict[tuple[str, ...], list[str]](list)
    for part, names in where.items():
        own[tuple(names)].append(part)
    if common := own.pop(tuple(by_domain), None) if len(by_domain) == domains > 1 else None:
        yield replace(first, items=common if first.is_list else [" ".join(common)], row=None)
    if own:
        items = [_named(list(names), " ".join(parts)) for names, parts in own.items()]
        yield replace(first, items=items, is_list=len(items) > 1, row=None)


def _rows(by_domain: Mapping[str, Table]) -> Table:
    tables = dict(zip(by_domain, _in_one_unit(list(by_domain.values())), strict=True))
    head = list[str]()
    for table in tables.values():
        for place, name in enumerate(table.head):
            if head.count(name) < table.head[: place + 1].count(name):
                head.insert(head.index(table.head[place - 1]) + 1 if place else 0, name)
    rows = []
    for domain, table in tables.items():
        for row in table.rows:
            cells = list(zip(table.head, row, strict=True))
            own = [next((cells.pop(i)[1] for i, (n, _) in enumerate(cells) if n == name), "–") for name in head]
            rows.append([domain, *own])
    sentences = {name: _SENTENCE_END.split(each.caption) for name, each in tables.items()}
    common = [each for each in next(iter(sentences.values())) if all(each in own for own in sentences.values())]
    others = {name: " ".join(each for each in own if each not in common) for name, own in sentences.items()}
    caption = " ".join([*common, *(f"{name}: {rest}" for name, rest in others.items() if rest)])
    return Table(caption, ["Domain", *head], rows, [bold for table in tables.values() for bold in table.strong])


def _in_one_unit(tables: list[Table]) -> Iterator[Table]:
    """Each domain chose the multiple of a tonne that suits it, and a column can have only one: the least."""
    masses = [found for table in tables for name in table.head if (found := _MASS.fullmatch(name))]
    for table in tables:
        head, rows = list(table.head), [list(row) for row in table.rows]
        for place, name in enumerate(table.head):
            if (own := _MASS.fullmatch(name)) and table.is_numeric(place):
                least = min((each for each in masses if each[1] + each[3] == own[1] + own[3]), key=_power)
                head[place] = least[0]
                for row in rows:
                    row[place] = _times_ten_to(_power(own) - _power(least), row[place])
        yield replace(table, head=head, rows=rows)


def _power(heading: re.Match[str]) -> int:
    return _POWERS[heading[2]]


def _times_ten_to(power: int, numbers: str) -> str:
    if "%" in numbers:
        return numbers
    return re.sub(r"\d[\d,]*\.?\d*", lambda each: f"{Decimal(each[0].replace(',', '')).scaleb(power):,f}", numbers)


def _panels(by_domain: Mapping[str, Figure]) -> Iterator[Figure]:
    """Side by side as far as they fit, and then on further pages. A legend that they share is shown once a page."""
    first = next(iter(by_domain.values()))
    images = {name: Image.open(io.BytesIO(each.png)).convert("RGB") for name, each in by_domain.items()}
    dpi, key = next(iter(images.values())).width / first.inches[0], None
    legends = [_legend(images[name], each.legend) for name, each in by_domain.items()]
    if first.legend and len({(each.size, each.tobytes()) for each in map(_trimmed, legends)}) == 1:
        key = _trimmed(legends[0])
        images = {name: each.crop((0, 0, each.width, each.height - first.legend)) for name, each in images.items()}
    images = {name: _trimmed(each.crop((0, first.notice, *each.size))) for name, each in images.items()}
    gap, heading = round(0.1 * dpi), round(_NAME_HEIGHT * dpi)
    width, height = (max(each.size[axis] for each in images.values()) + gap for axis in (0, 1))
    columns = max(min(int((TEXT_WIDTH * dpi + gap) // width), len(images)), 1)
    lines = -(-len(images) // columns)
    pages = -(-lines // max(int((_TALLEST * dpi - first.legend) // (height + heading)), 1))
    names, step = list(images), -(-lines // pages) * columns
    font = ImageFont.truetype(FONTS / "DejaVuSans-Bold.ttf", 8.5 / 72 * dpi)
    small = ImageFont.truetype(FONTS / "DejaVuSans.ttf", 7.5 / 72 * dpi)
    for start in range(0, len(names), step):
        shown = names[start : start + step]
        foot = -(-len(shown) // columns) * (height + heading)
        size = (
            max(min(columns, len(shown)) * width - gap, key.width if key else 0),
            foot + (key.height if key else -gap),
        )
        sheet, png = Image.new("RGB", size, "white"), io.BytesIO()
        for place, name in enumerate(shown):
            x, y = place % columns * width, place // columns * (height + heading)
            ImageDraw.Draw(sheet).text((x, y), " ".join(name.split()), "#084c8d", font)
            sheet.paste(images[name], (x, y + heading))
        if first.notice:
            ImageDraw.Draw(sheet).text((sheet.width, 0), "Synthetic data", NOTICE_COLOUR, small, anchor="ra")
        if key:
            sheet.paste(key, ((sheet.width - key.width) // 2, foot))
        sheet.save(png, "png", compress_level=3, dpi=(dpi, dpi))
        yield Figure(png.getvalue(), first.caption, (sheet.width / dpi, sheet.height / dpi), continues=start > 0)


def _legend(image: Image.Image, height: int) -> Image.Image:
    return image.crop((0, image.height - max(height, 1), image.width, image.height))


def _trimmed(image: Image.Image) -> Image.Image:
    return image.crop(image.convert("L").point(lambda level: 255 - level).getbbox())
