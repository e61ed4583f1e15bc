"""Geostatistics for resource studies. `__init__.pyi` lists the public API; each name is imported on first use."""

import lazy_loader

from geostat.compat import imports

imports.install()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
