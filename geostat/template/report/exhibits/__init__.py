"""The report's standard figures, tables and sentences, by the names under which a chapter shows them.

Each takes the run, and then what the chapter passes. One that does not apply to a study gives nothing. Those that
state a finding also record it. A name, once released, stays.
"""

from collections.abc import Callable
from typing import Any

from geostat.template.report.exhibits import closing, deposit, geology, model, orebody, prospects, resource, summary

EXHIBITS: dict[str, Callable[..., Any]] = {
    name.replace("_", " "): function
    for module in (deposit, geology, orebody, model, resource, prospects, closing, summary)
    for name, function in vars(module).items()
    if getattr(function, "__module__", None) == module.__name__ and not name.startswith("_")
}
