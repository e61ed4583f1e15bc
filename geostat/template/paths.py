"""Where the files that come with the package are."""

from geostat.core.source import PACKAGE

BUNDLED = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
"""Where the notebooks, `_config.yml` and the examples are: in an installed package, or at the top of a checkout."""
