"""A whole run: check, execute the chapters, assemble the book, publish."""

import shutil
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from geostat.core import progress
from geostat.core.errors import InputError, listing
from geostat.core.findings import stop_on_errors
from geostat.mining.files.downloads import sha256
from geostat.template.paths import BUNDLED
from geostat.template.runner import folder as run_folder
from geostat.template.runner.chapters import Chapter, for_scenario, former_names, plan, traits, with_earlier
from geostat.template.runner.cluster import check_cluster
from geostat.template.runner.jupyter import JupyterKernels
from geostat.template.runner.own_notebooks import added_chapters, under_former_names
from geostat.template.runner.scheduling import Executor
from geostat.template.runner.workspace import Workspace, read_json, source_digest, versions, write_json
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import as_document, load_study, scenario_studies
from geostat.template.study.report_files import report_files, unshown_images
from geostat.template.study.schema.study import Study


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
    assemble: Callable[[Job, Workspace, Path, Callable[[str], None]], None] | None = None
    """Builds the report in the staged folder. Without it a run writes its results alone."""
    force: bool = False
    notebooks: Path | None = None


def run_study(job: Job, folder: Path, options: Options, kernels: JupyterKernels, say: Callable[[str], None]) -> None:
    started = time.monotonic()
    if (earlier := job.study.report.earlier_run) and (job.inputs.folder / earlier).resolve() == folder.resolve():
        raise InputError(
            f"report.earlier_run is {folder}, which this run would replace. Choose another --out, or rename it."
        )
    states = _checked_states(job, options, say)
    if options.scheduler:
        check_cluster(options.scheduler)
    with run_folder.claimed(folder) as work:
        if options.force:
            for name in ("chapters", "saved", "results", "realizations", "trials", "scenarios"):
                shutil.rmtree(work / name, ignore_errors=True)
        workspace = _prepare(job, work, states)
        seconds = _execute(workspace, workspace.chapters, Executor(kernels, say, options.notebooks))
        kernels.stop()

        staged = run_folder.emptied(work / "staged")
        for name in ("inputs", "results"):
            shutil.copytree(work / name, staged / name)
        if options.assemble:
            options.assemble(job, workspace, staged, say)
        write_json(staged / "run.json", _record(job, workspace, options, seconds, time.monotonic() - started))
        run_folder.publish(folder, staged)
        _discard_unused_realizations(work)


def prepare_by_hand(notebook: str, study_file: Path, folder: Path, domain: int) -> tuple[Workspace, Chapter]:
    """Make the folder ready for one chapter, by running those before it that are missing or out of date."""
    job = Job(load_study(study_file), Inputs(study_file.parent), study_file)
    states = _checked_states(job, Options(), lambda text: None)
    chapters = [Chapter(**chapter) for chapter in states[0]["chapters"]]
    names = {notebook} | {name for name, former in former_names(job.study).items() if former == notebook}
    chapter = next((each for each in chapters if each.notebook in names and each.domain in (None, domain)), None)
    if chapter is None:
        if (BUNDLED / "notebooks" / f"{notebook}.ipynb").exists():
            raise InputError(
                f"This study has no chapter {notebook} for domain {domain}. It has "
                f"{listing(dict.fromkeys(c.notebook for c in chapters), 30)}."
            )
        chapter = Chapter(notebook, notebook)
        states[0]["chapters"].append(asdict(chapter))
    with run_folder.claimed(folder) as work:
        workspace, kernels = _prepare(job, work, states), JupyterKernels(2)
        earlier = [each for each in with_earlier(workspace.chapters, chapter) if each != chapter]
        try:
            executor = Executor(kernels, progress.tell, by_hand=True)
            _execute(workspace, earlier, executor, scenarios=chapter.role == "scenarios")
        finally:
            kernels.stop()
    progress.tell(f"The chapters before this one are ready in {folder.name}.")
    return workspace, chapter


