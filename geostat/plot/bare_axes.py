"""Axes that make no ticks until one is asked for.

Making the first tick of each kind is half the time of new axes, and a run's figures seldom use them: `Picture` draws
plain axes itself. A tick takes its look from the style in force when it is made, so these are for runs alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis


class _Sparing(Axis):
    @contextmanager
    def _making_none(self) -> Iterator[None]:
        unmade = {"majorTicks", "minorTicks"} - vars(self).keys()
        vars(self).update({name: [] for name in unmade})
        try:
            yield
        finally:
            for name in unmade:
                vars(self).pop(name, None)

    def set_tick_params(self, *given: Any, **named: Any) -> None:
        with self._making_none():
            super().set_tick_params(*given, **named)

    def set_clip_path(self, *given: Any, **named: Any) -> None:
        with self._making_none():
            super().set_clip_path(*given, **named)


class _Across(_Sparing, XAxis):
    pass


class _Up(_Sparing, YAxis):
    pass


class BareAxes(Axes):
    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _Across(self, clear=False), _Up(self, clear=False)
        for side, axis in (("bottom", self.xaxis), ("top", self.xaxis), ("left", self.yaxis), ("right", self.yaxis)):
            self.spines[side].register_axis(axis)

    def clear(self) -> None:
        super().clear()
        # A spine takes its place when a tick first asks for it.
        for spine in self.spines.values():
            spine.get_spine_transform()
