"""In the HTML, a section or a file of results that a sentence names is a link."""

import re
from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import quote

from geostat.template.report.publishing.document import Block, Markdown, Prose, Section

_ALREADY_MARKED = r"<a\b.*?</a>|<[^>]*>|`[^`]*`|\[[^]]*\]\([^)]*\)"


class Links:
    def __init__(self, sections: Sequence[Section], files: Sequence[str]) -> None:
        self._targets = {section.title: f"{section.name}.html" for section in sections[1:]}
        titles = "|".join(map(re.escape, sorted(self._targets, key=len, reverse=True)))
        self._targets |= {name: f"results/{quote(name)}" for name in files}
        names = "|".join(map(re.escape, files))
        after_a_pointer = r"(?:(?<=[Uu]nder )|(?<=under Data and ))"
        self._pattern = re.compile(rf"{_ALREADY_MARKED}|({after_a_pointer}(?:{titles})\b|(?<![\w/.-])(?:{names})\b)")

    def within(self, block: Block, section: Section) -> Block:
        def linked(found: re.Match[str]) -> str:
            target = self._targets.get(found[1] or "")
            return f'<a href="{target}">{found[1]}</a>' if target and target != f"{section.name}.html" else found[0]

        if isinstance(block, Prose):
            return replace(block, items=[self._pattern.sub(linked, item) for item in block.items])
        return replace(block, source=self._pattern.sub(linked, block.source)) if isinstance(block, Markdown) else block
