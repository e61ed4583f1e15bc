"""A whole run: check, execute the chapters, assemble the book, publish."""

import json
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from geostat.core import progress
from geostat.core.errors import InputError, listing
from geostat.core.findings import stop_on_errors
from geostat.core.source import source_digest, versions
from geostat.mining.files.downloads import sha256
from geostat.mining.files.records import ARRAYS
from geostat.mining.files.runs import FORMAT
from geostat.template.paths import BUNDLED
from geostat.template.runner import folder as run_folder
from geostat.template.runner.chapters import (
    Chapter,
    drawn_domains,
    for_scenario,
    has_campaigns,
    linked,
    plan,
    traits,
    with_added,
    with_earlier,
)
from geostat.template.runner.cluster import check_cluster, worker_versions
from geostat.template.runner.folder import Say
from geostat.template.runner.jupyter import JupyterKernels
from geostat.template.runner.own_notebooks import (
    added_chapter,
    edited_copies,
    former_names,
    with_own_notebooks,
)
from geostat.template.runner.scheduling import Executor
from geostat.template.runner.unlisted_runs import WORK_FOLDERS
from geostat.template.runner.workspace import READ, Workspace
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import as_document, load_study, scenario_studies
from geostat.template.study.report_files import report_files, unshown_images
from geostat.template.study.schema.study import Study
from geostat.template.study.unused_files import UNUSED_SURVEY

REALIZATIONS = "realizations"
KEPT_NOTEBOOKS = "inputs/notebooks"


@dataclass(frozen=True)
class Job:
    """A study with its files. `study_file` is what is copied into the run folder beside them."""

    study: Study
    inputs: Inputs
    study_file: Path | None


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    scheduler: str | None = None
    assemble: Callable[[Job, Workspace, Path, Say], None] | None = None
    """Builds the report in the staged folder. Without it a run writes its results alone."""
    force: bool = False
    notebooks: Path | None = None


def run_study(job: Job, folder: Path, options: Options, kernels: JupyterKernels, say: Say) -> None:
    started = time.monotonic()
    if (earlier := job.study.report.earlier_run) and (job.inputs.folder / earlier).resolve() == folder.resolve():
        raise InputError(
            f"report.earlier_run is {folder}, which this run would replace. Choose another --out, or rename it."
        )
    if not options.force:
        job = replace(job, inputs=job.inputs.with_those_kept_in(folder / "work" / READ))
    states = checked_states(job, options, say)
    if not options.notebooks and (unused := _edits_at_hand(job, folder)):
        say(f"warning: Without --notebooks, this run does not use your {listing(unused)}.")
    if options.scheduler:
        check_cluster(options.scheduler)
    with run_folder.claimed(folder, say) as work:
        if options.force:
            _remove(work, "chapters", "scenarios", ARRAYS, REALIZATIONS)
        workspace = prepare(job, work, states)
        chapters = [*workspace.chapters, *(workspace.figure_steps if options.assemble else [])]
        seconds = _execute(workspace, chapters, Executor(kernels, say, options.notebooks))
        kernels.stop()

        staged = _staged_results(workspace, options.notebooks)
        if options.assemble:
            options.assemble(job, workspace, staged, say)
        record = _record(workspace, options, seconds, time.monotonic() - started)
        run_folder.publish(folder, staged, record, say)
        _discard_what_is_unused(workspace, len(states) - 1)


def _edits_at_hand(job: Job, folder: Path) -> list[str]:
    """The edited chapters that lie beside the study file, or that the folder's last run used."""
    beside = edited_copies(job.study_file.parent / "notebooks") if job.study_file else []
    return sorted({*beside, *run_folder.last_record(folder).get("edited", [])})


