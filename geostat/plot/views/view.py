"""What each of the library's results shows of itself: a table, and its figures by kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, NamedTuple

import pandas as pd

from geostat.core.errors import require_choice
from geostat.mining.blocks.grades import Grade
from geostat.plot.canvas import drawn
from geostat.plot.labels import Labels, labels_for
from geostat.plot.tables.markup import Html

_MOST_ROWS = 40


class View(NamedTuple):
    """The first of the `figures` is the default."""

    table: Callable[[], Html]
    figures: Mapping[str, Callable[[], Any]]


@dataclass(frozen=True)
class Several:
    """Figures that a notebook shows one after another."""

    parts: list[Any]

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(*self.parts)


@singledispatch
def view(result: object) -> View:
    raise TypeError(f"{type(result).__name__} has no view.")


def _view(result: object) -> View:
    from geostat.plot.views import controls, estimates, geology, models, resources, samples  # noqa: F401 - they register

    return view(result)


def tabulate(result: object) -> Html:
    return _view(result).table()


def plot(result: object, ax: Any, kind: str | None) -> Any:
    figures = _view(result).figures
    return drawn(figures[require_choice(kind or next(iter(figures)), figures, "kind of figure")], ax)


def grade_labels(grades: Mapping[str, Grade], length_unit: str) -> Labels:
    units = {name: each.unit for name, each in grades.items()} | {"thickness": length_unit}
    return labels_for({"units": units, "length_unit": length_unit})


def shortened(frame: pd.DataFrame, caption: str) -> tuple[pd.DataFrame, str]:
    step = -(-len(frame) // _MOST_ROWS) or 1
    return frame.iloc[::step], f"{caption} One row in {step} is shown." if step > 1 else caption
