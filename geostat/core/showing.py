"""How a result shows itself: as a short text, as a table in Jupyter, and as a figure.

The drawing is in `geostat.plot.views`, which is loaded only when it is needed, so that no numerics wait for it.
"""

from collections.abc import Callable
from typing import Any


def _shown() -> Any:
    from geostat.plot.views import view

    return view


class Shown:
    __slots__ = ()

    def plot(self, ax: Any = None, *, kind: str | None = None) -> Any:
        """Draw it as a new figure, or on `ax`. Several panels share the room of one `ax`, or take a list of them."""
        return _shown().plot(self, ax, kind)

    def __repr__(self) -> str:
        return str(_shown().tabulate(self).plain)

    def _repr_html_(self) -> str:
        return str(_shown().tabulate(self).markup)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """Jupyter would otherwise have the table made twice."""
        table = _shown().tabulate(self)
        return {"text/plain": table.plain, "text/html": table.markup}


class ShownData:
    """The same for a DataFrame or a Dataset, while it has its `_needed` columns. Its own plots stay within reach."""

    __slots__ = ()
    _needed: tuple[str, ...] = ()

    def _is_whole(self) -> bool:
        return len(self) > 0 and all(name in self for name in self._needed)  # type: ignore[arg-type, operator]

    @property
    def plot(self) -> Any:
        return _Plots(super().plot, lambda ax: _shown().plot(self, ax, None)) if self._is_whole() else super().plot  # type: ignore[misc]

    def __repr__(self) -> str:
        return str(_shown().tabulate(self).plain) if self._is_whole() else super().__repr__()

    def _repr_html_(self) -> Any:
        return _shown().tabulate(self).markup if self._is_whole() else super()._repr_html_()  # type: ignore[misc]


class _Plots:
    def __init__(self, native: Any, own: Callable[[Any], Any]) -> None:
        self._native, self._own = native, own

    def __call__(self, ax: Any = None, **options: Any) -> Any:
        return self._native(ax=ax, **options) if options else self._own(ax)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._native, name)
