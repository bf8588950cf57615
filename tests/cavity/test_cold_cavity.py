import math

import numpy as np
import pytest
from support.cavities import MEGAWATT, PAPER, cavity, shot

import gyro
from gyro_cavity.cold_cavity import ColdCavity
from gyro_cavity.reflection import CavityReflection
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.wall_profile import WallProfile


def solve(wall, mode, solver=ColdCavity, **keys):
    modes, solver = CircularModes(content=mode), solver(**keys)
    solver.check(wall, modes)
    return solver.solve(wall, modes)


def cones(radii, lengths, **keys):
    return LinearTaper(radii=np.divide(radii, 1e3), lengths=np.divide(lengths, 1e3), **keys)


@pytest.mark.parametrize(
    ("wall", "mode", "index", "frequency", "q"),
    [
        (PAPER, "TE0,1", 1, 24.43344327e9, 1184.838207),
        (PAPER, "TE0,1", 3, 24.8852316e9, 142.0824666),
        (cavity(7.6, (30, 90, 30), (2.3, 0, 3)), "TE0,1", 1, 24.09808109e9, 1814.098998),
        (cavity(3.47, (18.9, 10, 10.05), (0.5, 0, 3)), "TE0,3", 1, 140.2261086e9, 847.9650321),
        (MEGAWATT, "TE28,8", 1, 140.1966106e9, 1164.58835),
    ],
)
def test_known_cavities(wall, mode, index, frequency, q):
    """The expected values are outside figures, from a separate shooting code."""
    solution = solve(wall, mode, axial_index=index)
    assert solution.metrics.keys() == ColdCavity.metrics.keys()
    assert solution.metrics["frequency"] == pytest.approx(frequency, rel=1e-9)
    assert solution.metrics["q_diffractive"] == pytest.approx(q, rel=2e-6)
    assert solution.metrics["q_total"] == pytest.approx(q, rel=2e-6)
    assert solution.metrics["q_ohmic"] is solution.metrics["gun_leak"] is None
    assert solution.warnings == []
    assert solution.output.frequency == solution.metrics["frequency"]
    assert solution.output.modes.amplitudes == {Mode.parse(mode): 1}


def test_several_axial_modes_are_listed_at_once():
    solution = solve(PAPER, "TE0,1", axial_index=2, list_axial_modes=9)
    rows = solution.metrics["axial_modes"]
    assert [row["axial_index"] for row in rows] == [1, 2, 3, 4, 5]
    assert rows[1]["frequency"] == solution.metrics["frequency"]
    assert "Only 5 of the 9" in solution.warnings[0]
    assert len(solve(PAPER, "TE0,1", axial_index=3, list_axial_modes=1).metrics["axial_modes"]) == 1


@pytest.mark.parametrize(
    ("wall", "words"),
    [
        (cavity(7.5, (30, 75, 30), (-2, 0, 3)), "input end is not cut off"),
        (cavity(7.5, (8, 75, 30), (2, 0, 3)), "has not died away"),
        (cavity(7.5, (30, 75, 30), (2, 0, -2)), "output end is cut off"),
        (cavity(7.5, (30, 75, 10), (2, 0, 20)), "slopes at 20°"),
        (cones([6, 7.5, 7.5, 8], [30, 75, 0]), "abrupt step at z = 105 mm"),
        (cones([6, 7.5, 7.5, 8, 8, 10], [30, 75, 20, 50, 20]), "more than one place"),
        (cavity(7.5, (30, 75, 30), (2, 0, 3), conductivity=58), "Check the conductivity"),
    ],
)
def test_a_design_outside_the_model_is_warned_of(wall, words):
    (warning,) = solve(wall, "TE0,1").warnings
    assert words in warning


def test_a_rounded_off_joint_and_a_slope_at_the_limit_give_no_warning():
    joined = cones([6, 7.5, 7.5, 9, 9.0002, 10], [40, 75, 30, 0, 20])
    assert solve(joined, "TE0,1").warnings == []
    assert solve(cavity(5.9, (10, 20, 15), (5, 0.1, 8)), "TE6,2").warnings == []


def test_a_step_that_the_field_never_reaches_gives_no_warning():
    wall = cones([3, 6, 7.5, 7.5, 9], [0, 40, 75, 30], conductivity=5.8e7)
    assert solve(wall, "TE0,1").warnings == []
    iris = cones([6, 7.5, 7.5, 7, 9], [40, 75, 0, 30], conductivity=5.8e7)
    assert "taken as lossless" in solve(iris, "TE0,1").warnings[0]


