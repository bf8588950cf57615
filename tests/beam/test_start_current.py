"""The linear theory's thresholds, against the nonlinear solver and an exhaustive search."""

import re

import attrs
import numpy as np
import pytest
from scipy import linalg, special
from support import threshold_tubes as tubes

import gyro
from gyro_beam._competition.axial_thresholds import lowest_axial_threshold
from gyro_beam._linear import GuidedBeam, SampledWall, threshold_search
from gyro_beam._linear.coefficients import _interpolate_bessel, bessel_table
from gyro_beam._linear.determinant import Determinant
from gyro_beam._linear.families import named_families
from gyro_beam._tube import ModeFamily
from gyro_beam.kedr import Kedr
from gyro_beam.start_current import StartCurrent
from gyro_electrons import ElectronBeam, Magnet
from gyro_waveguide import CircularModes, Mode, surface_impedance
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import Basis
from gyro_waveguide.coupled.telegraphist import system_matrix
from gyro_waveguide.linear_taper import LinearTaper


def competition_of(tube, **keys):
    return tube.solver(StartCurrent, **keys)._competition(tube.wall, tube.modes)


def thresholds_of_working_family(tube, max_current):
    competition = competition_of(tube)
    candidates = competition.candidates([competition.tube], max_current)
    (rough,) = candidates.all_thresholds([competition.working_family])
    return [candidates.refine(threshold, candidates.beams[0]) for threshold in rough]


@pytest.mark.parametrize("k_over_cutoff", [0.99, 1.001, 1.05])
def test_without_a_beam_the_kernel_solves_the_coupled_mode_equations(k_over_cutoff):
    """The kernel assembles P and B itself. Here the shared system matrix is exponentiated."""
    mode, radius, length = Mode("TE", 6, 2), 6e-3, 0.02
    wall = LinearTaper(radii=[radius, radius], lengths=[length], conductivity=1e6)
    cutoff = mode.root / radius
    k = k_over_cutoff * cutoff
    electrons = ElectronBeam(voltage=6e4, current=1.0, pitch_factor=1.5, radius=3e-3)
    sampled = SampledWall.of(wall, mode, cutoff)
    determinant = Determinant.of(
        sampled,
        GuidedBeam(electrons=electrons, magnet=Magnet.of(3.5), radius_ratio=None),
        named_families([ModeFamily(mode=mode, rotation="co", harmonic=1)], sampled),
    ).with_resolution(cells=100, classes=1)
    zeta = surface_impedance(wall.sections[0], k * HERTZ_PER_WAVENUMBER)
    transfer = linalg.expm(length * system_matrix(Basis.single(mode), k, radius, 0.0, zeta))
    admittance = np.sqrt(complex(1 - k_over_cutoff**-2)).conjugate()
    voltage, current = transfer @ [1, -admittance]
    residual = np.exp(determinant.log_cold(np.array([0]), np.array([k]))[0])
    assert residual == pytest.approx(admittance * voltage - current, rel=1e-5)


# The currents are outside figures, from a separate program for the nonlinear equations.
@pytest.mark.parametrize(
    ("tube", "current"), [(tubes.TE02, 1.024), (tubes.TE03, 4.457)], ids=["TE0,2", "TE0,3"]
)
def test_the_search_finds_the_known_start_currents(tube, current):
    lowest = thresholds_of_working_family(tube, 10)[0]
    assert lowest.current == pytest.approx(current, rel=0.002)


SINGLE_TE62 = tubes.TE62.changed(coupling="single-mode")
DESIGNS = {
    "tapered field": SINGLE_TE62,
    "counter-rotating": tubes.TE62_COUNTER.changed(coupling="single-mode"),
    "third harmonic": tubes.THIRD_HARMONIC,
    "spread": SINGLE_TE62.changed({"velocity_spread": "5 %"}),
    "depression": SINGLE_TE62.changed(voltage_depression=True),
    "second axial mode": tubes.TE03.changed(magnetic_field="5.62 T", axial_index=2),
    "perfect wall": attrs.evolve(tubes.TE03, wall=tubes.cavity(3.48, [12, 12, 12], [2, 3], None)),
}


@pytest.mark.parametrize("tube", DESIGNS.values(), ids=DESIGNS)
def test_linearised_and_pushed_electrons_give_the_same_threshold(tube):
    metrics = tube.solve(StartCurrent, max_harmonic=tube.keys.get("harmonic", 1), rows=1).metrics
    found = thresholds_of_working_family(tube, 2 * metrics["start_current"])
    same = min(found, key=lambda threshold: abs(threshold.frequency - metrics["frequency"]))
    assert same.current == pytest.approx(metrics["start_current"], rel=0.01)
    assert same.frequency == pytest.approx(metrics["frequency"], rel=2e-5)


