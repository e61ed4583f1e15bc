"""The `geostat` command. It exits with 0 on success, 2 on bad input and 1 otherwise."""

import argparse
import csv
import json
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from geostat.core import progress
from geostat.core.errors import InputError, counted
from geostat.template import studies


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    progress.listeners.append(_show_progress)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(options.command(options))
    except InputError as error:
        print(f"error: {_printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Any earlier report is as it was, and the next run takes up the finished work.", file=sys.stderr)
        return 1
    except (OSError, RuntimeError) as error:
        print(f"error: {error}\nAny earlier report is as it was.", file=sys.stderr)
        return 1
    finally:
        progress.listeners.remove(_show_progress)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="geostat", description="From drillhole tables to a resource-classification report."
    )
    parser.add_argument("--version", action="version", version=metadata.version("geostat-study"))
    commands = parser.add_subparsers(required=True, metavar="{run,check,init,verify,compare,drill,score}")
    run = commands.add_parser("run", help="run a study and build its report")
    check = commands.add_parser(
        "check", help="read and check the tables, and print their extent, ranges and a rough tonnage"
    )
    init = commands.add_parser("init", help="start a study's folder, a course or a class")
    verify = commands.add_parser("verify", help="rebuild a run from its folder and compare every number")
    compare = commands.add_parser("compare", help="show what changed in the statement between two runs, and why")
    for command, function in ((run, _run), (check, _check), (init, _init), (verify, _verify), (compare, _compare)):
        command.set_defaults(command=function)

    for command in (run, check):
        command.add_argument("study", type=Path, help="the study file")
        command.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key of the study"
        )
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="the run folder; by default reports/ and the study's folder's name"
    )
    run.add_argument("--no-book", action="store_true", help="write the results but no report")
    run.add_argument("--force", action="store_true", help="redo everything, even what has not changed")
    check.add_argument("--json", action="store_true", help="print the holes, samples and findings as JSON")
    verify.add_argument("run", type=Path, help="the run folder")
    verify.add_argument(
        "--tolerance", type=float, default=1e-4, help="as a share of each column's largest value (default 1e-4)"
    )
    for command in (run, verify):
        where = command.add_mutually_exclusive_group()
        where.add_argument("--workers", type=int, metavar="N", help="threads to use; by default one for each core")
        where.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
        command.add_argument(
            "--notebooks", type=Path, metavar="DIR", help="run the edited or added chapters in this folder"
        )
    init.add_argument(
        "folder", type=Path, metavar="DIR", nargs="?", help="by default the example's name, or this folder"
    )
    source = init.add_mutually_exclusive_group()
    source.add_argument(
        "--example",
        metavar="NAME",
        help="onupi (the default), lignite, babbitt, tom, lodes, seams, placer or multiseam",
    )
    source.add_argument(
        "--from", dest="tables", nargs="+", type=Path, metavar="TABLE", help="write a study file for these tables"
    )
    source.add_argument("--course", action="store_true", help="copy the lessons, with answers and without")
    source.add_argument(
        "--class", dest="students", type=int, metavar="N", help="make a synthetic deposit for each of N students"
    )
    init.add_argument("--names", nargs="+", metavar="NAME", help="with --class: the students' names")
    init.add_argument("--seed", type=int, help="with --class: by default a random one, which no student can guess")
    init.add_argument("--budget", type=int, metavar="HOLES", help="with --class: each student's infill (default 10)")
    init.add_argument("--notebooks", action="store_true", help="copy the chapters into DIR/notebooks, to edit")
    compare.add_argument("old", type=Path, help="the earlier run folder")
    compare.add_argument("new", type=Path, help="the later run folder")
    compare.add_argument(
        "--out", type=Path, metavar="DIR", help="also write the tables and the waterfall's figure here"
    )
    drill = commands.add_parser("drill", help="drill a student's proposed holes in the hidden truth")
    score = commands.add_parser("score", help="score every student's run against the truth")
    for command, function in ((drill, _drill), (score, _score)):
        command.set_defaults(command=function)
        command.add_argument("folder", type=Path, metavar="DIR", help="the class's folder")
    drill.add_argument("student", help="the student's name")
    drill.add_argument("holes", type=Path, help="a table with the x and y of each hole")
    return parser


def _printable(text: str) -> str:
    """Without the control characters by which text from a table could command a terminal."""
    spaced = text.replace("\N{NO-BREAK SPACE}", " ")
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in spaced)


def _show_warning(message: Warning | str, *_where: object, **_options: object) -> None:
    print(f"warning: {_printable(str(message))}", file=sys.stderr)


def _show_progress(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def _say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(_printable(text).encode(encoding, "replace").decode(encoding), flush=True)


def _run(options: argparse.Namespace) -> int:
    how = (options.workers, options.scheduler, options.force, options.notebooks)
    with _as_a_command():
        folder = studies.execute(options.study, options.out, options.set, not options.no_book, *how, _say, True)
    written = {"Results": "results", "PDF": "report.pdf", "Word": "report.docx", "Report": "html/index.html"}
    for label, name in written.items():
        if (folder / name).exists():
            _say(f"{label}: {folder / name}")
    for message in _grave_warnings(folder / "results" / "findings.csv"):
        _say(f"warning: {message}")
    return 0


@contextmanager
def _as_a_command() -> Iterator[None]:
    """What only a process of our own may do: skip slow imports, and stop cleanly when it is terminated."""
    from geostat.template.runner.jupyter import SLOW_TO_IMPORT

    for name in SLOW_TO_IMPORT:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _grave_warnings(findings: Path) -> list[str]:
    from geostat.core.findings import GRAVE

    if not findings.exists():
        return []
    with findings.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["severity"] == "warning" and row["code"] in GRAVE]
    return [": ".join(filter(None, [row["table"], row["message"]])) for row in rows]


