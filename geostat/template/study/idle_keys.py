"""Keys that cannot act in a study. None is passed over in silence."""

from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from geostat.core.findings import Finding, Severity
from geostat.mining.drillholes.campaigns import GROUPINGS
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.schema.base import EVERY
from geostat.template.study.schema.study import Study, densities

IDLE_KEY = "idle-key"


class Rule(NamedTuple):
    keys: str
    """Dotted, with * for a name, and parted by spaces. Each stands for all the keys under it."""
    holds: Callable[[Study], object]
    reason: str


def _is_seam(study: Study) -> bool:
    return study.model.kind == "seam"


def _image(study: Study, key: str) -> Any:
    return study.model.training_image and getattr(study.model.training_image, key)


# What the kind of model, or of data, leaves no place for.
REFUSED = (
    Rule(
        "model.composite.length model.composite.short_ends",
        _is_seam,
        "a seam has one composite a hole, from its roof to its floor",
    ),
    Rule(
        "model.composite.unsampled",
        lambda study: _is_seam(study) and study.composition,
        "the parts of a composition cannot all be zero",
    ),
    Rule("resources.minimum_width", lambda study: study.resources.stopes, "the stopes have a width of their own"),
    Rule("classification.window_height", _is_seam, "a seam's blocks have no height"),
    Rule("classification.below_holes", _is_seam, "a seam's holes pass through it"),
    Rule(
        "model.composite data.dip_down data.dip_from",
        lambda study: not study.data.collar,
        "a table of points is used as it is",
    ),
    Rule(
        "data.assay.crs data.survey.crs data.lithology.crs",
        lambda study: True,
        "no coordinates are read from that table",
    ),
    Rule("model.working_section model.core_recovery", lambda study: not _is_seam(study), "it is for a seam's plies"),
    Rule(
        "model.working_section model.core_recovery washing",
        lambda study: not study.data.collar,
        "a table of points has no plies",
    ),
    Rule(
        "model.composite.weight model.composite.unsampled",
        lambda study: study.model.working_section,
        "a working section adds up by mass, and says itself what its partings hold",
    ),
    Rule("model.basis", lambda study: study.coal and study.coal.density, "`coal.to_moisture` gives the basis"),
    Rule(
        "data.lost_core",
        lambda study: not (study.names_its_ore or study.by_codes) or not study.data.collar,
        "no code of a log is modelled",
    ),
    Rule("model.depth", lambda study: study.data.collar, "drillholes give the depth by their intervals"),
    Rule(
        "domains.stacked estimation.section_azimuth domains.each.*.section_azimuth",
        lambda study: not _is_seam(study),
        "it is for seams modelled in plan",
    ),
    Rule("domains.each.*.barren", lambda study: not _is_seam(study), "in a volume, only data.barren lists holes"),
    Rule("data.barren", lambda study: not (_is_seam(study) or study.data.collar), "points in a volume are no holes"),
    Rule("data.barren", lambda study: study.has_solids, "the solid says where there is no ore"),
    Rule(
        "model.boundary.buffer",
        lambda study: study.has_solids and not study.model.boundary.file,
        "the solid bounds the volume, and there is no boundary to widen",
    ),
    Rule("resources.limits.strip_ratio", lambda study: study.model.plane, "a lens has no strip ratio block by block"),
    Rule("data.barren", lambda study: study.model.training_image, "the logs themselves say where there is no ore"),
    Rule(
        "data.barren",
        lambda study: study.model.surfaces and study.model.surfaces.roof,
        "the files of the roof and the floor say where the seam is absent",
    ),
    Rule("domains.stacked", lambda study: not study.domains.are_given, "there are no domains"),
    Rule(
        "domains.stacked",
        lambda study: study.domains.stacked and study.by_polygons,
        "only seams that codes tell apart can be stacked",
    ),
    Rule(
        "model.boundary.buffer",
        lambda study: (
            study.domains.each and not study.model.boundary.file and all(e.polygon for e in study.domains.each.values())
        ),
        "every domain has a polygon of its own, and there is no boundary to widen",
    ),
    Rule(
        "model.training_image.shape model.training_image.variable model.training_image.merge",
        lambda study: _image(study, "holes"),
        "it is for an image read from a file",
    ),
    Rule(
        "domains.each.*.caps.depth domains.each.*.caps.interburden",
        lambda study: True,
        "a roof passes through its holes, and is not capped",
    ),
    Rule(
        "estimation.follow domains.each.*.follow",
        lambda study: study.model.is_layered or study.model.training_image,
        "a seam, a lens and a layer are modelled along themselves already, and an image has no one shape",
    ),
    Rule("audit", _is_seam, "only a volume's blocks can be set against another model's"),
    Rule("statistics.caps_on", lambda study: not study.data.collar, "a table of points has no assays"),
    Rule("domains.contacts", lambda study: not study.domains.are_given, "there are no domains"),
    Rule(
        "zones.*.density data.density",
        lambda study: study.makes_section_density or any(density.is_a_variable for density in densities(study)),
        "the density is a variable, which is estimated in every block",
    ),
)
# What another setting leaves with nothing to do. A scenario may well switch that setting, so these only warn.
WARNED = (
    Rule(
        "simulation.method simulation.decorrelation simulation.maf_distance simulation.weigh_lags_by_pairs "
        "simulation.together simulation.trend simulation.follow_drift simulation.search variograms.factors "
        "domains.each.*.factors classification.annual_tonnes truth",
        lambda study: not study.simulation.realizations,
        "nothing is simulated",
    ),
    Rule(
        "classification.tolerance classification.probability classification.rate_is_assumed drilling",
        lambda study: not (study.simulation.realizations and study.classification.annual_tonnes),
        "the confidence rule needs realizations and classification.annual_tonnes",
    ),
    Rule("estimation.search", lambda study: EVERY in study.estimation.passes, "the passes take its place"),
    Rule("classification.drawn", lambda study: study.classification.rule != "drawn", "the `rule` is not `drawn`"),
    Rule("classification.by_pass", lambda study: study.classification.rule != "pass", "the `rule` is not `pass`"),
    Rule(
        "zones.*.recovery",
        lambda study: not any(derived.metals for derived in study.derived.values()),
        "a recovery acts only through `metals` under `derived`",
    ),
    Rule(
        "simulation.decorrelation simulation.maf_distance simulation.weigh_lags_by_pairs",
        lambda study: study.simulation.method == "cosimulation" or len(study.variables) + _is_seam(study) < 2,
        "no factors are simulated",
    ),
    Rule("model.training_image.trend_tolerance", lambda study: not _image(study, "marker"), "there is no marker"),
    Rule(
        "data.lithology",
        lambda study: study.model.surfaces and not (study.model.lithology or study.domains.are_given),
        "the surfaces bound the seam, and model.lithology names no code",
    ),
    Rule(
        "model.lithology data.lithology",
        lambda study: study.has_solids and not study.by_codes,
        "all that is assayed within the solid is used, whatever its code",
    ),
    Rule(
        "data.lithology",
        lambda study: study.model.shell and not study.model.lithology,
        "the grades bound the shell, and model.lithology names no code",
    ),
    Rule(
        "resources.waste",
        lambda study: not (study.resources.dilution or study.resources.minimum_width or study.resources.stopes),
        "there is no dilution",
    ),
    Rule(
        "resources.waste_density",
        lambda study: (
            not (
                study.resources.minimum_width
                or study.resources.stopes
                or (study.resources.pit and not study.resources.pit.shell)
            )
        ),
        "no pit is dug, and there is no stope or minimum width",
    ),
    Rule(
        "resources.stopes.plane",
        lambda study: study.resources.stopes and study.resources.stopes.file,
        "the stopes are used as they are given",
    ),
    Rule(
        "resources.pit.slope resources.pit.slopes resources.pit.mining_cost resources.pit.revenue_factor",
        lambda study: study.resources.pit and study.resources.pit.shell,
        "the pit's shell is used as it is given",
    ),
    Rule(
        "resources.prices_are_assumed",
        lambda study: not (study.derived or study.resources.pit),
        "there is no price or cost",
    ),
    Rule(
        "simulation.trend.variables",
        lambda study: study.simulation.trend and {"depth", "interburden"} & set(study.simulation.trend.variables or ()),
        "a roof keeps a dip of its own, so its depth and interburden take no trend",
    ),
)
WITHOUT_TONNES = (
    "model.density model.depth data.barren domains.each.*.density domains.each.*.barren domains.each.*.factors "
    "variograms.factors variables.*.keeps variables.*.metal simulation resources classification drilling truth seed "
    "zones data.density derived estimation.power estimation.section_azimuth estimation.disagreement"
)


