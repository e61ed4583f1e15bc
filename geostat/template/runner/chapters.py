"""Which chapters a study has, and what each must wait for."""

from dataclasses import dataclass

from geostat.core.geometry.planes import dipping_sheet
from geostat.core.simulation.options import together
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study.defaults import simulation_choices
from geostat.template.study.samples import modelled, too_few
from geostat.template.study.schema.study import Study

_MODELLED, _CLASSIFIED = ("simulation", "resampling"), ("resources", "classification")
# The bundled chapters need nothing of these, but a copy from an earlier version could read them.
_AWAITED_IF_EDITED = {
    "statement": ("composition", "factors", "validation", "estimators"),
    "sensitivity": ("statement",),
}
_REPORTED = (
    "estimation",
    "validation",
    "estimators",
    "statement",
    "drilling",
    "composition",
    "factors",
    "sections",
    "sensitivity",
    "truth",
    "scenarios",
    "changes",
    "author",
)
HANDS_OVER = {"data": "data", "geology": "median shapes", "statistics": "weights", "variograms": "variograms"}
HANDS_OVER |= {"simulation": "realizations", "validation": "verdicts", "resources": "summaries"}
HANDS_OVER |= {"classification": "categories", "statement": "grade_tonnage"}
"""Once these bundled chapters have saved this they only draw, so the chapters that wait for them can start."""
# For each role: the roles it waits for, and the last thing it saves.
ROLES: dict[str, tuple[tuple[str, ...], str | None]] = {
    "author": ((), None),
    "data": ((), "data"),
    "geology": (("data",), "ground"),
    "statistics": (("geology",), "weights"),
    "composition": (("statistics",), None),
    "variograms": (("statistics",), "variograms"),
    "transforms": (("statistics",), "groups"),
    "factors": (("transforms",), None),
    "estimation": (("variograms",), "kriged"),
    "simulation": (("transforms",), "realizations"),
    "resampling": (("statistics",), "realizations"),
    "validation": (("simulation", "estimation"), "verdicts"),
    "estimators": (("validation", "resampling"), "estimators"),
    "resources": (_MODELLED, "summaries"),
    "classification": (("resources", "estimation"), "categories"),
    "prospects": (_CLASSIFIED, "stated prospects"),
    "statement": ((*_CLASSIFIED, "prospects"), "grade_tonnage"),
    "sensitivity": ((*_CLASSIFIED, "prospects"), None),
    "sections": (("statement",), None),
    "drilling": (_CLASSIFIED, "next holes"),
    "truth": (("statement", "estimators"), None),
    "scenarios": (("statement",), None),
    "changes": (("statement", "estimation"), None),
    "exports": (("statement", "estimation"), None),
    "audit": ((*_REPORTED, *HANDS_OVER), "audit"),
    "jorc": (("audit",), None),
    "files": (("audit", "jorc", "exports"), None),
    "summary": (("audit",), None),
}

BEFORE_THE_LIMITS = list(ROLES)[: list(ROLES).index("resources")]
_STEEPEST_FOR_VERTICAL_HOLES = 45.0


@dataclass(frozen=True)
class Chapter:
    notebook: str
    role: str
    domain: int | None = None
    """The place of its domain among the study's, if it is about one."""

    @property
    def key(self) -> str:
        return self.role if self.domain is None else f"{self.role}-{self.domain + 1}"

    def waits_for(self, other: "Chapter", is_edited: bool = False) -> bool:
        """A chapter that the user added waits for all that are numbered before it, but for the closing ones."""
        if is_edited and other.role in _AWAITED_IF_EDITED.get(self.role, ()):
            return True
        if self.role not in ROLES:
            return other.notebook < self.notebook and other.role not in ("jorc", "exports", "files", "summary")
        same_domain = None in (self.domain, other.domain) or self.domain == other.domain
        return other.role in ROLES[self.role][0] and same_domain


def can_run_beside(chapter: Chapter, other: Chapter, chapters: list[Chapter]) -> bool:
    """Once the other has started. The categories take only mining rules from the resources, and there may be none."""
    return (chapter.role, other.role) == ("classification", "resources") and all(
        c.role != "prospects" for c in chapters
    )


