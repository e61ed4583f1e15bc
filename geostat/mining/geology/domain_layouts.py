"""Each domain's layout and samples in one ground, and the domains' realizations set in it again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, listing, require_choice
from geostat.core.showing import Shown
from geostat.core.units import METRES
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import Density, Grade
from geostat.mining.blocks.layouts import Layout, density_of
from geostat.mining.blocks.zoning import Zoning
from geostat.mining.files import records
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.draws import GeometrySampler
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.images import ImageComparison, StoredImages, store_images
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.shared_contacts import across_contacts, contact_table, soft_distances, with_borrowed
from geostat.mining.geology.wireframe import Wireframe


class Domains(Shown):
    """Share a ground out among its domains, and simulate each one's shape where the holes leave that open.

    It has each domain's `layouts`, its `samples` in the coordinates that it is modelled in, and the `median_shapes` of
    simulated contacts. It plots the `extent`, or the `kind` `sections`, `contacts`, `pairs`, `roof`, `profiles` or
    `unfolding`; one that the ground lacks gives no figure. `contact_table(variable)` says which contacts look hard.

    Parameters
    ----------
    ground, data
        From `lay_out_ground`, and what it was given.
    density
        In t/m3, or the name of the variable that holds it; or a dict of those by domain.
    grades
        How each variable adds up. A study gives these.
    follow
        By domain: `body`, for one whose layout and samples are to be straightened. See a layout's `follow()`.
    contacts
        As `domains.contacts`. A domain's samples then include those that its soft contacts lend it.
    zones
        As for `in_zones`. A volume then has the mean of its zones' densities, until its blocks are parted among them.
    realizations, seed, parameter_uncertainty
        Of the shapes.
    images, images_digest, folder
        With a training image: what `simulate_direct_sampling` returns, a digest of its arguments, and where to keep it.

    Examples
    --------
    >>> domains = gs.Domains(ground, data, density=2.7)  # doctest: +SKIP
    >>> blocks = gs.simulate_blocks(model, domains.layouts["oxide"])  # doctest: +SKIP
    """

    def __init__(
        self,
        ground: Ground,
        data: SampleSet,
        *,
        density: Any = None,
        grades: Mapping[str, Grade] | None = None,
        length_unit: str = "m",
        follow: Mapping[str, str] | None = None,
        contacts: Sequence[Mapping[str, Any]] = (),
        zones: Mapping[str, Mapping[str, Any]] | None = None,
        realizations: int = 100,
        seed: int = 1,
        parameter_uncertainty: bool = True,
        images: xr.DataArray | None = None,
        images_digest: str = "",
        folder: str | PathLike[str] = "realizations",
    ) -> None:
        if not isinstance(ground, Ground) or not isinstance(data, SampleSet):
            raise InputError("Give the ground from `lay_out_ground`, and then the samples that it was made from.")
        self.ground, self.data = ground, data
        self.length_unit = require_choice(length_unit, METRES, "length_unit")
        self.images = StoredImages() if images is None else store_images(images, images_digest, folder)
        self.samples = {name: ground.samples_of(name, data.samples) for name in ground.bodies}
        sampler = GeometrySampler(realizations, seed, parameter_uncertainty, self.images.paths)
        shape_digest = records.digest([ground, seed, parameter_uncertainty, self.images.digest])
        self.layouts = {}
        for name, placed in ground.place(sampler).items():
            body = ground.bodies[name]
            self.layouts[name] = Layout(
                placed.nodes,
                ground.outlines[name],
                name,
                body.fills_its_nodes,
                walled=isinstance(body, Wireframe | Contacts),
                density=self._density_of(name, density, grades or {}),
                grades=grades or {},
                length_unit=length_unit,
                height=body.frame.height,
                presence=placed.presence,
                shape_digest="" if isinstance(body, Wireframe) and not placed.presence else shape_digest,
                shapes=realizations,
            )
        simulated = {name: body for name, body in ground.bodies.items() if isinstance(body, Contacts)}
        self.median_shapes = {name: body.median_shape(sampler, ground.leaves) for name, body in simulated.items()}
        if zones:
            self.layouts = {name: _with_mean_density(layout, zones) for name, layout in self.layouts.items()}
        self.soft_distances = soft_distances(contacts, list(self.layouts))
        nodes = {name: layout.parts for name, layout in self.layouts.items()}
        self.samples = with_borrowed(self.samples, nodes, self.soft_distances)
        for name, what in (follow or {}).items():
            self.layouts[name] = self.layouts[require_choice(name, self.layouts, "domain")].follow(what)
            self.samples[name] = self.layouts[name].straightened(self.samples[name])

    def contact_table(self, variable: str) -> pd.DataFrame:
        """For each two domains that meet in the holes: the grades across their contact, and what those suggest."""
        return contact_table(
            across_contacts(self.data.samples), require_choice(variable, self.data.samples, "variable")
        )

    def _density_of(self, domain: str, given: Any, grades: Mapping[str, Grade]) -> Density | None:
        if isinstance(given, Mapping):
            given = given[require_choice(domain, given, "domain that has a density")]
        if isinstance(given, Density):
            return given
        return density_of(given, self.samples[domain], {name: grade.unit for name, grade in grades.items()})

    def against_image(self, **options: Any) -> ImageComparison:
        """The simulated geology beside its training image. A study gives the options."""
        if not self.images.paths:
            raise InputError("These domains were not simulated from a training image.")
        return ImageComparison.of(self.images.paths, self.ground, self.data.logs, **options)


def _with_mean_density(layout: Layout, zones: Mapping[str, Mapping[str, Any]]) -> Layout:
    given = {name: keys.get("density") for name, keys in zones.items()}
    densities = {name: own.get(layout.name) if isinstance(own, Mapping) else own for name, own in given.items()}
    if layout.nodes.ndim == 2 or layout.is_unfolded or not all(densities.values()):
        return layout
    volumes = {name: shares @ layout.sizes for name, shares in Zoning.of(zones).shares(layout).items()}
    mean = sum(volumes[name] * density for name, density in densities.items()) / sum(volumes.values())
    return replace(layout, density=Density(float(mean)))


def join_domains(by_domain: Mapping[str, Blocks], ground: Ground, stacked: bool) -> Blocks:
    """One deposit, whose blocks know the surface and the seams above them."""
    first = next(iter(by_domain.values()))
    for name, blocks in by_domain.items():
        if _terms(blocks.deposit) != _terms(first.deposit):
            raise InputError(
                f"The realizations of {listing([first.domain, name])} differ in their number, their variables or "
                "their limits, so they cannot be added up. Make them alike."
            )
    stores = {name: blocks.store for name, blocks in by_domain.items()}
    surfaces, places = {}, {}
    if ground.topography and ground.blocks.ndim == 3:
        heights = ground.surface(ground.blocks.plan.centres())
        surfaces = {name: heights[store.cells % ground.blocks.plan.size] for name, store in stores.items()}
    if ground.attitude:
        places = {name: ground.attitude.spans(ground.blocks, store.cells) for name, store in stores.items()}
    deposit = replace(first.deposit, domains=stores, stacked=stacked, surfaces=surfaces, places=places)
    layouts = {name: blocks.layout for name, blocks in by_domain.items()}
    resampled = [name for name, blocks in by_domain.items() if blocks.is_resampled]
    models = {name: model for name, blocks in by_domain.items() for model in blocks.models.values()}
    unestimated = {name: flags for blocks in by_domain.values() for name, flags in blocks.unestimated.items()}
    about: dict[str, Any] = {"seed": first.seed, "estimate": first.estimate}
    return Blocks(deposit, layouts, resampled=resampled, models=models, unestimated=unestimated, **about)


def _terms(deposit: Deposit) -> tuple[object, ...]:
    return deposit.count, deposit.grades, deposit.limits, deposit.derived
