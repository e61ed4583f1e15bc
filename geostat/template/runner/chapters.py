"""Which chapters a study has, and what each needs of the others."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.simulation.recipes import together
from geostat.mining.drillholes.campaigns import GROUPINGS
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.paths import BUNDLED
from geostat.template.study.defaults import simulation_choices
from geostat.template.study.samples import modelled, too_few
from geostat.template.study.schema.study import Study
from geostat.template.study.settings import has_confidence, is_coal

_DOMAINS_DRAWN = 6
CLOSING = ("jorc", "exports", "files", "summary")
"""They come after any chapter that a user adds."""


@dataclass(frozen=True)
class Chapter:
    notebook: str
    role: str
    domain: int | None = None
    """The place of its domain among the study's, if it is about one."""
    needs: Sequence[str] = ()
    """The keys of all the chapters that it rests on, in order. It sees what those saved, and nothing else."""
    saves: Sequence[str] = ()
    """What later chapters cannot do without."""
    is_edited: bool = False
    """Or added: it is the user's file that runs."""
    has_own_code: bool = False
    hands_over: Sequence[str] = ()
    """Once it has saved these, a chapter that `starts_early` has all that it needs of it."""
    starts_early: bool = False

    @property
    def key(self) -> str:
        return self.role if self.domain is None else f"{self.role}-{self.domain + 1}"

    @property
    def is_added(self) -> bool:
        return self.role.startswith("own-")

    def shares_a_domain_with(self, other: "Chapter") -> bool:
        return None in (self.domain, other.domain) or self.domain == other.domain


def plan(study: Study, sampled: SampleSet, is_edited: bool = False) -> list[Chapter]:
    """In the order of the book; but the summary, which stands first there. An edit may add a limit to any study."""
    model, rules, has_tonnes = study.model, study.resources, sampled.has_tonnes
    domains = dict(enumerate(sampled.domains))
    enough = [place for place, name in domains.items() if not too_few(study, sampled.of(name))]
    modelled_domains = enough if has_tonnes else []
    simulated = modelled_domains if study.simulation.realizations else []
    estimated = modelled_domains if rules.estimate != "simulated" else []
    is_limited = rules.limits or rules.has_prospects or any(zone.limits for zone in study.zones.values())
    resampled = [place for place in domains if has_tonnes and place not in enough]
    kriged = enough if has_tonnes else list(domains)
    wanted: dict[str, bool | list[int]] = {
        "00_author": bool(study.report.text),
        "01_data": True,
        "01_qaqc": study.qaqc.has_tables or has_campaigns(study, sampled),
        "02_geology_simulated" if model.training_image else "02_geology": True,
        "03_statistics": list(domains),
        "04_composition": enough if study.composition else [],
        "05_variograms": kriged,
        "06_estimation": kriged,
        "07_transforms": simulated,
        "08_factors": [place for place in simulated if _has_factors(study, sampled, domains[place])],
        "09_estimate": estimated,
        "09_simulation": simulated,
        "09_resampling": resampled,
        "10_smoothing": estimated,
        "10_validation": simulated,
        "11_estimators": list(domains) if has_tonnes else [],
        "12_resources": has_tonnes,
        "13_classification": modelled_domains,
        "13_classification_few": resampled,
        "13_prospects": has_tonnes and rules.has_prospects,
        "14_statement": has_tonnes,
        "14_sensitivity": has_tonnes and bool(is_limited or is_edited),
        "15_sections": len(model.block) == 3 or (has_tonnes and bool(model.plane)),
        "15_profiles": has_tonnes and len(model.block) == 2 and bool(study.data.collar) and not model.plane,
        "16_drilling": simulated if study.classification.annual_tonnes else [],
        "17_review": bool(study.audit),
        "17_truth": has_tonnes and bool(study.truth and study.simulation.realizations),
        "18_changes": bool(study.report.earlier_run),
        "18_scenarios": bool(study.scenarios),
        "19_audit": True,
        "20_jorc": has_tonnes,
        "21_exports": True,
        "21_files": True,
        "22_summary" if has_tonnes else "22_summary_maps": True,
    }
    chapters = []
    for notebook, where in wanted.items():
        places: Sequence[int | None] = where if isinstance(where, list) else [None] if where else []
        declared, role = _declared(notebook), notebook.split("_")[1]
        terms = {key: declared[key] for key in ("saves", "hands_over", "starts_early") if key in declared}
        chapters += [Chapter(notebook, role, place, **terms) for place in places]
    return chapters


def drawn_domains(study: Study, sampled: SampleSet) -> list[str]:
    """Those whose own figures the report has: by default, the few with the most samples."""
    if ALL_DOMAINS in study.report.figures:
        return list(sampled.domains)
    counts = sampled.samples["domain"].value_counts()
    chosen = study.report.figures or sorted(sampled.domains, key=lambda name: -counts.get(name, 0))[:_DOMAINS_DRAWN]
    return [name for name in sampled.domains if name in chosen]


