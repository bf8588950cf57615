"""gyro beside pipes, subprocesses, process pools, other shells and the user's matplotlib."""

import json
import multiprocessing
import os
import subprocess

import pytest
from support.running import DISK, GYRO, ROD, TOYS, command

import gyro
from gyro._errors import _windows_word

LONG = DISK + "sweep: {solver.frequency: {from: 59 GHz, to: 61 GHz, points: 500}}\n"


@pytest.mark.parametrize("options", [["--json"], ["--out", "out"]], ids=["json", "tables"])
@pytest.mark.parametrize(("limit", "status"), [(1.001, 1), (100, 0), ("wrong", 2)])
def test_a_closed_pipe_leaves_the_exit_status_alone(write_spec, tmp_path, options, limit, status):
    spec = write_spec(LONG + f"objective: {{require: {{vswr_center: {{max: {limit}}}}}}}")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*GYRO, "run", spec, *options], cwd=tmp_path, stdout=writer, stderr=writer
    )
    os.close(writer)
    assert done.returncode == status


def test_a_plugins_subprocess_stays_out_of_the_json(write_spec, tmp_path):
    noisy = "os.system('echo from a program'); os.write(1, b'from Fortran')"
    (tmp_path / "noisy.py").write_text(TOYS.read_text().replace("time.sleep(self.pause)", noisy))
    done = command("run", write_spec(ROD), "--plugin", tmp_path / "noisy.py", "--json")
    assert json.loads(done.stdout)["metrics"]["length"] == pytest.approx(0.04)
    assert "from a program" in done.stderr
    assert "from Fortran" in done.stderr


def test_the_users_matplotlib_settings_do_not_reach_the_report(write_spec, tmp_path):
    spec = write_spec(DISK + "  bandwidth: 2 GHz\n")
    command("run", spec, "--out", tmp_path / "plain")
    (tmp_path / "matplotlibrc").write_text("axes.formatter.use_mathtext: True\nfont.size: 30\n")
    environment = os.environ | {"MPLBACKEND": "inline", "MATPLOTLIBRC": str(tmp_path)}
    assert command("run", spec, "--out", tmp_path / "styled", env=environment).returncode == 0
    plain, styled = ((tmp_path / name / "report.html").read_text() for name in ("plain", "styled"))
    assert styled == plain


def _swept_lengths(spec, sending):
    with pytest.warns(UserWarning, match="goes on with workers=1"):
        points = gyro.run(spec, plugins=[TOYS], workers=2).sweep
    sending.send([point["metrics"]["length"] for point in points])


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_study_runs_inside_a_daemon_process_as_in_a_pool(write_spec):
    spec = write_spec(ROD + "  pause: 100 ms\nsweep: {solver.stretch: [1, 2]}")
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    child = context.Process(target=_swept_lengths, args=(spec, sending), daemon=True)
    child.start()
    sending.close()
    assert receiving.recv() == pytest.approx([0.04, 0.08])
    child.join()


@pytest.mark.parametrize(
    ("path", "word"),
    [
        (r"C:\runs\tube-1", r"C:\runs\tube-1"),
        (r"C:\My runs\a&b", r'"C:\My runs\a&b"'),
        (r"C:\it's $(calc)", r"'C:\it''s $(calc)'"),
    ],
)
def test_a_path_is_one_word_in_a_windows_shell(path, word):
    assert _windows_word(path) == word
