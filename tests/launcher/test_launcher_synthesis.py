"""The synthesis: its gradients, its limits, and the files that it exports."""

import struct

import attrs
import numpy as np
import pytest
from support.launchers import FREQUENCY, as_modes, small, solve

import gyro
from gyro_antenna._helical import Bounces, launch
from gyro_antenna._synthesis import Goal, rounds, starting_layout, synthesise
from gyro_antenna._synthesis.mirror_train import MirrorTrain
from gyro_antenna._synthesis.wall_step import Limit, WallSearch
from gyro_antenna.launcher_synthesis import LauncherSynthesis
from gyro_waveguide import CircularModes

BARE = small(cut=None, slope=0.002)
COUNTER = CircularModes(content="TE6,4", rotation="counter")
LIMITS = {"max_relief": 0.1e-3, "curvature_limit": 0.33, "max_wall_load": 1e7, "power": 1e6}


@pytest.fixture(scope="module")
def start():
    return starting_layout(BARE, as_modes("TE6,4"), FREQUENCY, keep_wall=False)


@pytest.fixture(scope="module")
def limited():
    return solve(BARE, COUNTER, LauncherSynthesis, rounds=2, **LIMITS)


def search_and_train(start, relief=None, field=None):
    bounces = Bounces(start, 0.7, 2e-4, np.complex128)
    search = WallSearch(start, bounces, Limit(most=relief), Limit(most=field))
    train = MirrorTrain(start.line, bounces.waves, 1.0)
    train.feed(search.leaving())
    return search, train


def test_the_overlap_is_the_same_at_the_cut_on_each_mirror_and_in_the_window(start):
    search, train = search_and_train(start)
    overlap = (train.target() * search.leaving()).sum()
    assert [train.terms(i).sum() for i in range(3)] == pytest.approx([overlap] * 3, rel=1e-9)
    window = launch(start, 1.4).window
    assert abs(overlap) ** 2 == pytest.approx(window.power * window.vector_content, abs=5e-3)


@pytest.mark.parametrize("part", ["helices", "splines"])
@pytest.mark.parametrize("penalised", [False, True])
def test_the_walls_gradient_is_that_of_finite_differences(start, part, penalised):
    limits = (5e-5, 2 * start.incident.wall_intensity) if penalised else ()
    search, train = search_and_train(start, *limits)
    of_relief = search.relief_merit(train.target(), residual=1e-12)
    merit, size = search.helix_merit(of_relief), 10
    if part == "splines":
        merit, size = search.spline_merit(of_relief), 2 * search.coefficients.size
    point, *directions = np.random.default_rng(1).normal(size=(3, size))
    value, gradient = merit(0.2 * point)
    if penalised:
        unlimited = search_and_train(start)[0].relief_merit(train.target())(search.relief())[0]
        assert value > unlimited + 0.1
    for step in 1e-4 * np.array(directions):
        difference = (merit(0.2 * point + step)[0] - merit(0.2 * point - step)[0]) / 2
        assert gradient @ step == pytest.approx(difference, rel=2e-4)


def test_a_synthesis_gains_and_holds_all_three_limits(start, limited):
    metrics, before = limited.metrics, launch(start, 1.1)
    # The start breaks each limit, so each has had to act.
    assert start.wall.relief_depth > LIMITS["max_relief"] >= metrics["relief_depth"]
    least_radius = min(mirror.min_curvature_radius() for mirror in start.line.shaped)
    assert least_radius < LIMITS["curvature_limit"] <= metrics["min_curvature_radius"]
    assert 1e6 * 0.0865 / 2 * before.peak_intensity > 1e7 >= metrics["peak_wall_load"]
    assert metrics["conversion_efficiency"] > before.window.power * before.window.vector_content
    assert not [each for each in limited.warnings if isinstance(each, gyro.Alarm)]


