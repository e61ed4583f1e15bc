"""Progress and the time left, for whoever is listening: a notebook, or the command that runs it."""

import time
from collections.abc import Callable

listeners: list[Callable[[str], object]] = []


def tell(text: str) -> None:
    for listener in listeners:
        listener(text)


class Progress:
    def __init__(self, label: str, total: int) -> None:
        self.label, self.total = label, total
        self.done = 0
        self.started = time.monotonic()
        if total:
            self._report()

    def advance(self) -> None:
        self.done += 1
        self._report()

    def _report(self) -> None:
        text = f"{self.label}: {self.done} of {self.total}"
        if 0 < self.done < self.total:
            left = (time.monotonic() - self.started) / self.done * (self.total - self.done)
            text += f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
        tell(text)
