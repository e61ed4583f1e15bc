"""Figures and tables get the same numbers in every format, and the words before them refer to them."""

import re
from collections import Counter
from collections.abc import Sequence

from geostat.core.errors import listing
from geostat.template.report.publishing.document import Block, Exhibit, Heading, Markdown, Prose, Section


def number(sections: list[Section]) -> None:
    counts = Counter[str]()
    for section in sections:
        words: Markdown | Prose | None = None
        for cell in (each for each in section.cells if "html-only" not in each.tags):
            blocks = list[Block]()
            for block in cell.blocks:
                if isinstance(block, Heading):
                    words = None
                elif isinstance(block, Markdown):
                    words = block if _can_refer(block) else None
                elif isinstance(block, Prose) and not words and _can_refer(block):
                    words = block
                elif isinstance(block, Exhibit):
                    counts[block.noun] += not block.continues
                    block.number = counts[block.noun]
                    if section.is_printed and not block.continues:
                        if words is None:
                            blocks.append(words := Prose([""]))
                        words.refers_to.append(block)
                blocks.append(block)
            cell.blocks = blocks


def _can_refer(words: Markdown | Prose) -> bool:
    """It ends in a plain sentence."""
    if isinstance(words, Prose):
        return not words.is_list and words.kind in ("", "lead") and words.items[-1].endswith(".")
    last = words.source.rpartition("\n\n")[2]
    return last.endswith(".") and not re.search(r"(?m)^(\s|[-*+>|<]|\d+\. |```|\$\$)", last)


def referring(words: str, exhibits: Sequence[Exhibit]) -> str:
    """Markdown or HTML that ends in a full stop, or is empty, with links to these."""
    links = listing((f'<a href="#{each.anchor}">{each.name}</a>' for each in exhibits), 99)
    return words if not exhibits else f"{words[:-1]} ({links})." if words else f"See {links}."


def prose_markup(prose: Prose) -> str:
    items = [*prose.items[:-1], referring(prose.items[-1], prose.refers_to)]
    if prose.is_list:
        tag = "ol" if prose.kind == "ranked" else "ul"
        return f"<{tag}>{''.join(f'<li>{each}</li>' for each in items)}</{tag}>"
    return "".join(f"<p>{each}</p>" for each in items)