def prepare_by_hand(notebook: str, study_file: Path, folder: Path, domain: int) -> tuple[Workspace, Chapter]:
    """Make the folder ready for one chapter, by running those before it that are missing or out of date."""
    job = Job(load_study(study_file), Inputs(study_file.parent), study_file)
    states = checked_states(job, Options(), lambda text: None)
    chapters = [Chapter(**chapter) for chapter in states[0]["chapters"]]
    notebook = {former: name for name, former in former_names(job.study).items()}.get(notebook, notebook)
    if not (BUNDLED / "notebooks" / f"{notebook}.ipynb").exists():
        chapters = linked(with_added(chapters, added_chapter(notebook)))
        states[0]["chapters"] = [asdict(chapter) for chapter in chapters]
    chapter = chapter_of(chapters, notebook, domain)
    with run_folder.claimed(folder, progress.tell) as work:
        workspace, kernels = prepare(job, work, states), JupyterKernels(2)
        try:
            executor = Executor(kernels, progress.tell, by_hand=True)
            _execute(workspace, with_earlier(chapters, chapter)[:-1], executor, chapter.role == "scenarios")
        finally:
            kernels.stop()
    progress.tell(f"The chapters before this one are ready in {folder.name}.")
    return workspace, chapter


def chapter_of(chapters: list[Chapter], notebook: str, domain: int) -> Chapter:
    for chapter in chapters:
        if chapter.notebook == notebook and chapter.domain in (None, domain):
            return chapter
    names = dict.fromkeys(chapter.notebook for chapter in chapters)
    raise InputError(f"This study has no chapter {notebook} for domain {domain}. It has {listing(names, 30)}.")


def checked_states(job: Job, options: Options, say: Say) -> list[dict[str, Any]]:
    """What the chapters need to know of the study, and of each of its scenarios. Bad input stops here."""
    states = []
    for name, study in {"": job.study, **scenario_studies(job.study)}.items():
        checked = check_study(study, job.inputs)
        try:
            stop_on_errors(checked.findings)
        except InputError as error:
            raise InputError(f"Scenario {name}: {error}" if name else str(error)) from None
        assert checked.sampled is not None
        if not name:
            say(checked.headline())
            for finding in (finding for finding in checked.findings if finding.code == UNUSED_SURVEY):
                say(f"warning: {finding}")
        if options.notebooks:
            tell = (lambda text: None) if name else say
            chapters = linked(with_own_notebooks(study, checked.sampled, options.notebooks, tell))
        else:
            chapters = linked(plan(study, checked.sampled))
        states.append(
            {
                "study": as_document(study),
                "domains": list(checked.sampled.domains),
                "drawn": drawn_domains(study, checked.sampled),
                "stacked": checked.sampled.stacked and len(checked.sampled.domains) > 1,
                "chapters": [asdict(chapter) for chapter in (for_scenario(chapters) if name else chapters)],
                "traits": traits(study, checked.sampled.has_tonnes, has_campaigns(study, checked.sampled)),
                "nodes": checked.nodes,
                "versions": versions(),
                "workers": {"workers": options.workers, "scheduler": options.scheduler},
            }
        )
    return states


def prepare(job: Job, work: Path, states: list[dict[str, Any]]) -> Workspace:
    """Copy the inputs and write the states anew, and discard the chapters and scenarios that the study lacks."""
    about_the_inputs = _copy_inputs(job, work)
    base = Workspace(work, work)
    workspaces = [base, *map(base.scenario, range(len(states) - 1))]
    for workspace, state in zip(workspaces, states, strict=True):
        workspace.folder.mkdir(parents=True, exist_ok=True)
        (workspace.folder / "state.json").write_text(json.dumps(state | about_the_inputs), encoding="utf-8")
        wanted = {chapter.key for chapter in (*workspace.chapters, *workspace.figure_steps)}
        for key in {path.stem for path in workspace.folder.glob("chapters/*")} - wanted:
            workspace.discard(key)
    for folder in set(work.glob("scenarios/*")) - {workspace.folder for workspace in workspaces}:
        shutil.rmtree(folder, ignore_errors=True)
    _remove(work, READ, *WORK_FOLDERS)
    job.inputs.keep_in(work / READ)
    return base