def test_a_closed_cavity_has_only_an_ohmic_q_and_no_output():
    solution = solve(cavity(7.5, (30, 75, 30), (2, 0, -2), conductivity=5.8e7), "TE0,1")
    assert solution.metrics["q_diffractive"] is solution.output is None
    assert solution.metrics["q_total"] == pytest.approx(solution.metrics["q_ohmic"])


@pytest.mark.parametrize(
    ("wall", "modes", "keys", "error", "words"),
    [
        (cones([7.5, 7.5], [100]), "TE0,1", {}, gyro.SolverError, "no resonance of TE0,1"),
        (PAPER, "TE0,1", {"axial_index": 40}, gyro.SolverError, "beyond axial_index 5"),
        (PAPER, "TM0,1", {}, gyro.InputError, "is a TM mode"),
        (PAPER, {"TE0,1": 0.5, "TE0,2": 0.5}, {}, gyro.InputError, "one mode at a time"),
        (cones([6, 7, 7, 9], [30, 75e3, 30]), "TE0,1", {}, gyro.InputError, "check its units"),
        (PAPER, "TE1,150", {"coupling": "multi-mode"}, gyro.InputError, "use single-mode"),
    ],
)
def test_what_has_no_answer_says_why(wall, modes, keys, error, words):
    with pytest.raises(error, match=words):
        solve(wall, modes, **keys)


def test_coupling_in_a_te0_3_cavity():
    solution = solve(cavity(3.47, (10, 15, 15), (2, 0, 4)), "TE0,3", coupling="multi-mode")
    metrics = solution.metrics
    assert metrics["frequency"] == pytest.approx(140.11769e9, abs=2e4)
    assert metrics["q_diffractive"] == pytest.approx(1635.71, rel=1e-4)
    assert metrics["gun_leak"] == pytest.approx(2.920e-4, abs=1e-6)
    assert metrics["mode_purity"] == pytest.approx(0.990415, abs=1e-5)
    assert metrics["output_modes"]["TE0,2"] == pytest.approx(0.009105, abs=1e-5)
    assert sum(metrics["output_modes"].values()) + metrics["gun_leak"] == pytest.approx(1)
    main = solution.output.modes.amplitudes[Mode("TE", 0, 3)]
    assert abs(main) ** 2 == pytest.approx(metrics["mode_purity"])
    assert solution.warnings == []


def test_coupling_and_loss_in_a_te28_8_cavity():
    wall = cavity(20.48, (12, 14.5, 14), (2.5, 0, 3), conductivity=2e7)
    metrics = solve(wall, "TE28,8", coupling="multi-mode").metrics
    assert metrics["frequency"] == pytest.approx(140.19693e9, abs=2e4)
    assert metrics["q_diffractive"] == pytest.approx(1214.17, rel=2e-4)
    assert metrics["q_total"] == pytest.approx(1187.35, rel=2e-4)
    assert metrics["gun_leak"] == pytest.approx(0.004004, abs=1e-5)
    assert metrics["output_modes"]["TM28,7"] == pytest.approx(0.000957, abs=1e-5)
    assert metrics["q_ohmic"] == pytest.approx(53750, rel=1e-3)


def test_a_long_output_taper_does_not_dilute_the_ohmic_q():
    wall = cavity(3.47, (10, 10, 60), (2, 0, 3), conductivity=1e7, roughness=2e-7)
    single, multi = (
        solve(wall, "TE0,3", coupling=coupling).metrics["q_ohmic"]
        for coupling in ("single-mode", "multi-mode")
    )
    assert single == pytest.approx(multi, rel=0.01)


def test_coupling_fades_as_the_wall_gets_gentler():
    def gaps(stretch):
        # Lengths times s and slopes over s³ keep the single-mode field's shape.
        lengths, angles = np.multiply((10, 15, 8), stretch), np.divide((2, 0, 3), stretch**3)
        single, multi = (
            solve(cavity(3.47, lengths, angles), "TE0,3", coupling=coupling, list_axial_modes=2)
            for coupling in ("single-mode", "multi-mode")
        )
        rows = zip(single.metrics["axial_modes"], multi.metrics["axial_modes"], strict=True)
        return np.array([abs(b["q_diffractive"] / a["q_diffractive"] - 1) for a, b in rows])

    assert (gaps(3) < gaps(1) / 5).all()