def _checked_states(job: Job, options: Options, say: Callable[[str], None]) -> list[dict[str, Any]]:
    """What the chapters need to know of the study, and of each of its scenarios. Bad input stops here."""
    states = []
    for name, study in {"": job.study, **scenario_studies(job.study)}.items():
        checked = check_study(study, job.inputs)
        try:
            stop_on_errors(checked.findings)
        except InputError as error:
            raise InputError(f"Scenario {name}: {error}" if name else str(error)) from None
        assert checked.sampled is not None
        chapters = plan(study, checked.sampled)
        if options.notebooks:
            chapters = under_former_names(chapters, former_names(study), options.notebooks)
        if name:
            chapters = for_scenario(chapters)
        else:
            say(checked.headline())
            added = added_chapters(options.notebooks, chapters, say) if options.notebooks else []
            for chapter in added:
                chapters.insert(
                    sum(each.notebook < chapter.notebook and each.role != "summary" for each in chapters), chapter
                )
        states.append(
            {
                "study": as_document(study),
                "domains": list(checked.sampled.domains),
                "chapters": [asdict(chapter) for chapter in chapters],
                "traits": traits(study),
                "nodes": checked.nodes,
                "versions": versions(),
                "workers": {"workers": options.workers, "scheduler": options.scheduler},
            }
        )
    return states


def _prepare(job: Job, work: Path, states: list[dict[str, Any]]) -> Workspace:
    fresh = run_folder.emptied(work / "copying")
    studies = [job.study, *scenario_studies(job.study).values()]
    sources = [*(source for study in studies for source in study.files()), *report_files(job.study, job.inputs)]
    records = job.inputs.copy_to(fresh, sources)
    of_the_look = [each.file for each in [job.study.report.template] if each]
    of_the_look += [job.study_file.name] if job.study_file else []
    unshown = [asdict(each) for each in unshown_images(job.study, job.inputs)]
    if job.study_file:
        shutil.copyfile(job.study_file, fresh / job.study_file.name)
        records[job.study_file.name] = {"copy": job.study_file.name, "sha256": sha256(job.study_file)}
    shutil.rmtree(work / "inputs", ignore_errors=True)
    fresh.rename(work / "inputs")
    base = Workspace(work, work)
    for workspace, state in zip([base, *map(base.scenario, range(len(states) - 1))], states, strict=True):
        write_json(
            workspace.folder / "state.json", state | {"inputs": records, "look": of_the_look, "unshown": unshown}
        )
        wanted = {chapter.key for chapter in workspace.chapters}
        for ledger in (workspace.folder / "chapters").glob("*.json"):
            if ledger.stem not in wanted:
                workspace.discard(ledger.stem)
    for old in (work / "scenarios").glob("*"):
        if old.name not in map(str, range(1, len(states))):
            shutil.rmtree(old)
    return base


def _execute(
    workspace: Workspace, chapters: list[Chapter], executor: Executor, scenarios: bool = False
) -> dict[str, float | None]:
    """The scenarios run just before the chapter that compares them, when they can reuse the most."""
    split = next((place for place, chapter in enumerate(chapters) if chapter.role == "scenarios"), len(chapters))
    seconds = executor.run(workspace, chapters[:split])
    for number, name in enumerate(workspace.state["study"]["scenarios"] if scenarios or split < len(chapters) else ()):
        executor.say(f"Scenario {name}")
        executor.run(workspace.scenario(number), workspace.scenario(number).chapters, number)
    return seconds | executor.run(workspace, chapters[split:])


def _record(
    job: Job, workspace: Workspace, options: Options, seconds: dict[str, float | None], total: float
) -> dict[str, Any]:
    ledgers = {chapter.key: workspace.ledger(chapter) for chapter in workspace.chapters}
    own = sorted(options.notebooks.glob("*.ipynb")) if options.notebooks else []
    return {
        "format": run_folder.FORMAT,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": job.study.seed,
        "study": workspace.state["study"],
        "inputs": workspace.state["inputs"],
        "versions": versions(),
        "source": source_digest(),
        "notebooks": {path.name: sha256(path) for path in own},
        "seconds": {
            key: round(taken or (ledger.seconds if (ledger := ledgers[key]) else 0), 2)
            for key, taken in seconds.items()
        },
        "reused": [key for key, taken in seconds.items() if taken is None],
        "total_seconds": round(total, 1),
    }


def _discard_unused_realizations(work: Path) -> None:
    used = {what for path in work.glob("**/chapters/*.json") for what in read_json(path)["writes"]}
    for store in (work / "realizations").glob("*"):
        if f"shared:realizations/{store.name}" not in used:
            shutil.rmtree(store)
