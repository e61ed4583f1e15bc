"""Progress and the time left, for whoever is listening: a notebook, or the command that runs it."""

import time
from collections.abc import Callable

listeners: list[Callable[[str], object]] = []


def tell(text: str) -> None:
    for listener in listeners:
        listener(text)


class Progress:
    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.started = label, total, time.monotonic()
        if total:
            self.update(0)

    def update(self, done: int) -> None:
        text = f"{self.label}: {done} of {self.total}"
        if 0 < done < self.total:
            left = (time.monotonic() - self.started) / done * (self.total - done)
            text += f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
        tell(text)
