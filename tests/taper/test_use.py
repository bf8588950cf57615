"""What a user meets: refusals, warnings, waves from earlier stages, figures and files."""

import io
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
import skrf
from support.tapers import cones, smooth, solve

import gyro
from gyro_taper._methods import CoupledModes, Staircase
from gyro_taper._scattering import problem
from gyro_taper.line import Line
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.output_line import OutputLine
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode
from gyro_window.stack import DielectricStack

HORN = cones([4, 14], [40])
LINE = Line(
    parts=[
        cones([7, 10, 10], [20, 10]),
        DielectricStack(layers=[{"thickness": "2.3 mm", "permittivity": 9.6}]),
    ]
)


@pytest.mark.parametrize(
    ("wall", "modes", "gigahertz", "keys", "message"),
    [
        (HORN, {"TE1,1": 0.99, "TM1,1": 0.01}, 35, {}, "solver.frequency: TM1,1 is cut off"),
        (HORN, "TE1,1", 35, {"bandwidth": 30e9}, "solver.bandwidth: TE1,1 is cut off"),
        (HORN, "TE1,1", 35e3, {}, "radius is .* wavelengths"),
        (cones([4, 4], [1e6]), "TE1,1", 35, {}, "length is .* wavelengths"),
        (cones([4, 900], [0]), "TE1,1", 35, {}, "more modes than its limit"),
        (cones([4, 400], [1e5]), "TE1,1", 35, {}, "would take about"),
        (cones([4, 14], [1e5]), "TE1,1", 35, {"bandwidth": 2e10}, "searching this band"),
    ],
)
def test_refusals_name_the_cause(wall, modes, gigahertz, keys, message):
    with pytest.raises(gyro.InputError, match=message):
        solve(wall, modes, gigahertz, **keys)


def test_a_missed_tolerance_is_reported(monkeypatch):
    monkeypatch.setattr(CoupledModes, "budget", 0.02)
    solution = solve(cones([5, 7.5], [0]), "TE1,1", 35, tolerance=1e-8)
    assert solution.metrics["error_estimate"] > 1e-8
    assert "above the tolerance" in solution.warnings[0]


def test_a_poor_conductor_is_reported():
    (warning,) = solve(cones([4, 4], [5], conductivity=58), "TE1,1", 35, tolerance=0.01).warnings
    assert "too low for the wall-loss model" in warning


def test_the_output_wave_carries_its_phases_into_the_next_part():
    first = solve(smooth([7, 12], 50), "TE0,2", 60, power=1e3)
    second = solve(smooth([12, 9], 40), first.output.modes, 60, power=first.output.power)
    whole = Line(parts=[smooth([7, 12], 50), smooth([12, 9], 40)])
    expected = solve(whole, "TE0,2", 60, OutputLine).metrics["transmitted_modes"]["TE0,2"]
    # Two stages leave out what returns from the second and is turned round in the first.
    assert second.metrics["transmitted_modes"]["TE0,2"] == pytest.approx(expected, abs=0.02)
    assert second.output.power + sum(second.power_sinks.values()) == pytest.approx(
        first.output.power
    )


def test_an_earlier_stages_cut_off_modes_count_as_reflected():
    fed = CircularModes.from_amplitudes({Mode("TE", 1, 1): 0.99**0.5, Mode("TE", 7, 1): 0.1}, 0.02)
    solution = solve(HORN, fed, 35, bandwidth=1e9)
    assert solution.metrics["reflected"] == pytest.approx(0.01, abs=1e-4)
    assert len(solution.warnings) == 2
    assert "1 % of the power" in solution.warnings[1]


