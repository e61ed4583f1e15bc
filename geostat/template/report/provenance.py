"""The settings of a study, as its report prints them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from geostat.plot.tables.markup import Html, table
from geostat.template.study.inputs import file_name

MARK = "checksums"


@dataclass(frozen=True, repr=False)
class Checksums(Html):
    """Marked, so that the report can put the current ones in their place."""

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, bool]]:
        return {"text/html": self.markup}, {MARK: True}


def checksums(inputs: Mapping[str, Any]) -> Checksums:
    rows = [(file_name(name), each["sha256"]) for name, each in inputs.items()]
    shown = table(pd.DataFrame(rows, columns=["file", "SHA-256"]), "The inputs, with their checksums.")
    return Checksums(shown.markup, shown.plain)


def flattened(value: Any, key: str = "", files: bool = False) -> Iterable[tuple[str, str]]:
    """Dotted keys with their values. A file is shown by its name alone; with `files`, any value may be one."""
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, each in value.items():
            yield from flattened(each, f"{key}.{name}" if key else name, files)
    elif value is None and files:
        yield key, "the default"
    elif value not in (None, [], ""):
        items = [
            f"{each:.10g}" if isinstance(each, float) else str(each).lower() if isinstance(each, bool) else str(each)
            for each in (value if isinstance(value, list) else [value])
        ]
        yield (
            key,
            ", ".join(
                file_name(each) if key.endswith((".file", "earlier_run")) or (files and "." in each) else each
                for each in items
            ),
        )


def settings_used(document: Mapping[str, Any]) -> Html:
    lines = {
        section: "; ".join(
            f"{key}: {value}" if key else value
            for key, value in flattened(each, files=section == "scenarios")
            if not key.endswith(("sha256", "url", "note"))
        )
        for section, each in document.items()
    }
    frame = pd.Series({section: line for section, line in lines.items() if line}).to_frame("settings")
    caption = (
        "The study file's settings, defaults included. Those that follow from the samples are given in their chapters. "
        "So is whatever an edited chapter sets, which then holds in the place of these."
    )
    return table(frame, caption, index="Section")