def test_each_rival_starts_where_kedr_says_that_it_does():
    metrics = tubes.TE03.solve(StartCurrent, rows=5).metrics
    assert metrics["start_current"] == pytest.approx(
        tubes.TE03.solve(Kedr).metrics["start_current"], rel=1e-6
    )
    assert metrics["nearest_rival"] == "TE2,3 q=1"
    assert metrics["margin"] == metrics["rivals"][0]["start_current"] / metrics["start_current"]
    kinds = {(row["rotation"], row["harmonic"], row["axial_index"]) for row in metrics["rivals"]}
    assert kinds >= {("counter", 1, 1), ("co", 2, 1), ("co", 1, 3)}
    for row in metrics["rivals"]:
        keys = {name: row[name] for name in ("rotation", "harmonic", "axial_index")}
        rival = attrs.evolve(tubes.TE03, mode=row["mode"]).changed({"current": "1 mA"}, **keys)
        followed = rival.solve(Kedr).metrics["start_current"]
        assert row["start_current"] == pytest.approx(followed, rel=0.01)


def test_the_search_finds_thresholds_that_stem_from_no_cold_resonance():
    found = thresholds_of_working_family(tubes.TE226, 80)
    pairs = [(round(t.frequency / 1e9, 1), round(t.current)) for t in found]
    assert {(109.9, 70), (110.4, 35)} <= set(pairs)  # the currents are outside figures

    solver = tubes.TE226.solver(StartCurrent)
    cavity = solver._competition(tubes.TE226.wall, tubes.TE226.modes).cavity
    lowest, _, field = lowest_axial_threshold(solver, cavity, 80)
    assert lowest.current == pytest.approx(min(t.current for t in found), rel=0.003)
    voltage, current = field[-1]
    cutoff = tubes.TE226.modes.main.root / tubes.TE226.wall.output_radius
    assert current / voltage == pytest.approx(np.sqrt(1 - (cutoff / lowest.k) ** 2), rel=0.03)


@pytest.mark.parametrize("depression", [False, True], ids=["plain", "depressed"])
def test_the_lower_bounds_and_the_band_lose_no_threshold(depression, monkeypatch):
    tube = SINGLE_TE62.changed(
        {"velocity_spread": 0.04 * depression}, max_current="12 A", voltage_depression=depression
    )
    listed = tube.solve(StartCurrent, rows=8).fields.thresholds
    competition = competition_of(tube)
    (bounded,) = competition.candidates([competition.tube], 12).all_thresholds()

    monkeypatch.setattr(threshold_search, "_ESTIMATE_MARGIN", 1e6)  # no family is ruled out
    candidates = attrs.evolve(competition, half_waves=25).candidates([competition.tube], 12)
    (rough,) = candidates.all_thresholds()
    assert len(rough) > 8
    assert [t.current for t in bounded if t.current < 11] == pytest.approx(
        [t.current for t in rough if t.current < 11], rel=0.02
    )
    is_working, lowest = competition.working_mode_filter(competition.tube, 12), {}
    for found in rough:
        refined = candidates.refine(found, candidates.beams[0])
        assert found.current == pytest.approx(refined.current, rel=0.1)
        if not is_working(refined):
            lowest[found.family] = min(refined.current, lowest.get(found.family, np.inf))
    expected = sorted(lowest, key=lowest.get)[:8]
    assert [rival.family for rival in listed] == expected
    assert [r.current for r in listed] == pytest.approx([lowest[f] for f in expected], rel=0.003)


def test_each_beam_of_a_ramp_has_its_own_thresholds_on_any_number_of_threads(monkeypatch):
    competition = competition_of(tubes.TE03)
    design = competition.tube
    ramp = [attrs.evolve(design, beam=attrs.evolve(design.beam, voltage=v)) for v in (55e3, 65e3)]
    monkeypatch.setattr("gyro_beam._linear.determinant._SAMPLES_PER_TASK", 100)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 3)
    together = competition.candidates(ramp, 8).all_thresholds()
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    assert together == competition.candidates(ramp, 8).all_thresholds()
    assert together[0] != together[1]

    family = together[1][0].family
    (alone,) = competition.candidates(ramp[1:], 8).all_thresholds([family])
    assert [t.current for t in alone] == pytest.approx(
        [t.current for t in together[1] if t.family == family], rel=1e-4
    )
    assert competition.candidates(ramp, 8).all_thresholds([]) == [[], []]