def has_campaigns(study: Study, sampled: SampleSet) -> bool:
    return bool(study.variables) and bool((sampled.drilling.filter(GROUPINGS).nunique() > 1).any())


def _has_factors(study: Study, sampled: SampleSet, domain: str) -> bool:
    samples = sampled.of(domain)
    joint = together(simulation_choices(study, domain, modelled(study, samples)), samples)
    return len(joint) - bool(study.composition) > 1 and study.simulation.method != "cosimulation"


@cache
def _declared(notebook: str) -> dict[str, Any]:
    """A bundled notebook says in its metadata which chapters it `needs`, by their roles, and the rest."""
    text = (BUNDLED / "notebooks" / f"{notebook}.ipynb").read_text(encoding="utf-8")
    return dict(json.loads(text)["metadata"]["chapter"])


def with_added(chapters: list[Chapter], added: Chapter) -> list[Chapter]:
    """After the last chapter whose name comes before its own."""
    before = [place for place, chapter in enumerate(chapters, 1) if _precedes(chapter, added)]
    place = max(before, default=0)
    return [*chapters[:place], added, *chapters[place:]]


def _precedes(chapter: Chapter, added: Chapter) -> bool:
    return chapter.notebook < added.notebook and chapter.role not in CLOSING


def linked(chapters: list[Chapter]) -> list[Chapter]:
    """Each with all that it needs. A user's own code may load or save anything, so it keeps its place among all."""
    done: list[Chapter] = []
    for chapter in chapters:
        needed = set()
        for earlier in done:
            if chapter.shares_a_domain_with(earlier) and _needs(chapter, earlier):
                needed |= {earlier.key, *earlier.needs}
        done.append(replace(chapter, needs=[earlier.key for earlier in done if earlier.key in needed]))
    return done


def _needs(chapter: Chapter, earlier: Chapter) -> bool:
    return chapter.has_own_code or earlier.has_own_code or earlier.role in _declared(chapter.notebook)["needs"]


def with_earlier(chapters: list[Chapter], last: Chapter) -> list[Chapter]:
    """A chapter and all that it rests on."""
    return [chapter for chapter in chapters if chapter.key in (*last.needs, last.key)]


def for_scenario(chapters: list[Chapter]) -> list[Chapter]:
    """Those that the statement's numbers rest on."""
    return with_earlier(chapters, next(chapter for chapter in chapters if chapter.role == "statement"))


def figures_of(notebook: str, chapters: list[Chapter]) -> Chapter:
    """The step that draws a notebook's figures once, for all the domains that it ran for."""
    keys = [chapter.key for chapter in chapters if chapter.notebook == notebook]
    return Chapter(notebook, f"figures-{notebook}", needs=keys)


def traits(study: Study, has_tonnes: bool = True, campaigns: bool = False) -> list[str]:
    """A cell tagged `if-` and a trait is run, and shown, only in a study that has it."""
    model, rules, count = study.model, study.resources, study.simulation.realizations
    shapes = {"surfaces": model.surfaces, "solid": study.has_solids, "contacts": study.simulates_contacts}
    shape = next((name for name, given in shapes.items() if given), "envelope")
    kinds = ["volume", shape] if model.kind == "volume" else ["plane" if model.plane else "seam"]
    others = {
        "pit": rules.pit and not rules.pit.shell,
        "shell": rules.pit and rules.pit.shell,
        "width": rules.minimum_width,
        "patches": rules.smallest_patch and not rules.stopes,
        "stopes": rules.stopes,
        "pillar": rules.underground and rules.underground.crown_pillar is not None,
        "underground": rules.underground,
        "zones": study.zones,
        "controls": study.qaqc.has_tables,
        "campaigns": campaigns,
        "coal": is_coal(study),
        "usgs": is_coal(study) or study.classification.rule == "usgs",
        "sections": model.working_section,
        "washing": study.washing,
        "depths": rules.depth_bands,
        "drawn": study.classification.rule == "drawn",
        "ruled": study.classification.rule not in ("drawn", "pass"),
        "pass": study.classification.rule == "pass",
        "simulated": has_tonnes and rules.estimate == "simulated",
        "estimated": has_tonnes and rules.estimate != "simulated",
        "inverse-distance": rules.estimate == "inverse_distance",
        "beside": rules.estimate != "simulated" and count,
        "realizations": count,
        "no-realizations": not count,
        "confidence": has_confidence(study),
        "no-confidence": not has_confidence(study),
        "pits": rules.pit and not rules.pit.shell and count,
    }
    return [*kinds, "tonnes" if has_tonnes else "maps", *(name for name, given in others.items() if given)]
