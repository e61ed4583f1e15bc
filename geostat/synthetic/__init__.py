"""Known truths for examples, lessons, tests and benchmarks, made without the methods that they test."""

from geostat.synthetic.deposits import make_deposit
from geostat.synthetic.fields import RandomField, teaching_deposit
from geostat.synthetic.files import write_tables, write_truth
from geostat.synthetic.known import KnownDeposit

__all__ = ["KnownDeposit", "RandomField", "make_deposit", "teaching_deposit", "write_tables", "write_truth"]