def keys_that_are_set(study: Study) -> list[tuple[str, ...]]:
    """The path to each value that is not its key's default."""

    def paths(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from paths(item, (*path, str(key)))
        else:
            yield path

    return list(paths(study.model_dump(exclude_defaults=True), ()))


def refused_keys(study: Study) -> dict[tuple[str, ...], str]:
    return _matching(study, REFUSED)


def refusals(study: Study) -> list[Finding]:
    return _findings("error", refused_keys(study), "Remove it.")


def idle_findings(study: Study, sampled: SampleSet) -> list[Finding]:
    """The keys that only the samples show to be idle are among them."""
    has_elevations = "z" in sampled.samples or (sampled.has_depths and sampled.has_elevations)
    rules = (
        *WARNED,
        Rule(WITHOUT_TONNES, lambda _: not sampled.has_tonnes, "the samples have no thickness, so there are no tonnes"),
        Rule(
            "qaqc.pair_distance",
            lambda _: not (sampled.drilling.filter(GROUPINGS).nunique() > 1).any(),
            "the tables give no two campaigns or drill types",
        ),
        Rule("resources.bench", lambda _: not has_elevations, "the data give no elevations"),
        Rule(
            "model.topography variograms.*.depth variograms.*.interburden "
            "domains.each.*.*.depth domains.each.*.*.interburden",
            lambda _: _is_seam(study) and not sampled.has_depths,
            "the samples give no depth, so the seam has no roof and nothing can cut it",
        ),
    )
    return _findings("warning", _matching(study, rules), "")


def _matching(study: Study, rules: tuple[Rule, ...]) -> dict[tuple[str, ...], str]:
    paths, found = keys_that_are_set(study), dict[tuple[str, ...], str]()
    for rule in rules:
        for pattern in (key.split(".") for key in rule.keys.split() if rule.holds(study)):
            for path in paths:
                if len(path) >= len(pattern) and all(map(fnmatchcase, path, pattern)):
                    found.setdefault(path[: len(pattern)], rule.reason)
    return found


def _findings(severity: Severity, reasons: dict[tuple[str, ...], str], advice: str) -> list[Finding]:
    return [
        Finding(severity, IDLE_KEY, f"{'.'.join(path)} has no effect here: {reason}. {advice}".strip())
        for path, reason in reasons.items()
    ]
