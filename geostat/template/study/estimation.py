"""A study's keys of estimation, for one domain and variable."""

from typing import Any

from geostat.core.errors import InputError
from geostat.core.estimation.passes import Pass, checked_passes
from geostat.core.geometry.points import dimensions, distinct_points
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.shared_contacts import soft_distances
from geostat.template.study import settings
from geostat.template.study.geometry_files import naming
from geostat.template.study.samples import modelled, too_few
from geostat.template.study.schema.base import EVERY
from geostat.template.study.schema.methods import Estimation
from geostat.template.study.schema.study import Study


def keys_of(study: Study, domain: str) -> Estimation:
    """A domain's own replace the study's: its passes and its high grades, variable by variable."""
    usual, own = study.estimation, settings.domain_settings(study, domain)
    changes = {key: value for key in Estimation.model_fields if (value := getattr(own, key)) is not None}
    changes["high_grade"] = usual.high_grade | (own.high_grade or {})
    changes["passes"] = own.passes if own.passes and EVERY in own.passes else usual.passes | (own.passes or {})
    return usual.model_copy(update=changes)


def passes_of(study: Study, domain: str, variable: str) -> list[Pass] | None:
    by_variable = keys_of(study, domain).passes
    given = by_variable.get(variable) or by_variable.get(EVERY)
    return checked_passes([rules.model_dump() for rules in given]) if given else None


def key_of_passes(study: Study, domain: str, variable: str) -> str:
    own = settings.domain_settings(study, domain).passes or {}
    return f"domains.each.{domain}.passes" if {variable, EVERY} & set(own) else "estimation.passes"


def high_grade_of(study: Study, domain: str, variable: str) -> dict[str, Any] | None:
    given = keys_of(study, domain).high_grade.get(variable)
    return given.model_dump() if given else None


def followed(study: Study, domains: list[str]) -> dict[str, str]:
    return {name: "body" for name in domains if keys_of(study, name).follow == "body"}


def contacts(study: Study) -> list[dict[str, Any]]:
    return [contact.model_dump() for contact in study.domains.contacts]


def check(study: Study, sampled: SampleSet) -> None:
    """Of what only the samples can show."""
    with naming("domains.contacts"):
        lenders = soft_distances(contacts(study), sampled.domains)
    if lenders and sampled.stacked:
        raise InputError("domains.contacts: stacked seams do not touch, so they share no samples. Remove it.")
    for domain in sampled.domains:
        if too_few(study, own := sampled.of(domain)):
            continue
        usable = sampled.samples[
            sampled.samples["domain"].isin([domain, *(lent for taker, lent in lenders if taker == domain)])
        ]
        if (points := keys_of(study, domain).discretization) and len(points) != dimensions(own):
            raise InputError(
                f"estimation.discretization has a number for each axis of a block, which is {dimensions(own)}."
            )
        for name in modelled(study, own):
            for number, rules in enumerate(passes_of(study, domain, name) or (), 1):
                where = f"{key_of_passes(study, domain, name)}: pass {number}"
                if dimensions(own) == 3 and isinstance(rules.ranges, tuple) and len(rules.ranges) == 2:
                    raise InputError(f"{where} has two ranges, but the model is in 3-D. Give one range, or three.")
                if cause := rules.shortfall(distinct_points(usable, [name], dimensions(own))):
                    within = f" in {domain}" if len(sampled.domains) > 1 else ""
                    raise InputError(f"{where} can never be met for {name}{within}: {cause}.")
