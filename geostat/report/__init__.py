"""What a chapter needs of its run, and the book and the PDF made of the chapters. `__init__.pyi` is its API."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
