from pathlib import Path

import pytest

from geostat.template.runner import folder as run_folder

FILES = ("inputs/study.yml", "results/tables.xlsx", "html/index.html", "report.pdf", "run.json")


def publish(folder, text):
    with run_folder.claimed(folder) as work:
        staged = run_folder.emptied(work / "staged")
        for name in FILES:
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)
        run_folder.publish(folder, staged)


@pytest.mark.parametrize("name", ["report.pdf", "results/tables.xlsx"])
def test_a_file_held_open_leaves_the_old_report_whole_and_is_named(tmp_path, monkeypatch, name):
    publish(tmp_path, "old")
    held = tmp_path / name

    def as_on_windows(action):
        def guarded(path, *arguments, **options):
            if held.is_relative_to(path) and path != tmp_path:
                raise PermissionError(13, "Access is denied")
            return action(path, *arguments, **options)

        return guarded

    with monkeypatch.context() as patch:
        for action in ("rename", "open"):
            patch.setattr(Path, action, as_on_windows(getattr(Path, action)))
        with pytest.raises(OSError, match=f"{held.name} cannot be replaced.*close this file"):
            publish(tmp_path, "new")
    with run_folder.claimed(tmp_path):
        assert {(tmp_path / each).read_text() for each in FILES} == {"old"}
    publish(tmp_path, "new")
    assert {(tmp_path / each).read_text() for each in FILES} == {"new"}
