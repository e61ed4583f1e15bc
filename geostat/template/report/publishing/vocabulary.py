"""The chapters serve coal and metal alike. A report gets the words of its own trade."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from geostat.plot.labels import capitalised
from geostat.plot.tables.markup import text
from geostat.plot.tables.table_data import TableData
from geostat.template.report.publishing.document import (
    Block,
    Figure,
    Heading,
    Markdown,
    Prose,
    Slot,
    Tabulation,
    literal,
)

_OF_COAL = {"grade": "quality", "grades": "qualities", "mineralised material": "coal"}
_OF_STACKED_COAL = {"domain": "seam", "domains": "seams"}
_OF_METAL = {"seam": "layer", "seams": "layers", "quality": "grade", "qualities": "grades"}
_OF_METAL |= {"ply": "interval", "plies": "intervals", "coal": "mineralised material"}
# Terms of their own, and then tags, formulas, code, quotations, keys and files' names.
_KEPT = ["[Kk]riging quality", "<[^>]*>", r"\$\$.*?\$\$", "`[^`]*`", r"&#x27;\w+&#x27;", r"'\w+'", r"[\w-]+(?:\.\w+)+"]
_COLUMNS_OF_PROSE = ("Finding", "From the run")


class Vocabulary:
    def __init__(self, is_coal: bool, has_stacked_seams: bool, users_words: Iterable[str]) -> None:
        words = (_OF_COAL | (_OF_STACKED_COAL if has_stacked_seams else {})) if is_coal else _OF_METAL
        self._words: Mapping[str, str] = words | {capitalised(old): capitalised(new) for old, new in words.items()}
        ours = rf"\b(?:{'|'.join(self._words)})\b"
        at_risk = [phrase for phrase in users_words if re.search(ours, phrase)]
        forms = {form for phrase in at_risk for form in (phrase, capitalised(phrase), text(phrase), literal(phrase))}
        kept = [*map(re.escape, sorted(forms, key=len, reverse=True)), *_KEPT]
        self._pattern = re.compile(f"{'|'.join(kept)}|({ours})", re.DOTALL)

    def __call__(self, words: str) -> str:
        return self._pattern.sub(lambda found: self._words[found[1]] if found[1] else found[0], words)

    def block(self, block: Block) -> Block:
        match block:
            case Heading():
                return replace(block, markdown=self(block.markdown))
            case Markdown():
                return replace(block, source=self(block.source))
            case Prose():
                return replace(block, items=list(map(self, block.items)))
            case Figure() | Slot():
                return replace(block, caption=self(block.caption))
            case Tabulation():
                return replace(block, data=self._table(block.data))
        return block

    def _table(self, data: TableData) -> TableData:
        """Its cells are names and numbers, but in the columns of prose."""
        rows = [
            [self(str(cell)) if name in _COLUMNS_OF_PROSE else cell for name, cell in zip(data.head, row, strict=True)]
            for row in data.rows
        ]
        return replace(data, caption=self(data.caption), head=list(map(self, data.head)), rows=rows)
