"""The validation chapter's verdicts on one domain's realizations, however they were spoilt."""

from dataclasses import replace
from pathlib import Path

import geostat as gs
from benchmarks.ground.tonnes import InPlace, realized
from geostat.mining.blocks.averaging import Source
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.checks.verdicts import Verdict

_WITHOUT_REALIZATIONS = ("left_out", "_variograms", "_kriged")


class Judge:
    """What does not depend on the realizations is worked out once."""

    def __init__(self, found: InPlace) -> None:
        ((self.name, self.domain),) = found.domains.items()
        self.found, self._known = found, {}

    def verdicts(self, source: Source, folder: Path) -> list[Verdict]:
        study, domain = self.found.study, self.domain
        store = realized(replace(domain.averaging, source=source), study.simulation.realizations, folder)
        deposit = replace(self.found.deposit, domains={self.name: store}, limits={})
        checks = gs.Checks(Blocks(deposit, {self.name: domain.layout}, domain.probes), domain.model, seed=study.seed)
        vars(checks).update(self._known)
        self._known = {name: getattr(checks, name) for name in _WITHOUT_REALIZATIONS}
        return checks.verdicts
