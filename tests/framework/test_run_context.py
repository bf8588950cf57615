"""One long solve shows its progress, and goes on from its checkpoint."""

import attrs
import numpy as np
import pytest

import gyro
from gyro._api import Job, read_spec
from gyro._registry import registry

WALK = '''
import attrs, numpy as np, gyro
from gyro.kinds import Number
from pathlib import Path

@attrs.frozen(kw_only=True)
class Walk(gyro.Solver):
    """Sums ten squares, and logs each step."""

    type_name = "walk"
    takes_geometry = takes_modes = None
    metrics = {"total": gyro.Metric("", "The sum, times the scale.")}
    scale: float = gyro.key(Number(), "The scale.")

    def solve(self, geometry, modes):
        context, log = gyro.run_context(), Path("steps")
        state = context.load("walk") or {"step": 0, "total": 0.0}
        total = float(state["total"])
        for step in range(int(state["step"]), 10):
            with log.open("a") as file:
                file.write(".")
            if Path(f"stop{log.stat().st_size}").exists():
                raise KeyboardInterrupt
            total += self.scale * step**2
            context.progress("Walking", step + 1, 10)
            if context.checkpoint_due:
                context.save("walk", {"step": step + 1, "total": total})
        return gyro.Solution(metrics={"total": total})

@gyro.hookimpl
def gyro_types():
    return [Walk]
'''
SPEC = {
    "stages": {
        "one": {"solver": {"type": "walk", "scale": 1}},
        "two": {"solver": {"type": "walk", "scale": 2}},
    }
}


@pytest.fixture(autouse=True)
def walker(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gyro._context.CHECKPOINT_SECONDS", 0)
    request.addfinalizer(registry.cache_clear)
    (tmp_path / "walk.py").write_text(WALK)


def interrupt_at_step(step, tmp_path):
    (tmp_path / f"stop{step}").touch()
    with pytest.raises(KeyboardInterrupt) as stopped:
        gyro.run(SPEC, plugins="walk.py", out="out")
    assert "gyro resume out" in stopped.value.__notes__[0]


def totals(result):
    return [stage.metrics["total"] for stage in result.stages.values()]


def test_a_resumed_solve_repeats_only_the_step_that_was_cut_short(tmp_path):
    interrupt_at_step(14, tmp_path)
    assert totals(gyro.resume("out")) == [285, 570]
    assert (tmp_path / "steps").stat().st_size == 21
    assert not list((tmp_path / "out").rglob("*.npz"))


def test_a_damaged_checkpoint_starts_its_solve_again(tmp_path):
    interrupt_at_step(4, tmp_path)
    (file,) = (tmp_path / "out").rglob("*.npz")
    file.write_bytes(file.read_bytes().replace(np.float64(5).tobytes(), np.float64(6).tobytes()))
    assert totals(gyro.resume("out")) == [285, 570]
    assert (tmp_path / "steps").stat().st_size == 24


def test_the_points_of_a_study_share_no_checkpoint():
    spec = SPEC["stages"]["one"] | {"sweep": {"solver.scale": [3, 4]}}
    points = gyro.run(spec, plugins="walk.py", out="out", workers=1).sweep
    assert [point["metrics"]["total"] for point in points] == [855, 1140]


def test_progress_reaches_the_display_under_the_stages_name():
    shown = []
    job = attrs.evolve(Job(1, None), progress=lambda *state: shown.append(state))
    job.start(read_spec(SPEC, {}, ["walk.py"]), None)
    assert {("one: Walking", 1, 10), ("two: Walking", 10, 10)} <= set(shown)


def test_outside_a_run_the_context_does_nothing():
    context = gyro.run_context()
    context.save("state", {"x": 1})
    assert (context.checkpoint_due, context.load("state")) == (False, None)
