"""Known truths for examples, lessons, tests and benchmarks, made without the methods that they test."""

from geostat.mining.synthetic.deposits import make_deposit
from geostat.mining.synthetic.fields import RandomField as RandomField
from geostat.mining.synthetic.fields import teaching_deposit
from geostat.mining.synthetic.known import KnownDeposit as KnownDeposit
from geostat.mining.synthetic.known import write_tables as write_tables
from geostat.mining.synthetic.known import write_truth as write_truth
from geostat.mining.synthetic.lenses import make_lens

__all__ = ["make_deposit", "make_lens", "teaching_deposit"]
