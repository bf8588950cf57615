"""A batch gives each row exactly the answer that it gets alone."""

import attrs
import numpy as np
import pytest
from support.windows import DOUBLE_DISK, mode_set, stack

from gyro_waveguide import CircularModes, Mode
from gyro_window.gaussian_beam import GaussianBeam
from gyro_window.transfer_matrix import TransferMatrix

GEOMETRY = stack(
    [
        {"thickness": 1e-3, "material": "fused-silica"},
        {"thickness": 1e-3, "material": "alumina"},
        {"thickness": 1e-3, "material": "fc-75"},
    ],
    symmetric=True,
)
FULL_SOLVER = TransferMatrix(
    frequency=60e9,
    bandwidth=3e9,
    power=2e5,
    passband_vswr=4,
    cooling="face",
    heat_transfer=1e4,
    pressure=1e5,
)
RANGES = {
    "geometry.layers[0].thickness": (7e-4, 3e-3),
    "geometry.layers[2].thickness": (7e-4, 2e-2),
    "geometry.layers[1].permittivity": (9, 10),
    "geometry.layers[0].loss_tangent": (0, 1e-2),
    "geometry.layers[1].thermal_conductivity": (20, 40),
    "geometry.layers[1].poisson_ratio": (0.2, 0.3),
    "geometry.radius": (0.02, 0.04),
    "solver.frequency": (55e9, 65e9),
    "solver.bandwidth": (0, 8e9),
    "solver.power": (1e3, 1e6),
    "solver.passband_vswr": (2, 9),
    "solver.heat_transfer": (1e3, 1e5),
    "solver.pressure": (0, 1e6),
}
BEAM_RANGES = {"modes.waist": (4e-3, 3e-2), "modes.distance": (0, 0.1)}
MIXTURE = {"TE1,2": 0.5, "TM1,2": 0.1} | {f"TE0,{n}": 0.05 for n in range(1, 5)}
MIXTURE |= {f"TM2,{n}": 0.05 for n in range(1, 5)}


def columns(ranges, rows):
    random = np.random.default_rng(0)
    return {path: random.uniform(*limits, rows) for path, limits in ranges.items()}


def solve_row(solver, modes, varied, row):
    parts = {"solver": solver, "geometry": GEOMETRY, "modes": modes}
    for path, column in varied.items():
        section, *middle, key = path.split(".")
        change = {key: column[row]}
        if middle:
            layers, place = list(parts["geometry"].layers), int(middle[0][-2])
            layers[place] = attrs.evolve(layers[place], **change)
            change = {"layers": layers}
        parts[section] = attrs.evolve(parts[section], **change)
    return parts["solver"].solve(parts["geometry"], parts["modes"])


def assert_same(batch, row, solution):
    for name, value in solution.metrics.items():
        column = batch.metrics.get(name, {row: np.nan})
        np.testing.assert_array_equal(column[row], np.array(value, float), err_msg=name)
    assert list(batch.warnings.get(row, [])) == list(solution.warnings)


@pytest.mark.parametrize("modes", ["TE0,2", "TM1,3", MIXTURE, GaussianBeam(waist=0.01)], ids=str)
def test_every_metric_of_a_row_matches_its_own_solve_to_the_last_bit(modes):
    ranges = RANGES | (BEAM_RANGES if isinstance(modes, GaussianBeam) else {})
    varied = columns(ranges, 9)
    batch = FULL_SOLVER.solve_batch(GEOMETRY, mode_set(modes), varied)
    assert set(batch.metrics) == set(TransferMatrix.metrics)
    for row in range(9):
        assert_same(batch, row, solve_row(FULL_SOLVER, mode_set(modes), varied, row))


@pytest.mark.parametrize("path", RANGES)
def test_each_path_can_vary_alone(path):
    varied, modes = columns({path: RANGES[path]}, 3), mode_set("TM1,3")
    batch = FULL_SOLVER.solve_batch(GEOMETRY, modes, varied)
    assert_same(batch, 1, solve_row(FULL_SOLVER, modes, varied, 1))


@pytest.mark.parametrize(("bandwidth", "rows"), [(None, 45_000), (3e9, 6_000)])
def test_results_do_not_depend_on_how_rows_are_grouped(bandwidth, rows):
    solver, modes = TransferMatrix(frequency=60e9, bandwidth=bandwidth, power=1), mode_set("TE0,2")
    varied = columns(dict(list(RANGES.items())[:3]), rows)
    whole = solver.solve_batch(GEOMETRY, modes, varied)
    for part in (slice(0, 1), slice(1, 8), slice(rows - 2500, rows), slice(None, None, -97)):
        piece = solver.solve_batch(GEOMETRY, modes, {path: v[part] for path, v in varied.items()})
        for name, column in whole.metrics.items():
            np.testing.assert_array_equal(piece.metrics[name], column[part], err_msg=name)


def test_a_row_that_is_refused_or_warned_of_leaves_the_others_alone():
    solver, modes = TransferMatrix(frequency=60e9, bandwidth=3e9), mode_set("TE0,2")
    geometry, frequencies = stack(DOUBLE_DISK), np.array([10e9, 60e9, 1e9, 14e9])
    batch = solver.solve_batch(geometry, modes, {"solver.frequency": frequencies})
    assert "cut off at 10 GHz" in batch.errors[0]
    assert "0 Hz" in batch.errors[2]
    assert (set(batch.errors), set(batch.warnings)) == ({0, 2}, {3})
    assert np.isnan(batch.metrics["vswr_max"]).tolist() == [True, False, True, True]
    assert_same(batch, 1, solver.solve(geometry, modes))
    assert set(solver.solve_batch(geometry, modes, {"solver.frequency": [1e10]}).errors) == {0}


@pytest.mark.parametrize(
    "varied",
    [
        {"modes.content.TE0,2": [0.5]},
        {"geometry.layers[3].thickness": [1e-3]},
        {"solver.pressure": [1e5]},
        {"geometry.layers[0].permittivity": [1.0]},
    ],
    ids=["unknown path", "no such layer", "key not set", "a disk becomes a gap"],
)
def test_a_batch_is_declined_if_it_cannot_hold_what_varies(varied):
    solver = TransferMatrix(frequency=60e9)
    assert solver.solve_batch(stack(DOUBLE_DISK), mode_set("TE0,2"), varied) is None


def test_a_wave_from_an_earlier_stage_may_hold_weak_modes_that_are_cut_off():
    amplitudes = {Mode.parse("TE0,2"): 1, Mode.parse("TE0,11"): 1e-3j}
    solver, geometry = TransferMatrix(frequency=60e9, bandwidth=1e9, power=1), stack(DOUBLE_DISK)
    incoming = CircularModes.from_amplitudes(amplitudes, radius=0.03)
    solver.check(geometry, incoming)
    solution, pure = solver.solve(geometry, incoming), solver.solve(geometry, mode_set("TE0,2"))
    cut_off_share = 1e-6 / (1 + 1e-6)
    expected = pure.metrics["reflected"] * (1 - cut_off_share) + cut_off_share
    assert solution.metrics["reflected"] == pytest.approx(expected, rel=1e-12)
    assert solution.metrics["vswr_slope"] == pytest.approx(pure.metrics["vswr_slope"], 1e-4, 0)
    assert list(solution.output.modes.amplitudes) == [Mode.parse("TE0,2")]
    assert ["step" in solution.warnings[0], "cut off" in solution.warnings[1]] == [True, True]