def plan(study: Study, sampled: SampleSet) -> list[Chapter]:
    """In the order of the book, which is also an order in which they can run; but the summary, which stands first."""
    model, rules, tonnes = study.model, study.resources, sampled.has_tonnes
    simulated = [tonnes and not too_few(study, sampled.of(domain)) for domain in sampled.domains]
    wanted: list[tuple[str, int | None, object]] = [
        ("00_author", None, study.report.text),
        ("01_data", None, True),
        ("02_geology_simulated" if model.training_image else "02_geology", None, True),
    ]
    for place, (domain, full) in enumerate(zip(sampled.domains, simulated, strict=True)):
        joint = together(simulation_choices(study, domain, modelled(study, sampled.of(domain))), sampled.of(domain))
        has_factors = len(joint) - bool(study.composition) > 1 and study.simulation.method != "cosimulation"
        in_domain = {
            "03_statistics": True,
            "04_composition": study.composition and not too_few(study, sampled.of(domain)),
            "05_variograms": full or not tonnes,
            "06_estimation": full or not tonnes,
            "07_transforms": full,
            "08_factors": full and has_factors,
            "09_simulation": full,
            "09_resampling": tonnes and not full,
            "10_validation": full,
            "11_estimators": tonnes,
        }
        wanted += [(notebook, place, needed) for notebook, needed in in_domain.items()]
    wanted += [
        ("12_resources", None, tonnes),
        *((f"13_classification{'' if full else '_few'}", place, tonnes) for place, full in enumerate(simulated)),
        ("13_prospects", None, tonnes and rules.has_prospects),
        ("14_statement", None, tonnes),
        ("14_sensitivity", None, tonnes and (rules.limits or rules.has_prospects)),
        ("15_sections", None, len(model.block) == 3 or (tonnes and model.plane)),
        *(("16_drilling", place, full and not _is_steep(sampled, place)) for place, full in enumerate(simulated)),
        ("17_truth", None, tonnes and study.truth),
        ("18_changes", None, study.report.earlier_run),
        ("18_scenarios", None, study.scenarios),
        ("19_audit", None, True),
        ("20_jorc", None, tonnes),
        ("21_exports", None, True),
        ("21_files", None, True),
        ("22_summary" if tonnes else "22_summary_maps", None, True),
    ]
    return [Chapter(notebook, notebook.split("_")[1], place) for notebook, place, needed in wanted if needed]


def _is_steep(sampled: SampleSet, domain: int) -> bool:
    """Trial holes are vertical, which nobody would drill into such a volume."""
    plane = dipping_sheet(sampled.of(sampled.domains[domain]))
    return plane is not None and plane.dip > _STEEPEST_FOR_VERTICAL_HOLES


def traits(study: Study) -> list[str]:
    """A cell tagged `if-` and a trait is run, and shown, only in a study that has it."""
    model, rules = study.model, study.resources
    shapes = {"surfaces": model.surfaces, "solid": study.has_solids, "contacts": study.simulates_contacts}
    shape = next((name for name, given in shapes.items() if given), "envelope")
    kinds = ["volume", shape] if model.kind == "volume" else ["plane" if model.plane else "seam"]
    mining: dict[str, object] = {"pit": rules.pit and not rules.pit.shell, "shell": rules.pit and rules.pit.shell}
    mining |= {"width": rules.minimum_width, "patches": rules.smallest_patch, "underground": rules.underground}
    return [*kinds, *(name for name, given in mining.items() if given)]


def former_names(study: Study) -> dict[str, str]:
    """What version 0.1 called this study's chapters, where it had one for each kind of model."""
    kind = study.model.kind
    return {"01_data": f"01_data_{kind}", "02_geology": f"02_geology_{'unfolded' if study.model.surfaces else kind}"}


def with_earlier(chapters: list[Chapter], last: Chapter) -> list[Chapter]:
    """A chapter and all that it rests on."""
    needed = [last]
    for chapter in reversed(chapters):
        if any(later.waits_for(chapter) for later in needed):
            needed.append(chapter)
    return [chapter for chapter in chapters if chapter in needed]


def having_findings_for(chapters: list[Chapter], reader: Chapter) -> list[Chapter]:
    """Those before it, but for closing chapters that may still be running, and that find nothing."""
    before = chapters[: chapters.index(reader)]
    return [each for each in before if each.role not in ("jorc", "exports", "files") or reader.waits_for(each)]


def for_scenario(chapters: list[Chapter]) -> list[Chapter]:
    """Those that the statement's numbers rest on."""
    return with_earlier(chapters, next(each for each in chapters if each.role == "statement"))
