import json
import os
import subprocess
import sys

import pytest
from support.running import DISK, GYRO, ROD, ROOT, TOYS, command

MAIN_JOB = ROOT / "specs" / "window_60ghz.yaml"


def test_the_table_is_in_the_specs_units_and_each_run_has_a_new_folder(tmp_path):
    first = command("run", MAIN_JOB, cwd=tmp_path)
    assert first.returncode == 0
    for words in ("0.0337", "0.073 in", "at most 3 kW", "at most 0.4 /GHz", "report.html"):
        assert words in first.stdout
    command("run", MAIN_JOB, "--set", "optimizer=null", cwd=tmp_path)
    assert len(list(tmp_path.glob("results/window_60ghz-*/report.html"))) == 2


def test_json_is_all_that_is_printed_and_no_file_is_written(tmp_path, write_spec):
    done = command("run", write_spec(DISK), "--json", "--set", "solver.power=1 MW", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert result["metrics"]["absorbed_power"] == pytest.approx([5 * 967.2247873])
    assert result["units"]["absorbed_power"] == "W"
    assert (result["format"], result["metrics"]["vswr_max"]) == (1, None)
    assert {"gyro", "transfer-matrix"} <= result["versions"].keys()
    assert [path.name for path in tmp_path.iterdir()] == ["spec.yaml"]


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        (ROD + "objective: {require: {length: {max: 32 mm}}}", 1, "(at most 32 mm) by 8 mm (25 %)"),
        (ROD.replace("2 mm", "2"), 2, "spec.yaml:3: geometry.radius: 2 has no unit"),
        (ROD.replace("2 mm", "2 m"), 3, "too wide"),
    ],
)
def test_the_exit_status_tells_what_happened(write_spec, text, status, message):
    done = command("run", write_spec(text), "--json", "--plugin", TOYS)
    assert done.returncode == status
    assert message in done.stderr


def test_validate_solves_nothing(write_spec):
    assert (
        command("validate", write_spec(ROD.replace("2 mm", "2 m")), "--plugin", TOYS).returncode
        == 0
    )
    assert command("validate", write_spec(DISK.replace("60 GHz", "6 GHz"))).returncode == 2


def test_examples_keeps_a_file_that_the_user_changed(tmp_path):
    (tmp_path / "window_28ghz.yaml").write_text("mine")
    assert "kept your own" in command("examples", tmp_path).stderr
    assert (tmp_path / "window_28ghz.yaml").read_text() == "mine"
    assert (tmp_path / MAIN_JOB.name).read_bytes() == MAIN_JOB.read_bytes()


def test_a_new_cavity_runs_and_is_not_overwritten(tmp_path):
    arguments = ("new", "cavity", "--frequency", "24GHz", "--mode", "TE0,1")
    assert command(*arguments, cwd=tmp_path).returncode == 0
    result = json.loads(command("run", "cavity.yaml", "--json", cwd=tmp_path).stdout)
    assert result["metrics"]["frequency"] == pytest.approx(24e9, rel=0.01)
    assert command(*arguments, cwd=tmp_path).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "gyro", "rich"}),
        (["--version"], {"numpy", "gyro"}),
        (
            ["run", MAIN_JOB, "--json"],
            {"numba", "matplotlib", "scipy.optimize", "gyro_beam", "gyro_waveguide.io"},
        ),
    ],
)
def test_start_up_imports_only_what_is_needed(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *GYRO[1:], *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "click" in imported
    assert not imported & unwanted


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_full_disk_leaves_no_half_written_result(tmp_path, write_spec):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    spec, out = write_spec(DISK + "sweep: {solver.power: [1 W, 2 W]}"), tmp_path / "out"
    quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "MPLCONFIGDIR": str(tmp_path / "fonts")}
    done = command("run", spec, "--out", out, preexec_fn=small_disk, env=quiet)
    assert done.returncode == 4
    assert "gyro resume" in done.stderr
    assert {path.name for path in out.iterdir()} == {"spec.yaml", "unfinished"}
    assert command("resume", out).returncode == 0
    assert (out / "report.html").exists()


def test_garbage_is_still_collected_after_start_up():
    script = """
import weakref
from gyro_cli.process import skip_needless_collections
skip_needless_collections()
class Cycle:
    def __init__(self):
        self.itself = self
alive = weakref.WeakSet()
start_up = [[] for _ in range(100_000)]
for _ in range(30_000):
    alive.add(Cycle())
print(len(alive))
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 10_000
