"""The exhibits of version 0.3 that today's chapters do without. Some record findings or write files, as they did."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from geostat.mining.categories.needs import spacing_needed
from geostat.mining.pits.earnings import Costs
from geostat.plot.tables.category_tables import spacing_text
from geostat.plot.tables.markup import bullets, say, table
from geostat.plot.tables.tables import curve_order
from geostat.template.report import ground_text, mining_text, sentences, statement_text


def _reviewed(subject: str, exhibit: str | None = None, reviewed: int | None = None) -> Callable[..., None]:
    """The review takes so many of the exhibit's arguments."""

    def show(run: Any, *about: Any) -> None:
        run.review(subject, *about[:reviewed])
        if exhibit:
            run.show(exhibit, *about)

    return show


def _listed(subject: str, otherwise: str = "") -> Callable[..., Any]:
    return lambda run, *about: bullets(run.review(subject, *about), otherwise)


def _in_turn(run: Any, *exhibits: str) -> None:
    for exhibit in exhibits:
        run.show(exhibit)


def _headers(run: Any) -> Any:
    columns = run.load("accounts")["columns"]
    pairs = (columns["read as"] + " = " + columns["header"]).groupby(columns["table"], sort=False).agg("; ".join)
    return table(pairs.to_frame("columns"), "The header that each quantity was read from.", index="Table")


def _roof(run: Any) -> Any:
    run.show("structure")
    return run.laid_out.plot(kind="roof")


def _unfolding(run: Any) -> None:
    from geostat.template.report.chapter import show

    show(run.laid_out.plot(kind="unfolding"))
    run.show("folding back")


def _geology_sections(run: Any) -> Any:
    run.show("direct sampling", run.sampling, run.against_image)
    return run.against_image.plot()


def _declustering(run: Any) -> None:
    """The chapter has not saved its weights yet, so they are taken from its variables."""
    from IPython import get_ipython

    if (weights := get_ipython().user_ns.get("weights")) is not None:
        run.show("weights", weights)


def _caps(run: Any, capping: Any) -> Any:
    run.review("caps", capping)
    return capping


def _holes_needed(run: Any, classifier: Any) -> Any:
    run.show("support", classifier)
    return say(*map(str, run.review("assays", classifier)))


def _assumptions(run: Any) -> Any:
    """As the study gives them, since the chapter has yet to find its pit."""
    rules, deposit, pits = run.study.resources, run.load("resource").deposit, None
    in_pit: Any = {"any": None} if rules.pit else {}
    prospects = replace(deposit.prospects, in_pit=in_pit, smallest_patch=rules.smallest_patch or 0)
    if (pit := rules.pit) and not pit.shell:
        costs = Costs(pit.value, pit.mining_cost, pit.processing_cost, 0)
        pits: Any = SimpleNamespace(costs=costs, **pit.model_dump())  # type: ignore[no-redef]
    notes = mining_text.notes(run.study, replace(deposit, prospects=prospects), pits, run.labels)
    return bullets([statement_text.limits(deposit, run.labels), *notes])


def _curves(run: Any, is_leading: bool) -> None:
    curves = run.load("grade_tonnage")
    names, leading = curve_order(curves), min(max(len(curves.limits), 1), 2)
    run.show("curves", curves, names[:leading] if is_leading else names[leading:])


def _changes(run: Any) -> None:
    compared = run.load("comparison")
    run.export("changes", compared)
    run.save("changes in brief", compared.in_brief())
    run.show("comparison", compared)


def _block_files(run: Any) -> None:
    blocks = run.load("blocks")
    run.save("exports", run.export("block model", blocks) | run.export("shapes") | run.export("maps", blocks))


def byline(study: Any) -> str:
    date = f"Effective {study.report.effective_date}" if study.report.effective_date else None
    return " · ".join(filter(None, [study.report.author, date, "Synthetic data" if study.synthetic else None]))


def basis(study: Any, sampled: Any, ground: Any) -> str:
    return f"{statement_text.drilling(study, sampled)} {ground_text.boundary(study, ground)}"


def _headline(run: Any) -> Any:
    study, data = run.study, run.load("data")
    lead = statement_text.NO_TONNES
    if data.has_tonnes:
        lead = statement_text.headline(study, run.load("statement"), run.labels)
    cautions = say(*(f"Caution. {finding}" for finding in run.findings if finding.is_grave), kind="caution")
    about = say(basis(study, data, run.load("ground")), study.report.note)
    return [say(byline(study), kind="byline"), say(lead, kind="lead"), cautions, about]


