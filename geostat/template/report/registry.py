"""Functions that a chapter reaches by name, through its run.

Each takes what the chapter passes it, and then by keyword the results that it needs. `ChapterRun` supplies those: a
parameter has the name under which its value was saved, and ends in `_by_domain` for every domain's.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from geostat.core.errors import require_choice

Function = TypeVar("Function", bound=Callable[..., Any])


class Registry(dict[str, Callable[..., Any]]):
    def __init__(self, noun: str) -> None:
        self.noun = noun

    def __call__(self, function: Function) -> Function:
        """A function is known by its own name, with spaces between the words."""
        self[function.__name__.replace("_", " ")] = function
        return function

    def named(self, name: str) -> Callable[..., Any]:
        return self[require_choice(name, self, self.noun)]


derived = Registry("derived result")
exhibit = Registry("exhibit")
export = Registry("export")
option = Registry("call that a study sets")
review = Registry("review")
