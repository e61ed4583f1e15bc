import os
import shutil
import subprocess
import sys

SCRIPT = "from geostat.caller import total; print(total(), sum(total.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_again_when_what_it_calls_changes_in_another_file(root, tmp_path):
    package = tmp_path / "geostat"
    (package / "core/compute").mkdir(parents=True)
    for name in ("compiled.py", "kernel_cache.py"):
        shutil.copy(root / "geostat/core/compute" / name, package / "core/compute")
    shutil.copy(root / "geostat/core/source.py", package / "core")
    start = "from geostat.core.compute.compiled import kernel\n"
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(f"{start}from geostat.callee import part\n@kernel\ndef total(): return part()\n")
    (package / "constants.py").write_text("STEP = 1\n")

    def run(callee):
        (package / "callee.py").write_text(
            f"{start}from geostat.constants import STEP\n@kernel\ndef part(): return {callee}\n"
        )
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True).split()

    assert [run("STEP"), run("STEP"), run("2 * STEP")] == [["1", "0"], ["1", "1"], ["2", "0"]]
    (package / "constants.py").write_text("STEP = 5\n")
    assert run("2 * STEP") == ["10", "0"]
    assert len(list(package.glob("__pycache__/kernels-*"))) == 1