def test_the_interpolated_bessel_function_is_scipys():
    table, arguments = bessel_table(range(-1, 31), 60.0), np.linspace(0, 60, 333)
    for order in (0, 1, 29):
        found = [_interpolate_bessel(table, order + 1, x) for x in arguments]
        assert found == pytest.approx(special.jv(order, arguments), abs=1e-6)


def test_a_harmonic_tube_is_threatened_by_backward_waves_at_the_fundamental():
    rivals = tubes.TE02.solve(StartCurrent).metrics["rivals"]
    assert [(r["mode"], r["harmonic"], r["axial_index"]) for r in rivals[:2]] == [
        ("TE2,1", 1, None),
        ("TE1,1", 1, None),
    ]
    # The beam line meets the backward branch of TE1,1, which is cut off at 7.32 GHz.
    frequency, speed, cyclotron = rivals[1]["frequency"], 0.1674, 13.797e9
    assert frequency + speed * np.sqrt(frequency**2 - 7.32e9**2) == pytest.approx(cyclotron, 0.02)


def test_a_forgotten_harmonic_is_pointed_out():
    solution = tubes.TE02.solve(StartCurrent, harmonic=1)
    assert any("takes about 1.0" in warning for warning in solution.warnings)


def test_with_no_rival_the_margin_is_a_stated_lower_bound():
    solution = tubes.TE02.solve(StartCurrent, max_current="1.1 A")
    assert solution.metrics["nearest_rival"] is None
    assert solution.metrics["margin"] == pytest.approx(1.1 / 1.024, rel=0.01)
    assert "lower bound" in solution.warnings[0]


def alarms(solution):
    return [warning for warning in solution.warnings if isinstance(warning, gyro.Alarm)]


def test_a_rival_that_starts_first_or_under_the_beam_is_named_in_an_alarm():
    tube = tubes.TE03.changed(rows=1, max_harmonic=1, max_current="20 A")
    (alarm,) = alarms(tube.solve(StartCurrent))
    assert alarm.startswith("TE2,3 q=1 starts at")
    assert re.search("before the working mode at 4.4. A, and under the beam's 4 A", alarm)
    (alarm,) = alarms(tube.changed({"current": "1 mA"}).solve(StartCurrent))
    assert "though above the beam's 1 mA" in alarm

    rival = tubes.TE02.solve(StartCurrent, rows=1).metrics["rival_start_current"]
    assert not alarms(tubes.TE02.changed({"current": 0.99 * rival}).solve(StartCurrent))
    (alarm,) = alarms(tubes.TE02.changed({"current": 1.01 * rival}).solve(StartCurrent))
    assert alarm.startswith("TE2,1 at")
    assert "after the working mode but under" in alarm


def test_a_hybrid_resonance_is_checked_against_its_own_radial_mode():
    keys = {"magnetic_field": "4.58 T", "max_harmonic": 1, "rows": 2}
    named_otherwise = attrs.evolve(tubes.TWO_WAVE, mode="TE22,6")
    solution = named_otherwise.solve(StartCurrent, **keys)
    plain = tubes.TWO_WAVE.solve(StartCurrent, **keys)
    assert solution.metrics["start_current"] == pytest.approx(plain.metrics["start_current"], 0.01)
    assert not any("couples modes strongly" in warning for warning in solution.warnings)
    assert any("is one of TE22,5" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("keys", "index"), [({}, 2), ({"axial_index": 1}, 1), ({"axial_index": 3}, 3)]
)
def test_a_wave_from_a_stage_chooses_the_resonance_unless_an_index_is_written(keys, index):
    tube = tubes.TE03.changed(magnetic_field="5.62 T", rows=1, max_harmonic=1)
    frequency = tube.solve(StartCurrent, axial_index=2).fields.competition.cavity.frequency
    wave = CircularModes.from_amplitudes({Mode("TE", 0, 3): 0.99, Mode("TE", 0, 2): 0.1}, 4e-3)
    solver = StartCurrent(beam=tube.beam, frequency=frequency, **tube.keys | keys)
    solver.check(tube.wall, wave)
    assert solver.solve(tube.wall, wave).metrics["axial_index"] == index


TUNABLE = tubes.Tube(
    tubes.cavity(2.3188, [5, 20, 5], [2, 1.5], 2.9e7),
    "TE4,5",
    {"voltage": "15 kV", "current": "150 mA", "pitch_factor": 1.8, "radius": "0.369 mm"},
    {"magnetic_field": "7.295 T", "harmonic": 2, "max_harmonic": 2, "coupling": "single-mode"},
)


