"""Where the files that come with the package are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
"""Where the notebooks, `_config.yml` and the examples are: in an installed package, or at the top of a checkout."""
