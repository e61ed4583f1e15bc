"""A table of texts, and how its columns are set: the same in every format."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

PAGE = 112.0
"""The letters that a line of a printed table holds. Widths here are in letters."""
_PADDING, _LONGEST_WORD, _NARROWEST_PROSE = 2.2, 22, 24
_IN_A_NUMBER = set("0123456789,.–−+<>() %∞±°")
_PLAIN_NUMBER = re.compile(r"[−+<]?[\d,]+(\.\d+)?")
_BOLD, _SMALLEST_SCALE = 1.1, 0.87


@lru_cache(maxsize=10_000)
def _width(text: str) -> float:
    """Near enough for any usual font."""
    return sum(
        0.6
        if each in " .,:;()/fijlrtI'\N{NO-BREAK SPACE}"
        else 1.8
        if each in "MWmw%+" or each > "\u2e7f"
        else 1.35
        if each.isupper()
        else 1.02
        for each in text
    )


@dataclass(frozen=True)
class Table:
    caption: str
    head: list[str]
    rows: list[list[str]]
    strong: list[bool] = field(default_factory=list)
    """For each row, whether it is bold."""
    room: float = PAGE

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows]

    def is_numeric(self, place: int) -> bool:
        return any(self.column(place)) and all(set(each) <= _IN_A_NUMBER for each in self.column(place))

    def is_bold(self, row: int, place: int) -> bool:
        return self.strong[row] or self.rows[row][place] in ("fails", "Not answered.")

    def paddings(self, place: int) -> list[str]:
        """What each number lacks on its right, as unseen text, for the decimal points to line up."""
        numbers = [_PLAIN_NUMBER.fullmatch(each) for each in self.column(place)]
        if not all(number or len(each) < 2 for number, each in zip(numbers, self.column(place), strict=True)):
            return [""] * len(numbers)
        decimals = [len(each[1] or "") if each else None for each in numbers]
        longest = ".".ljust(most := max(filter(None, decimals), default=0), "0")[:most]
        return ["" if count is None else longest[count:] for count in decimals]

    def _needs(self, place: int) -> tuple[float, float, float]:
        """The least width of a column; that at which its usual cells do not wrap; and that at which nothing does."""
        cells = [each + padding for each, padding in zip(self.column(place), self.paddings(place), strict=True)]
        sizes, heading = [_width(each) for each in cells if each] or [0.0], self.head[place]
        whole, word = max(sizes), min(max(map(_width, " ".join(cells).split(" "))), _LONGEST_WORD)
        least = whole if self.is_numeric(place) else max(word, min(whole, _NARROWEST_PROSE if whole > 32 else 14))
        least = max(least, min(_BOLD * max(map(_width, heading.split(" "))), _LONGEST_WORD))
        usual = max(least, whole if whole < 32 else min(whole, 1.2 * sum(sizes) / len(sizes)))
        padding = _PADDING + (place > 0 and not self.is_numeric(place))
        return least + padding, usual + padding, max(usual, whole, min(_BOLD * _width(heading), 24)) + padding

    def widths(self) -> list[float]:
        least, usual, best = zip(*map(self._needs, range(len(self.head))), strict=True)
        if sum(least) > self.room:
            return [each * self.room / sum(least) for each in least]
        lows, highs = (least, usual) if sum(usual) > self.room else (usual, best)
        share = min((self.room - sum(lows)) / ((sum(highs) - sum(lows)) or 1), 1)
        return [low + (high - low) * share for low, high in zip(lows, highs, strict=True)]

    def lines(self) -> int:
        """About how many it takes, once its cells wrap."""
        scale = self.scale()
        room = [max(width / scale - _PADDING, 1) for width in self.widths()]
        wrapped = (
            [_width(each) / width for each, width in zip(row, room, strict=True)] for row in [self.head, *self.rows]
        )
        return sum(math.ceil(max(*row, 1) - 0.01) for row in wrapped)

    def scale(self) -> float:
        """Of its letters: a table that is a little too wide is set smaller."""
        return min(self.room / sum(self._needs(place)[0] for place in range(len(self.head))), 1.0)

    def parts(self) -> list["Table"]:
        """One that is too wide for the page is split, and each part repeats the columns that name the rows."""
        count, least = len(self.head), [self._needs(place)[0] for place in range(len(self.head))]
        keys = max(next((place for place in range(min(count, 3)) if self.is_numeric(place)), min(count - 1, 3)), 1)
        for pieces in range(1, count - keys + 1):
            size = -(-(count - keys) // pieces)
            groups = [[*range(keys), *range(start, min(start + size, count))] for start in range(keys, count, size)]
            if all(sum(least[place] for place in group) <= self.room / _SMALLEST_SCALE for group in groups):
                return [self._of(group) for group in groups]
        return [self]

    def _of(self, places: list[int]) -> "Table":
        rows = [[row[place] for place in places] for row in self.rows]
        return replace(self, head=[self.head[place] for place in places], rows=rows)