WEAK_TE226 = tubes.TE226.changed({"current": "1 A"}, max_harmonic=1)


@pytest.mark.parametrize(
    ("tube", "tried", "index"),
    [(TUNABLE, 12, 3), (WEAK_TE226, 12, 4), (WEAK_TE226, 3, None)],
    ids=["third axial mode", "behind a long taper", "no cold resonance"],
)
def test_auto_takes_the_axial_mode_that_starts_first_and_no_other_is_a_rival(
    tube, tried, index, monkeypatch
):
    """TE22,6 starts in its fourth resonance, 8 % before the third. Untried, it is found anyway."""
    monkeypatch.setattr("gyro_beam._competition.axial_choice._MAX_AUTO_INDEX", tried)
    solver = tube.solver(StartCurrent, axial_index="auto", rows=3, points=2)
    solution = solver.solve(tube.wall, tube.modes)
    metrics = solution.metrics
    lowest = thresholds_of_working_family(tube, 2 * metrics["start_current"])[0]
    assert metrics["start_current"] == pytest.approx(lowest.current, rel=0.02)
    assert metrics["axial_index"] == index
    working_family = solution.fields.competition.working_family
    assert working_family not in [rival.family for rival in solution.fields.thresholds]

    field = solution.fields.competition.field_at_peak
    plotted = attrs.evolve(solver, field_range=(field, 1.001 * field))
    (plot,) = plotted.figures(tube.wall, tube.modes, solution)
    assert plot.curves[0].y[0] == pytest.approx(lowest.current, rel=0.005)


def test_the_electrons_that_a_rising_field_reflects_are_counted():
    tube = SINGLE_TE62.changed(
        {"pitch_factor": 2, "velocity_spread": "3 %"}, rows=1, max_harmonic=1
    )
    rising = [["0 mm", "3.55 T"], ["30 mm", "3.55 T"], ["45 mm", "3.9 T"]]
    # Closed form: electrons are lost whose p⊥ √C exceeds 0.99 p.
    deviations = (0.99 * np.sqrt(1.25 * 3.55 / 3.9) - 1) / 0.03
    expected = f"{special.erfc(deviations / np.sqrt(2)) / 2:.1%} of the current"
    assert any(expected in w for w in tube.solve(StartCurrent, magnetic_field=rising).warnings)
    assert not any("left out" in w for w in tube.solve(StartCurrent, magnetic_field=3.55).warnings)


@pytest.mark.parametrize(
    "axis",
    [{"field_range": [5.3, 5.6]}, {"voltage_range": [45e3, 65e3], "pitch_ramp": "diode"}],
    ids=["field", "voltage"],
)
def test_the_plot_shows_what_a_run_at_each_point_gives(axis):
    tube = tubes.TE03.changed(max_current="20 A")
    solver = tube.solver(StartCurrent, points=13, **axis)
    (plot,) = solver.figures(tube.wall, tube.modes, solver.solve(tube.wall, tube.modes))
    working, *rivals, lowest = plot.curves
    for index in (3, 7, 12):
        value = working.x[index]
        if "field_range" in axis:
            point = tube.changed(magnetic_field=value)
        else:
            beam = solver._plot_range.beam_at(solver.beam, value)
            assert beam.momenta()[0] / value == pytest.approx(solver.beam.momenta()[0] / 65e3)
            point = tube.changed({"voltage": value, "pitch_factor": beam.pitch_factor})
        metrics = point.solve(StartCurrent, rows=1).metrics
        start = metrics["start_current"]
        expected = [start if start and start < 20 else np.nan, metrics["rival_start_current"]]
        assert [working.y[index], lowest.y[index]] == pytest.approx(expected, 0.005, nan_ok=True)
    assert not any((rival.y < 0.995 * lowest.y).any() for rival in rivals)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field_range": [5, 6], "voltage_range": [4e4, 7e4]}, "not both"),
        ({"axial_index": "auto", "frequency": 140e9}, "not both"),
        ({"field_range": [6, 5]}, "must rise"),
        ({"field_range": [0.1, 5]}, "solver.field_range: narrow .* touches"),
        ({"voltage_range": [4e4, 2e5], "pitch_ramp": "diode"}, "diode gun's pitch factor"),
        ({"pitch_ramp": "diode"}, "only with voltage_range"),
        ({"harmonic": 2, "max_harmonic": 1}, "at least the working harmonic"),
        ({"magnetic_field": 540.0}, "too many to search"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        tubes.TE03.solve(StartCurrent, **keys)