def _copy_inputs(job: Job, work: Path) -> dict[str, Any]:
    fresh = run_folder.emptied(work / "copying")
    studies = [job.study, *scenario_studies(job.study).values()]
    sources = [*(source for study in studies for source in study.files()), *report_files(job.study, job.inputs)]
    records = job.inputs.copy_to(fresh, sources)
    of_the_look = [job.study.report.template.file] if job.study.report.template else []
    if job.study_file:
        shutil.copyfile(job.study_file, fresh / job.study_file.name)
        records[job.study_file.name] = {"copy": job.study_file.name, "sha256": sha256(job.study_file)}
        of_the_look.append(job.study_file.name)
    unshown = [asdict(finding) for finding in unshown_images(job.study, job.inputs)]
    _remove(work, "inputs")
    fresh.rename(work / "inputs")
    return {"inputs": records, "look": of_the_look, "unshown": unshown}


def _remove(work: Path, *names: str) -> None:
    for name in names:
        shutil.rmtree(work / name, ignore_errors=True)


def _execute(
    workspace: Workspace, chapters: list[Chapter], executor: Executor, with_scenarios: bool = False
) -> dict[str, float | None]:
    """The scenarios run just before the chapter that compares them, when they can reuse the most."""
    later = [chapter for chapter in chapters if "scenarios" in (chapter.key, *chapter.needs)]
    seconds = executor.run(workspace, [chapter for chapter in chapters if chapter not in later])
    if later or with_scenarios:
        for number, name in enumerate(workspace.state["study"]["scenarios"]):
            executor.say(f"Scenario {name}")
            scenario = workspace.scenario(number)
            executor.run(scenario, scenario.chapters, number)
    return seconds | executor.run(workspace, later)


def _staged_results(workspace: Workspace, notebooks: Path | None) -> Path:
    staged = run_folder.emptied(workspace.root / "staged")
    shutil.copytree(workspace.root / "inputs", staged / "inputs")
    for path in notebooks.glob("*.ipynb") if notebooks else ():
        (staged / KEPT_NOTEBOOKS).mkdir(exist_ok=True)
        shutil.copyfile(path, staged / KEPT_NOTEBOOKS / path.name)
    for name, path in workspace.results([chapter.key for chapter in workspace.chapters]).items():
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, staged / name)
    return staged


def _record(workspace: Workspace, options: Options, seconds: dict[str, float | None], total: float) -> dict[str, Any]:
    ledgers = {chapter.key: workspace.ledger(chapter) for chapter in (*workspace.chapters, *workspace.figure_steps)}
    own = sorted(options.notebooks.glob("*.ipynb")) if options.notebooks else []
    return {
        "format": FORMAT,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": workspace.state["study"]["seed"],
        "study": workspace.state["study"],
        "inputs": workspace.state["inputs"],
        "versions": versions(),
        "source": source_digest(),
        **({"workers": worker_versions(options.scheduler)} if options.scheduler else {}),
        "notebooks": {path.name: sha256(path) for path in own},
        "edited": sorted({f"{chapter.notebook}.ipynb" for chapter in workspace.chapters if chapter.is_edited}),
        "seconds": {key: round(ledger.seconds, 2) for key, ledger in ledgers.items() if ledger and key in seconds},
        "reused": [key for key, taken in seconds.items() if taken is None],
        "total_seconds": round(total, 1),
    }


def _discard_what_is_unused(base: Workspace, scenarios: int) -> None:
    used = set[Path]()
    for workspace in (base, *map(base.scenario, range(scenarios))):
        for chapter in (*workspace.chapters, *workspace.figure_steps):
            if ledger := workspace.ledger(chapter):
                used |= {base.root / name for name in ledger.shared}
    for folder in set(base.root.glob(f"{REALIZATIONS}/*")) - {path.parent for path in used}:
        shutil.rmtree(folder, ignore_errors=True)
    for path in set(base.root.glob(f"{ARRAYS}/*")) - used:
        # On Windows an open notebook may still have it mapped.
        with suppress(OSError):
            path.unlink()