def windows_by_domain(run: Any) -> dict[str, str]:
    return {
        name: sentences.windows(classifier.confidence, classifier.tonnes, run.labels)
        for name, classifier in run.load_each("classifier").items()
        if name in run.load_each("model")
    }


def spacings(needed: Mapping[str, float], errors: pd.DataFrame, unit: str) -> str:
    if errors.empty:
        return "The domain is too small, for its nodes, to hold a trial grid."
    parts = [f"{name} needs a spacing of {spacing_text(own, errors.index)} {unit}" for name, own in needed.items()]
    return f"{'; '.join(parts)}."


def spacings_of(run: Any, domain: str) -> str:
    if (errors := run.load("errors by spacing", domain, None)) is None:
        return ""
    errors, tolerance = errors.set_index(errors.columns[0]), run.load("classifier", domain).tolerance
    needed = {
        "Measured": spacing_needed(errors["quarter"], tolerance),
        "Indicated": spacing_needed(errors["year"], tolerance),
    }
    return spacings(needed, errors, run.labels.length_unit)


def _how_sure(run: Any) -> Any:
    texts = {name: f"{text} {spacings_of(run, name)}" for name, text in windows_by_domain(run).items()}
    return say(*(f"{name}: {text}" if len(run.domains) > 1 else text for name, text in texts.items()))


OLD_EXHIBITS: dict[str, Callable[..., Any]] = {
    "author": _reviewed("images", "own text"),
    "rows read": lambda run: _in_turn(run, "row counts", "headers"),
    "headers": _headers,
    "extent": lambda run: run.laid_out.plot(),
    "body sections": lambda run: run.laid_out.plot(kind="sections"),
    "contact plots": lambda run: run.laid_out.plot(kind="contacts"),
    "roof": _roof,
    "seam sections": lambda run: run.laid_out.plot(kind="profiles"),
    "unfolding": _unfolding,
    "geology sections": _geology_sections,
    "geology probabilities": lambda run: run.against_image.plot(kind="probabilities"),
    "geology thickness": lambda run: run.against_image.plot(kind="thickness"),
    "geology proportions": lambda run: run.against_image,
    "indicator variograms": lambda run: run.against_image.plot(kind="variograms"),
    "connectivity": lambda run: run.against_image.plot(kind="connectivity"),
    "thresholds": lambda run, trials: run.show("trial thresholds", trials, run.against_image),
    "declustering": _declustering,
    "caps": _caps,
    "variogram doubts": _listed("variograms", "No model here is in doubt."),
    "kriged maps": _reviewed("kriging", "kriged estimates", 1),
    "what is followed": _listed("model", "The samples show no spike, drift or layering to follow."),
    "too few samples": _reviewed("resampling"),
    "bounded values": _listed("bounds", "No value passed its bounds here."),
    "verdicts": _reviewed("checks", "outcome"),
    "estimators": _reviewed("estimators", "methods", 2),
    "holes needed": _holes_needed,
    "smoothing": _reviewed("smoothing", "smoothed"),
    "assumptions": _assumptions,
    "pit sections": lambda run, pits: pits.plot(kind="sections"),
    "isolated ore": lambda run, before, after: say(*map(str, run.review("patches", before, after))),
    "leading curves": lambda run: _curves(run, is_leading=True),
    "other curves": lambda run: _curves(run, is_leading=False),
    "changes": _changes,
    "audit": lambda run: run.show("audit findings", run.audit(run.load("blocks"))),
    "checklist": lambda run: table(run.load("checklist"), "Estimation and reporting of mineral resources."),
    "block files": _block_files,
    "files": lambda run: run.show("links", run.export("tables", run.findings) | run.load("exports", default={})),
    "inputs": lambda run: _in_turn(run, "checksums", "settings used"),
    "headline": _headline,
    "how sure": _how_sure,
    "confidence in brief": lambda run: say(*run.load("first page").how_sure()),
    "main limits": lambda run: bullets(run.load("first page").limitations(), kind="ranked"),
    "next steps": lambda run: bullets(run.load("first page").next_steps()),
    "note": lambda run: say(run.study.report.note, kind="notes"),
    "cutoff slider": lambda run: run.show("slider of curves", run.load("grade_tonnage")),
    "three dimensions": lambda run, blocks=None: run.show(
        "view in 3d", run.load("blocks") if blocks is None else blocks
    ),
}
