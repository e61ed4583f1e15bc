"""Jupyter Book in a process of its own, which is started early so that its imports are done when it is needed."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geostat.template.runner.jupyter import SLOW_TO_IMPORT

_SCRIPT = f"""
import contextlib, gc, importlib, json, os, sys, types
gc.disable()
sys.modules.update(dict.fromkeys({SLOW_TO_IMPORT!r}))
# The book executes no notebook, and these would import a database for that.
for name in ("cache", "direct", "inline"):
    sys.modules[f"myst_nb.core.execute.{{name}}"] = types.SimpleNamespace(**{{f"NotebookClient{{name.title()}}": None}})
from jupyter_book.cli.main import main
# What a build would otherwise import or compile when it first needs it.
with contextlib.suppress(Exception):
    import jupyter_book.sphinx, myst_nb.sphinx_ext, nbformat, soupsieve, sphinx.application, sphinx.search.en
    for name in (*sphinx.application.builtin_extensions, "sphinx_book_theme", "sphinx_external_toc.events"):
        importlib.import_module(name)
    soupsieve.compile("li.toctree-l1 > details")
    nbformat.validate(nbformat.v4.new_notebook(nbformat_minor=4))
gc.freeze()
if line := sys.stdin.readline():
    main(["build", "-q", json.loads(line)], standalone_mode=False)
sys.stderr.flush()
os._exit(0)
"""


class Builder:
    def __init__(self) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        command = [sys.executable, "-P", "-c", _SCRIPT]
        self._process = subprocess.Popen(command, encoding="utf-8", errors="replace", **pipes)  # type: ignore[call-overload]

    def build(self, source: Path) -> str:
        """Returns its warnings."""
        warnings = str(self._process.communicate(json.dumps(str(source)) + "\n")[1])
        if self._process.returncode or not (source / "_build" / "html" / "index.html").exists():
            raise RuntimeError(f"Jupyter Book could not assemble the pages:\n{warnings[-3000:]}")
        return warnings

    def stop(self) -> None:
        with self._process as process:
            process.kill()


@contextmanager
def waiting_builder(is_wanted: bool = True) -> Iterator[Builder | None]:
    builder = Builder() if is_wanted else None
    try:
        yield builder
    finally:
        if builder:
            builder.stop()
