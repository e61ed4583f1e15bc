"""What the chapters of version 0.3 ask of their run, beyond what today's do."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from geostat.compat.exhibits_0_3 import OLD_EXHIBITS
from geostat.core.simulation.direct_sampling import simulate_direct_sampling
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.checks.checks import Checks
from geostat.mining.geology.domain_layouts import Domains
from geostat.mining.geology.laying_out import lay_out_ground
from geostat.mining.statements.statements import as_curves, as_statement
from geostat.template.report.chapter import ChapterRun, show
from geostat.template.study import economics


class ChapterRunWithOldNames(ChapterRun):
    def show(self, exhibit: str, *about: Any) -> None:
        if exhibit in OLD_EXHIBITS:
            show(OLD_EXHIBITS[exhibit](self, *about))
        else:
            super().show(exhibit, *about)

    def lay_out(self, geology: xr.DataArray | None = None) -> Mapping[str, Any]:
        data = self.load("data")
        ground = lay_out_ground(data, **self.options(lay_out_ground))
        self.save("ground", ground)
        self.sampling = None if geology is None else self.options(simulate_direct_sampling)
        self.laid_out = laid_out = Domains(ground, data, images=geology, **self.options(Domains, self.sampling))
        self.save_each("layout", laid_out.layouts)
        self.save_each("located", laid_out.samples)
        self.save("median shapes", laid_out.median_shapes)
        self.save("images", laid_out.images)
        if self.sampling:
            self.against_image = laid_out.against_image(**self.options(laid_out.against_image, self.sampling))
        return laid_out.layouts

    def save(self, name: str, value: Any, domain: str | None = None) -> None:
        if isinstance(value, Checks):
            self.save("verdicts", value.verdicts, domain)
            self.save("simulation errors", value.errors, domain)
        if name in ("statement", "grade_tonnage") and type(value) is pd.DataFrame:
            blocks = self._supply("resource")
            about = blocks.deposit.grades, blocks.length_unit
            band = self.study.resources.band
            value = (
                as_statement(value, *about)
                if name == "statement"
                else as_curves(value, *about, blocks.deposit.limits, band)
            )
        super().save(name, value, domain)

    def _load(self, name: str, domain: str | None, default: Any, to_read: bool) -> Any:
        if name == "resource" and self._run.chapter.role == "resources" and not self._run.find(name):
            return self._under_the_studys_limits()
        return super()._load(name, domain, default, to_read)

    def _under_the_studys_limits(self) -> Blocks:
        blocks: Blocks = self.load("in place")
        for name, options in self.options(blocks.with_sum).items():
            blocks = blocks.with_sum(name, **options)
        prospects = replace(self.options(blocks.under)["prospects"], underground=economics.underground(self.study))
        return blocks.within(**self.options(blocks.within)).under(prospects)
