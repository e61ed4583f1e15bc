"""Everything that can be found wrong with a study before any chapter runs."""

from dataclasses import dataclass, field, replace

import pandas as pd

from geostat.core.errors import InputError, counted, listing, require_choice
from geostat.core.findings import SEVERITIES, DataError, Finding, stop_on_errors, warnings_as_findings
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.simulation.sequential import require_sill
from geostat.core.variograms.models import Coregionalization
from geostat.mining.checks.controls import of_assays
from geostat.mining.files.other_models import read_other_model
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.template.study import economics, estimation, settings
from geostat.template.study.bodies import lay_out
from geostat.template.study.database import Database, control_options, read_database
from geostat.template.study.defaults import keys_for
from geostat.template.study.drawn import drawn_shapes
from geostat.template.study.geometry_files import GeometryFiles, naming
from geostat.template.study.idle_keys import idle_findings, refusals
from geostat.template.study.inputs import Inputs
from geostat.template.study.report_files import check_report_files, unshown_images
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study
from geostat.template.study.seam_samples import seam_samples
from geostat.template.study.unused_files import unused_files, unused_sheets
from geostat.template.study.volume_samples import volume_samples
from geostat.template.study.zones import StudyZones


@dataclass
class Checked:
    """As far as the check got."""

    findings: list[Finding] = field(default_factory=list)
    database: Database | None = None
    sampled: SampleSet | None = None
    ground: Ground | None = None
    nodes: int = 0

    def headline(self) -> str:
        read = (
            [counted(self.database.holes_read, "hole"), counted(self.database.samples_read, "sample")]
            if self.database
            else []
        )
        found = [counted(sum(finding.severity == kind for finding in self.findings), kind) for kind in SEVERITIES]
        return f"{listing(read)} read: {listing(found)}."


def check_study(study: Study, inputs: Inputs) -> Checked:
    """Errors are returned among the findings, not raised."""
    checked = Checked()
    try:
        with warnings_as_findings(checked.findings):
            checked.findings += refusals(study)
            stop_on_errors(checked.findings)
            for source in study.files():
                inputs.path(source)
            check_report_files(study, inputs)
            checked.findings += unshown_images(study, inputs)
            checked.database = read_database(study, inputs, checked.findings)
            checked.findings += [*unused_sheets(study, inputs), *unused_files(study, inputs)]
            stop_on_errors(checked.findings)
            checked.sampled = samples_of(study, inputs, checked.database, checked.findings)
            ground = checked.ground = lay_out(study, inputs, checked.sampled)
            checked.nodes = ground.node_count
            _check_settings(study, inputs, checked.sampled, ground)
            checked.findings += idle_findings(study, checked.sampled)
    except DataError:
        pass
    except InputError as error:
        strays = [found.hole or f"row {found.row}" for found in checked.findings if found.code == "stray-hole"]
        message = str(error)
        if strays and checked.sampled and checked.ground is None:
            message = f"Far from the other holes, and so the first to check: {listing(strays)}. {message}"
        checked.findings.append(Finding("error", "input", message))
    return checked


def samples_of(
    study: Study, inputs: Inputs, database: Database, findings: list[Finding], composites: pd.DataFrame | None = None
) -> SampleSet:
    if study.model.kind == "seam":
        sampled = seam_samples(study, inputs, database, findings)
    else:
        sampled = volume_samples(study, inputs, database, findings, composites)
    return replace(sampled, drilling=database.holes.drilling()) if database.holes else sampled


def _check_settings(study: Study, inputs: Inputs, sampled: SampleSet, ground: Ground) -> None:
    estimation.check(study, sampled)
    with naming("report.figures"):
        for name in study.report.figures:
            require_choice(name, list(dict.fromkeys([*sampled.domains, ALL_DOMAINS])), "domain")
    if study.qaqc.has_tables:
        with naming("qaqc"):
            of_assays(**control_options(study, inputs))
    if not sampled.has_tonnes:
        if not study.variables or study.scenarios or settings.accumulated(study):
            raise InputError(
                "The samples have no thickness, so the study can only map `variables`. Name model.thickness."
            )
        return
    if (
        study.classification.annual_tonnes is None
        and study.classification.rule == "confidence"
        and study.simulation.realizations
    ):
        drawn = " To state those that you drew, set classification.rule to `drawn`." * bool(study.classification.drawn)
        raise InputError(
            "classification.annual_tonnes is needed: the categories rest on a quarter's and a year's production."
            + drawn
        )
    has_roof = isinstance(ground.first, Seam) or ground.blocks.ndim == 3
    has_depth = has_roof and (ground.topography is not None or ground.by_depth)
    if ground.attitude:
        has_roof, has_depth = True, ground.attitude.surface is not None
    economics.check(study, list(sampled.domains), has_roof)
    for name in ("overburden", "strip_ratio"):
        if not has_depth and any(name in rules.limits for rules in [study.resources, *study.zones.values()]):  # type: ignore[attr-defined]
            raise InputError(f"resources.limits.{name} needs depths below the surface, which the data do not give.")
    if study.resources.depth_bands and not has_depth:
        raise InputError("resources.depth_bands needs depths below the surface, which the data do not give.")
    StudyZones(study, inputs, sampled, ground).check()
    drawn_shapes(study, inputs, sampled, ground)
    if (stopes := study.resources.stopes) and stopes.file:
        with naming("resources.stopes"):
            GeometryFiles(study, inputs, sampled.places).solids(stopes.file)
    if study.audit:
        with naming("audit"):
            read_other_model(
                inputs.table(study.audit.model),
                settings.grade_units(study),
                study.data.length_unit,
                missing=study.data.missing,
                **keys_for(read_other_model, study.audit),
            )
    for domain in sampled.domains:
        if not (study.zones or study.data.density):
            settings.rock(study, domain, modelled(study, sampled.of(domain)))
        if not study.simulation.realizations:
            continue
        factors = settings.given_factor_variograms(study, domain)
        for name, model in (settings.given_variograms(study, domain) | factors).items():
            try:
                require_sill(Coregionalization.of(name, model))
            except InputError as error:
                raise InputError(
                    f"{error} To krige with this one, give simulation its own under variograms.factors.{name}."
                ) from None