@pytest.mark.parametrize("solver", [Solymar, ModeMatching])
def test_the_modes_along_the_wall_run_from_the_input_to_the_output(solver):
    wall = cones([4, 14, 14], [40, 30], conductivity=5.8e7)
    solution = solve(wall, "TE1,1", 35, solver)
    figures = {f.name: f for f in solver(frequency=35e9).figures(wall, None, solution)}
    curves = {curve.label: curve for curve in figures["forward_modes"].curves}
    expected = 10 * np.log10(solution.metrics["transmitted_modes"]["TM1,1"])
    assert (curves["TE1,1"].x[-1], curves["TE1,1"].y[0]) == pytest.approx((0.07, 0), abs=1e-9)
    assert np.isnan(curves["TM1,1"].y[0])
    assert curves["TM1,1"].y[-2:] == pytest.approx(expected, abs=0.1)
    bars = figures["output_spectrum"]
    assert bars.values[bars.labels.index("TM1,1")] == pytest.approx(expected)


def test_scikit_rf_reads_the_lines_s_matrix_across_a_cutoff(tmp_path):
    solver = OutputLine(frequency=63e9, bandwidth=2e9)
    solution = solver.solve(LINE, CircularModes(content="TE0,2"))
    (export,) = solver.exports(LINE, None, solution)
    (tmp_path / export.name).write_bytes(export.content)
    network = skrf.Network(str(tmp_path / export.name))
    names, centre = network.port_names, len(network.f) // 2
    assert network.f[[0, centre, -1]] == pytest.approx([62e9, 63e9, 64e9])
    wave = network.s[centre, names.index("output TE0,3"), names.index("input TE0,2")]
    assert abs(wave) ** 2 == pytest.approx(solution.metrics["transmitted_modes"]["TE0,3"])
    assert network.is_reciprocal(tol=1e-6)
    # TE0,4 propagates at the output from 63.6 GHz.
    leaving = np.sum(np.abs(network.s[:, :, names.index("output TE0,4")]) ** 2, axis=1)
    assert leaving[[0, -1]] == pytest.approx([0, 1], abs=1e-6)


def test_ezdxf_reads_the_lines_window():
    export = next(export for export in LINE.exports() if export.name == "line.dxf")
    (window,) = ezdxf.read(io.StringIO(export.content.decode())).query('*[layer=="windows"]')
    assert np.ptp(window.get_points("xy"), axis=0) == pytest.approx([2.3, 10])


def test_the_entry_points_load_no_compiler():
    code = (
        "import sys, gyro_taper.output_line, gyro_taper.solymar; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_smooth_wall_on_a_sharp_resonance_gets_more_effort_only_when_asked(monkeypatch):
    monkeypatch.setattr(problem, "_SMOOTH_WALL_COST_RATIO", 2)
    wall = smooth([7, 13.827, 10.27, 15.328, 22.604, 25.4], 180, shape="spline")
    usual, strict = (solve(wall, "TE0,2", 60, tolerance=t) for t in (1e-4, 1e-5))
    assert "a smaller tolerance also allows more time" in usual.warnings[0]
    assert strict.metrics["error_estimate"] < 1e-4 < usual.metrics["error_estimate"]
    assert strict.metrics["mode_purity"] == pytest.approx(0.99568, abs=5e-5)


def test_a_slowly_converging_step_gets_a_bounded_effort_and_a_warning(monkeypatch):
    monkeypatch.setattr(Staircase, "budget", 0.4)
    # TM3,1 is partly trapped before the step.
    wall = cones([5.328, 7.878, 5.721, 6.663], [37.74, 0, 16.49], conductivity=1e7)
    usual, strict = (solve(wall, "TM3,1", 60, ModeMatching, tolerance=t) for t in (1e-4, 1e-5))
    assert "a smaller tolerance also allows more time" in usual.warnings[0]
    assert strict.fields.centre.level > usual.fields.centre.level
    spent = sum(map(usual.fields.problem.cost, range(usual.fields.centre.level + 1)))
    assert spent < 0.2


def test_the_cost_of_a_step_counts_the_finer_levels_that_it_needs():
    wall, solver = cones([5, 7, 8.5, 11], [15, 0, 20]), ModeMatching(frequency=35e9)
    modes = CircularModes(content="TE1,1")
    solved = solver.solve(wall, modes).fields
    spent = sum(map(solved.problem.cost, range(solved.centre.level + 1)))
    assert spent < solver.cost(wall, modes) < 10 * spent
