"""The run folders of version 0.3 and earlier, whose records list their inputs but not the files that they wrote."""

from pathlib import Path
from typing import Any

_TABLES = """
statement statement_by_method waterfall sensitivity nested_pits pits diluted grade_tonnage realizations benches blocks
scenarios scenario_curves estimators verdicts drill_spacing next_holes intercepts findings changes changes_waterfall
changes_inputs
"""
_PAGES = """
index author data geology statistics composition variograms estimation transforms factors simulation resampling
validation estimators resources prospects classification statement changes sensitivity sections scenarios truth audit
drilling jorc files search genindex detail detail-[0-9]* *-2 own-*
"""
_RESULTS = [
    *(f"results/{name}.csv" for name in _TABLES.split()),
    *(f"results/blocks{number}.{ending}" for number in ("", "-[0-9]*") for ending in ("gslib", "nc", "vtu", "omf")),
    *(f"results/{name}.{ending}" for name in ("pit", "solid", "solid-[0-9]*") for ending in ("obj", "dxf")),
    "results/tables.xlsx",
    "results/layers.gpkg",
    "results/maps/*.tif",
    "report.pdf",
    "report.docx",
]
_HTML = [
    *(f"{name}.html" for name in _PAGES.split()),
    *_RESULTS,
    *("_static/**/*", "_images/*", "_sphinx_design_static/*", "searchindex.js", "objects.inv", ".nojekyll"),
]
WORK_FOLDERS = ("saved", "results")
"""What they kept in `work`, and no later version does."""


def files_of_an_unlisted_run(folder: Path, record: dict[str, Any]) -> dict[str, str | None]:
    """With their digests where those are known. Without one a file is set aside, and never deleted."""
    patterns = [*_RESULTS, *(f"html/{pattern}" for pattern in _HTML)]
    paths = [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]
    copies = [copy for copy in record["inputs"].values() if isinstance(copy, dict) and "copy" in copy]
    inputs = {f"inputs/{copy['copy']}": copy.get("sha256") for copy in copies}
    return dict.fromkeys(path.relative_to(folder).as_posix() for path in paths) | inputs