def _check(options: argparse.Namespace) -> int:
    from geostat.core.findings import Finding, abridged, stop_on_errors
    from geostat.mining.files.selection import as_read
    from geostat.template.report.overview import overview, overview_lines
    from geostat.template.study.checking import Checked, check_study
    from geostat.template.study.inputs import Inputs
    from geostat.template.study.loading import load_study, parse_settings

    path = studies.study_file(options.study)
    try:
        study = load_study(path, parse_settings(options.set))
        checked = check_study(study, Inputs(path.parent))
        figures = overview(study, checked)
    except InputError as error:
        checked, figures = Checked([Finding("error", "study-file", str(error))]), {}
    database = checked.database
    if options.json:
        counts = {"holes": database.holes_read if database else 0, "samples": database.samples_read if database else 0}
        findings = [asdict(finding) for finding in checked.findings]
        others = {"overview": figures, "columns": database and database.columns.to_dict("records")}
        print(json.dumps(counts | {"findings": findings} | {key: own for key, own in others.items() if own}, indent=1))
    elif database:
        for account in database.accounts.to_dict("records"):
            columns = database.columns[database.columns["table"] == account["table"]]
            _say(
                f"{account['table']}: {account['rows read']:,} rows read = "
                f"{account['used']:,} used + {account['excluded']:,} excluded"
            )
            _say(f"  {as_read(columns[['read as', 'header']].to_numpy())}")
        for key, source in study.other_files().items():
            _say(f"{source.file}: {key}")
        for finding in abridged(finding for finding in checked.findings if finding.severity != "error"):
            _say(f"{finding.severity}: {finding}")
        for line in (*overview_lines(figures), checked.headline()):
            _say(line)
    stop_on_errors(checked.findings)
    return 0


def _init(options: argparse.Namespace) -> int:
    from geostat.template.runner.own_notebooks import copy_notebooks
    from geostat.template.study.drafting import draft_study
    from geostat.template.study.scaffold import copy_example

    folder = options.folder or Path(options.example or ".")
    for_a_class = {key: value for key in ("names", "seed", "budget") if (value := getattr(options, key)) is not None}
    if for_a_class and options.students is None:
        raise InputError("--names, --seed and --budget go with --class N.")
    if options.notebooks and (options.course or options.students is not None):
        raise InputError("--notebooks copies the chapters of one study. It does not go with --course or --class.")
    if options.course:
        return _init_course(folder)
    if options.students is not None:
        return _init_class(folder, options.students, for_a_class)
    if options.tables:
        for line in draft_study(folder, options.tables):
            _say(line)
    elif options.example or not (options.notebooks and (folder / "study.yml").exists()):
        copy_example(options.example or "onupi", folder)
    if options.notebooks:
        copy_notebooks(folder)
    _say(
        f"Next: geostat {'check' if options.tables and not options.notebooks else 'run'} {folder / 'study.yml'}"
        + (f" --notebooks {folder / 'notebooks'}" if options.notebooks else "")
    )
    return 0


def _init_course(folder: Path) -> int:
    from geostat.template.teaching.course import write_course

    write_course(folder)
    _say(f"With answers: {folder / 'teacher'}\nWithout: {folder / 'students'}\nThe syllabus is index.md in each.")
    _say(f"Next: jupyter-book build {folder / 'teacher'}")
    return 0


def _init_class(folder: Path, count: int, choices: dict[str, Any]) -> int:
    from geostat.template.teaching.classes import write_class

    tonnes = write_class(folder, count, **choices)["tonnes"]
    _say(f"{counted(count, 'synthetic deposit')}, of {tonnes.min():,.0f} to {tonnes.max():,.0f} t.")
    _say(f"Give each student their own folder from {folder / 'students'}.")
    _say(f"Keep {folder / 'answers.csv'} and {folder / 'teacher'} to yourself.")
    return 0


def _drill(options: argparse.Namespace) -> int:
    from geostat.template.teaching.infill import drill_infill

    infill = drill_infill(options.folder, options.student, options.holes)
    _say(f"Drilled {counted(infill.drilled, 'synthetic hole')}, which leaves {infill.left} of the budget.")
    _say(f"Next: add the rows of the tables in {infill.folder} to the student's own, and run the study again.")
    return 0


def _score(options: argparse.Namespace) -> int:
    from geostat.template.teaching.scoring import score_class, scores_in_words, write_scores

    scores = score_class(options.folder)
    for line in scores_in_words(scores):
        _say(line)
    for path in write_scores(options.folder, scores):
        _say(f"Written: {path}")
    return 0


def _compare(options: argparse.Namespace) -> int:
    from geostat.mining.files.runs import read_run
    from geostat.template.report.run_diff import Comparison

    comparison = Comparison(*(read_run(folder.joinpath, folder) for folder in (options.old, options.new)))
    if comparison.labels.synthetic:
        _say("Synthetic data.\n")
    _say("\n\n".join(comparison.in_words()))
    for path in comparison.write(options.out) if options.out else ():
        _say(f"Written: {path}")
    return 0


def _verify(options: argparse.Namespace) -> int:
    with _as_a_command(), studies.started_kernels(options.workers, is_a_command=True) as kernels:
        from geostat.template.runner.study_run import Options
        from geostat.template.runner.verifying import verify

        how = Options(options.workers, options.scheduler, notebooks=options.notebooks)
        return 0 if verify(options.run, how, options.tolerance, kernels, _say) else 1