def test_a_trapped_mode_leaks_through_lower_modes():
    wall = cavity(3.47, (8, 15, 8), (3, 0, -3))
    assert solve(wall, "TE0,3").metrics["q_diffractive"] is None
    metrics = solve(wall, "TE0,3", coupling="multi-mode").metrics
    assert 1e4 < metrics["q_diffractive"] < 1e8
    assert metrics["gun_leak"] == pytest.approx(0.5, abs=1e-4)  # the wall is symmetric
    assert metrics["mode_purity"] == 0
    closed = solve(wall, "TE0,1", coupling="multi-mode")
    assert closed.metrics["q_diffractive"] is closed.metrics["gun_leak"] is closed.output is None


@pytest.mark.parametrize(("frequency", "q"), [(24.42e9, 3000), (25e9, 20), (27e9, 500), (19e9, 90)])
def test_the_mismatch_is_that_of_runge_kutta(frequency, q):
    wall = cones([6.3, 7.5, 7.5, 9, 9], [30, 75, 30, 20])
    incoming, outgoing = shot(
        wall, Mode("TE", 0, 1), frequency / HERTZ_PER_WAVENUMBER * np.sqrt(1 + 1j / q)
    )
    metrics = solve(wall, "TE0,1", CavityReflection, frequency=frequency, q_diffractive=q).metrics
    assert metrics["boundary_mismatch"] == pytest.approx(abs(incoming / outgoing), rel=1e-6)


def test_the_mismatch_vanishes_at_the_resonance():
    found = solve(PAPER, "TE0,1").metrics
    # The paper writes k² = (ω/c)² (1 + j/Q), so its ω and Q differ from ours by terms in 1/Q².
    shrink = 1 - 1 / (2 * found["q_diffractive"]) ** 2
    trial = {"frequency": found["frequency"] * math.sqrt(shrink)}
    trial["q_diffractive"] = found["q_diffractive"] * shrink
    assert solve(PAPER, "TE0,1", CavityReflection, **trial).metrics["boundary_mismatch"] < 1e-6


def test_the_figures_show_the_field_along_and_across_the_guide():
    modes, solver = CircularModes(content="TE0,2"), ColdCavity(coupling="multi-mode")
    wall = cavity(3.47, (12, 15, 10), (2, 0, 4))
    solution = solver.solve(wall, modes)
    figures = {figure.name: figure for figure in solver.figures(wall, modes, solution)}
    amplitude, phase = figures["field_amplitude"].curves[0], figures["field_phase"].curves[0]
    peak = np.argmax(amplitude.y)
    assert amplitude.x[peak] == pytest.approx(solution.metrics["peak_position"], abs=1e-4)
    assert abs(phase.y[peak]) < 1e-3 and phase.y[-1] < -1
    assert np.nanmax(figures["mode_pattern"].values) == pytest.approx(1, abs=0.01)
    assert figures["radiated_modes"].labels[:2] == ["TE0,2 out", "TE0,1 out"]
    assert figures["coupled_modes"].curves[0].label == "TE0,2"


def test_with_coupling_a_closed_cylinder_has_its_textbook_frequency():
    wall = cones([1, 1, 7.5, 7.5, 1, 1], [5, 0, 20, 0, 5])
    exact = math.hypot(Mode("TE", 0, 1).root / 7.5e-3, math.pi / 20e-3) * HERTZ_PER_WAVENUMBER
    metrics = solve(wall, "TE0,1", coupling="multi-mode").metrics
    assert metrics["frequency"] == pytest.approx(exact, rel=2e-5)


def test_a_gentle_wall_whose_one_mode_q_is_far_off_is_warned_of():
    """An outside figure: staircase mode matching gives a Q of 489.4, 13 % under one mode's."""
    solution = solve(cones([6, 9, 9, 11], [60, 117, 15.192]), "TE1,1")
    (warning,) = solution.warnings
    assert isinstance(warning, gyro.Alarm) and "`coupling: multi-mode`" in warning
    lowered = float(warning.split("lower the diffractive Q by about ")[1].split()[0]) / 100
    assert solution.metrics["q_diffractive"] * (1 - lowered) == pytest.approx(489.4, rel=0.02)


def test_the_second_mode_of_a_170_ghz_cavity_with_its_whole_uptaper():
    """The expected values are outside figures, from a separate shooting code."""
    z = [-23, -20, -17, -14, -12, 0, 3, 6, 9, 12, 15, 18, 30, 45, 60, 80]
    radii = [19.736, 20.225, 20.558, 20.736, 20.77, 20.77, 20.787, 20.836, 20.918, 21.032, 21.18]
    radii += [21.361, 22.06, 22.724, 23.153, 23.36]
    metrics = solve(cones(radii, np.diff(z)), "TE28,12", axial_index=2).metrics
    assert metrics["frequency"] == pytest.approx(170.360414e9, rel=1e-8)
    assert metrics["q_diffractive"] == pytest.approx(315.72, rel=1e-4)