def test_the_exported_tables_read_back_to_the_same_result(limited, tmp_path):
    solver = LauncherSynthesis(frequency=FREQUENCY, **LIMITS)
    for export in solver.exports(BARE, COUNTER, limited):
        (tmp_path / export.name).write_bytes(export.content)
    again = gyro.run(tmp_path / "launcher.yaml", workers=1).data["metrics"]
    for name, value in limited.metrics.items():
        if name != "error_estimate":
            assert again[name] == pytest.approx(value, rel=1e-4, abs=1e-8), name

    # Each STL is the surface as built, here the mirror image, and faces the beam.
    layout = limited.fields.layout
    facets = {name: read_stl(tmp_path / f"{name}.stl") for name in ("wall", "mirror_3")}
    x, y, z = facets["wall"][::997, 1].T / 1e3
    wall, phi = layout.wall, np.arctan2(-y, x)
    relief = [wall.relief(phi[i : i + 1], z[i : i + 1])[0, 0] for i in range(len(z))]
    assert np.hypot(x, y) == pytest.approx(wall.cone(z) + relief, abs=1e-8)
    assert ((facets["wall"][:, 0] * facets["wall"][:, 1])[:, :2].sum(axis=1) < 0).all()
    assert facets["mirror_3"][:, 1:, 1].mean() / 1e3 == pytest.approx(
        -layout.design.caustic_radius, abs=1e-6
    )
    assert (facets["mirror_3"][:, 0] @ layout.line.shaped[1].normal > 0.9).all()


def read_stl(path):
    """Return each facet's normal and three corners."""
    content = path.read_bytes()
    facets = np.frombuffer(content[84:], [("numbers", "<f4", (4, 3)), ("attribute", "<u2")])
    assert struct.unpack("<I", content[80:84]) == (len(facets),)
    return facets["numbers"].astype(float)


def test_a_finished_design_is_fixed_hardware_for_other_waves_and_for_errors(limited):
    launcher, nominal = limited.outputs["launcher"], limited.metrics["conversion_efficiency"]
    others = [
        solve(launcher, COUNTER, frequency=111e9, accuracy=0.05),
        solve(attrs.evolve(launcher, radius=9.08e-3), COUNTER, accuracy=0.05),
        solve(launcher, "TE7,4", frequency=117.5e9, accuracy=0.05),
    ]
    for other in others:
        assert other.fields.layout.line.central_ray == pytest.approx(
            limited.fields.layout.line.central_ray, abs=1e-15
        )
        assert 0.3 < other.metrics["conversion_efficiency"] < nominal - 0.005


def test_a_fixed_wall_stays_and_is_warned_of_if_too_deep(start):
    launcher = attrs.evolve(BARE, perturbations=start.wall.helices)
    keys = {"wall": "fixed", "mirrors": "quadric", "rounds": 0, "max_relief": 2e-5}
    solution = solve(launcher, solver=LauncherSynthesis, **keys)
    assert solution.outputs["launcher"].perturbations == start.wall.helices
    assert any(isinstance(w, gyro.Alarm) and "max_relief" in w for w in solution.warnings)
    heights = solution.outputs["launcher"].mirrors[0].table.heights
    assert max(abs(np.diff(heights, 3, axis)).max() for axis in (0, 1)) < 1e-8


def test_a_synthesis_that_is_resumed_ends_as_one_that_ran_through(start, monkeypatch):
    saved = []

    @attrs.frozen
    class Context:
        state: dict | None
        checkpoint_due = True

        def progress(self, *_):
            pass

        def save(self, _, state):
            saved.append(state)

        def load(self, _):
            return self.state

    for name, value in (("_FIRST_ROUNDS", 1), ("_HELIX_ITERATIONS", 2), ("_SPLINE_ITERATIONS", 2)):
        monkeypatch.setattr(rounds, name, value)
    goal = Goal(
        wall="free",
        mirrors="shaped",
        rounds=2,
        max_relief=1e-3,
        curvature_limit=None,
        max_intensity=None,
    )
    monkeypatch.setattr(gyro, "run_context", lambda: Context(None))
    whole = synthesise(start, goal)
    monkeypatch.setattr(gyro, "run_context", lambda: Context(saved[1]))
    resumed = synthesise(start, goal)
    assert len(saved) == 4
    assert resumed.wall == whole.wall
    assert resumed.line.shaped[0].height == whole.line.shaped[0].height


@pytest.mark.parametrize(
    ("changes", "keys", "words"),
    [
        ({"window": None}, {}, "needs the beam"),
        ({"radius": 8.3e-3}, {}, "TE7,4, which is cut off"),
        ({"cut": {"start": 5e-3}}, {}, "wall: fixed"),
        ({}, {"max_wall_load": 1e7}, "needs the solver's `power`"),
        ({}, {"max_wall_load": 1e5, "power": 1e6}, "already takes"),
    ],
)
def test_a_synthesis_that_cannot_work_is_refused(changes, keys, words):
    with pytest.raises(gyro.InputError, match=words):
        solve(attrs.evolve(BARE, **changes), solver=LauncherSynthesis, **keys)
