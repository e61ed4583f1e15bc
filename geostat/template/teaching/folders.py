"""Where a class keeps its files, and the teacher's record of it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from geostat.core.errors import InputError
from geostat.template.study.scaffold import refuse_to_replace


def require_empty(folder: Path) -> None:
    if not folder.is_dir():
        refuse_to_replace([folder])
    elif any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"{folder} is not empty, and nothing is overwritten. Choose a new folder.")


def student_folder(folder: Path, student: str) -> Path:
    return folder / "students" / student


def key_folder(folder: Path, student: str) -> Path:
    return folder / "teacher" / "truths" / student


@dataclass(frozen=True)
class ClassRecord:
    """`budget` is each student's number of infill holes, and `truths` are the true totals by student."""

    seed: int
    budget: int
    truths: dict[str, dict[str, float]]

    def write(self, folder: Path) -> None:
        text = json.dumps(asdict(self), indent=1, ensure_ascii=False)
        (folder / "teacher" / "class.json").write_text(text + "\n", encoding="utf-8")


def read_class(folder: Path) -> ClassRecord:
    try:
        return ClassRecord(**json.loads((folder / "teacher" / "class.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{folder} has no readable teacher/class.json. Give the folder that `geostat init --class` made."
        ) from None