@pytest.mark.parametrize(
    ("mode", "measured", "within"),
    [
        ("TE0,6", 458.56e9, 0.01e9),
        ("TE2,6", 456.15e9, 0.03e9),
        ("TE0,3", 237.91e9, 0.08e9),
        ("TE2,3", 233.15e9, 0.08e9),
    ],
)
def test_four_measured_lines_of_a_460_ghz_tube(mode, measured, within):
    """Hornstein et al., MIT report PSFC/JA-04-34 (2004), abstract.

    This is a weak check, since the wall is not the published one. Its radius is fitted to the first
    line, its length is from memory and its tapers are assumed. A length between 20 and 35 mm moves
    the last two lines by 30 MHz, and the beam pulls them too.
    """
    metrics = solve(cavity(2.0412, (10, 25, 10), (2, 0, 2)), mode).metrics
    assert metrics["frequency"] == pytest.approx(measured, abs=within)


def test_the_axial_index_of_a_name_survives_a_sweep_and_objects_from_python():
    by_key = [solve(PAPER, "TE0,1", axial_index=q).metrics["frequency"] for q in (1, 2, 3)]
    spec = {"geometry": PAPER, "modes": CircularModes(content="TE0,1,3"), "solver": ColdCavity()}
    assert gyro.run(spec).metrics["frequency"] == by_key[2]
    sweep = {"modes": ["TE01", "TE_{0,1,2}", "H0.1.3"]}
    points = gyro.run(spec | {"modes": "TE01", "sweep": sweep}, workers=1).sweep
    assert [point["parameters"][0]["value"] for point in points] == ["TE0,1", "TE0,1,2", "TE0,1,3"]
    assert [point["metrics"]["frequency"] for point in points] == by_key
    with pytest.raises(gyro.InputError, match="is 1, but the mode TE0,1,3 has the axial index 3"):
        gyro.validate(spec | {"solver": {"type": "cold-cavity", "axial_index": 1}})


@pytest.mark.parametrize("coupling", ["single-mode", "multi-mode"])
def test_the_sense_of_rotation_is_passed_on(coupling):
    modes = CircularModes(content="TE1,2", rotation="counter")
    wave = ColdCavity(coupling=coupling).solve(PAPER, modes).output
    for leaving in (wave.modes, ColdCavity.expected_modes(modes)):
        assert (leaving.main, leaving.rotation) == (modes.main, "counter")


def test_a_slip_of_units_is_named():
    (warning,) = solve(cavity(7.5e3, (30e3, 75e3, 30e3), (2.3, 0, 3)), "TE0,1").warnings
    assert "radius is 7.5 m" in warning and "units" in warning
    with pytest.raises(gyro.SolverError, match="Check the units"):
        solve(cones([6300, 7500, 7500, 9000], [30, 75, 30]), "TE0,1")
    for frequency in (24.4e6, 24.4e12):
        trial = {"frequency": frequency, "q_diffractive": 1000}
        (warning,) = solve(PAPER, "TE0,1", CavityReflection, **trial).warnings
        assert "Check the units" in warning


def test_a_trial_that_meets_a_resonance_is_checked_as_one():
    def warnings(wall, found_as, named):
        found = solve(wall, found_as).metrics
        trial = {key: found[key] for key in ("frequency", "q_diffractive")}
        return solve(wall, named, CavityReflection, **trial).warnings

    assert warnings(PAPER, "TE0,1,2", "TE0,1,2") == []
    assert "axial mode 1, not of TE0,1,2" in warnings(PAPER, "TE0,1", "TE0,1,2")[0]
    assert "not enough" in warnings(cones([6, 9, 9, 11], [60, 117, 15]), "TE1,1", "TE1,1")[0]


def test_both_couplings_send_a_scanned_wall_to_smoothing():
    z = np.linspace(0, 0.0465, 4650)
    radii = MEGAWATT.radius_at(z) + 1e-6 * np.random.default_rng(0).normal(size=len(z))
    wall = WallProfile(points=np.column_stack([z, radii]))
    (warning,) = solve(wall, "TE28,8").warnings
    assert "`smoothing`" in warning
    with pytest.raises(gyro.InputError, match="`smoothing`"):
        solve(wall, "TE28,60", coupling="multi-mode")
