"""Runs are really killed here, and then compared with an unbroken one."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from support.running import DISK, GYRO, ROD, TOYS, command, stored

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

STUDIES = {
    "sweep": "sweep:\n  geometry.lengths[1]: {from: 10 mm, to: 30 mm, points: 60}",
    "search": "objective: {target: {length: 33 mm}}\n"
    "optimizer: {type: scan, vary: {solver.stretch: [0.5, 2]}}",
    "tolerance": "tolerance: {samples: 60, vary: {geometry.radius: {sigma: 0.1 mm}}}",
}


class Study:
    """A slow study whose solver notes the process id of each solve."""

    def __init__(self, folder, kind):
        self.log, self.spec, self.out = folder / "solves", folder / "spec.yaml", folder / "out"
        self.spec.write_text(f"{ROD}  pause: 30 ms\n  log: {self.log}\n{STUDIES[kind]}")

    def start(self, *options):
        arguments = ["run", self.spec, "--plugin", TOYS, "--out", self.out, "--json", *options]
        return subprocess.Popen(
            [*GYRO, *arguments],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell makes its background jobs ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def solves(self):
        return [int(pid) for pid in self.log.read_text().split()] if self.log.exists() else []

    def wait_for(self, count):
        wait_until(lambda: len(self.solves()) >= count)

    def unbroken(self):
        quick = ["--set", "solver.pause=0", "--set", "solver.log=null"]
        return json.loads(command("run", self.spec, "--plugin", TOYS, "--json", *quick).stdout)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("kind", "workers", "stop"),
    [
        ("sweep", "2", signal.SIGKILL),
        ("search", "1", signal.SIGKILL),
        ("tolerance", "2", signal.SIGINT),
    ],
)
def test_a_killed_run_goes_on_to_the_same_result(tmp_path, kind, workers, stop):
    study = Study(tmp_path, kind)
    process = study.start("--workers", workers)
    study.wait_for(25)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    # This returns only when the workers, which hold the pipe too, have gone.
    errors = process.communicate(timeout=120)[1]
    if stop == signal.SIGINT:
        assert (process.returncode, "gyro resume" in errors) == (130, True)
        assert "Traceback" not in errors
    assert not (study.out / "result.json").exists()
    with (study.out / "unfinished" / "points.log").open("ab") as journal:
        journal.write(b'0123 00000000 {"half a li')
    study.log.unlink()
    assert command("resume", study.out, "--json").returncode == 0
    assert len(study.solves()) < 55
    assert stored(study.out) == study.unbroken()


def test_resume_refuses_a_changed_spec_and_a_run_in_progress(tmp_path):
    study = Study(tmp_path, "sweep")
    process = study.start("--workers", "1")
    study.wait_for(10)
    process.send_signal(signal.SIGSTOP)
    assert "still running" in command("resume", study.out).stderr
    process.kill()
    process.communicate()
    for spec in (study.spec, study.out / "spec.yaml"):
        original = spec.read_text()
        spec.write_text(original.replace("2 mm", "3 mm"))
        done = command("resume", study.out)
        assert (done.returncode, "has changed" in done.stderr) == (2, True)
        spec.write_text(original)
    assert command("resume", study.out).returncode == 0


def finishes_despite_a_dead_worker(study, *options):
    process = study.start(*options)
    study.wait_for(15)
    worker = study.solves()[-1]
    assert worker != process.pid
    os.kill(worker, signal.SIGKILL)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    return stored(study.out) == study.unbroken()


def test_a_dead_local_worker_is_replaced(tmp_path):
    assert finishes_despite_a_dead_worker(Study(tmp_path, "sweep"), "--workers", "2")


@contextlib.contextmanager
def dask_cluster(folder, threads="1"):
    """Yield the address and the process of a scheduler with two workers, all on loopback."""
    file, processes = folder / "scheduler.json", []

    def start(*arguments):
        common = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
        common += ["--dashboard-address", "127.0.0.1:0"]
        line = [sys.executable, "-m", "dask", *arguments, *common]
        processes.append(subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        for _ in range(2):
            start("worker", "--nthreads", threads, "--no-nanny", "--local-directory", folder)
        yield json.loads(file.read_text())["address"], processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_result_even_if_a_worker_dies(tmp_path, write_spec):
    window = write_spec(
        DISK + "tolerance: {samples: 40000, vary: {solver.frequency: {sigma: 1 %}}}", "window.yaml"
    )
    with dask_cluster(tmp_path) as (address, _):
        remote = command("run", window, "--json", "--scheduler", address)
        assert json.loads(remote.stdout) == json.loads(command("run", window, "--json").stdout)
        assert finishes_despite_a_dead_worker(Study(tmp_path, "sweep"), "--scheduler", address)


def test_dask_workers_follow_an_edited_plugin_and_a_lost_scheduler_is_named(tmp_path, write_spec):
    spec = write_spec(ROD + "  pause: 100 ms\nsweep: {solver.stretch: {from: 1, to: 8, points: 8}}")
    # A file that is slow to load lets a worker's threads race.
    source = TOYS.read_text() + "\ntime.sleep(0.3)\n"
    with dask_cluster(tmp_path, threads="4") as (address, scheduler):
        for name, factor in (("one.py", 1), ("one.py", 2), ("other.py", 3)):
            plugin = tmp_path / name
            plugin.write_text(source.replace("self.stretch *", f"{factor} * self.stretch *"))
            done = command("run", spec, "--plugin", plugin, "--json", "--scheduler", address)
            lengths = [point["metrics"]["length"] for point in json.loads(done.stdout)["sweep"]]
            assert lengths == pytest.approx([0.04 * factor * stretch for stretch in range(1, 9)])

        study = Study(tmp_path, "sweep")
        process = study.start("--scheduler", address, "--set", "solver.pause=500 ms")
        study.wait_for(12)
        scheduler.kill()
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (3, False), errors
    assert "scheduler is gone" in errors
    assert "gyro resume" in errors


@pytest.mark.parametrize(
    ("module", "disguise"),
    [("click", "raise"), ("numpy", "raise ImportError('C extension failed') from None")],
)
def test_ctrl_c_during_an_import_ends_without_a_traceback(tmp_path, write_spec, module, disguise):
    (tmp_path / f"{module}.py").write_text(
        "import signal\ntry:\n    signal.raise_signal(signal.SIGINT)\n"
        f"except KeyboardInterrupt:\n    {disguise}\n"
    )
    done = command(
        "run",
        write_spec(DISK),
        cwd=tmp_path,  # `python -m` looks here first
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
