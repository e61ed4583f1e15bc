"""What a chapter needs of its run, and its way to show text and tables."""

from geostat.plot.tables.markup import bullets, say, table
from geostat.template.report.chapter import open_chapter

__all__ = ["bullets", "open_chapter", "say", "table"]
