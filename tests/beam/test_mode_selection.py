"""The ranking of modes, against tubes that have been built and against the full solvers."""

import math

import attrs
import numpy as np
import pytest
from scipy import constants, special
from support import threshold_tubes as tubes

import gyro
from gyro_beam._design.rival_strength import _rivals_at
from gyro_beam._linear import CandidateModes, GuidedBeam, SampledWall
from gyro_beam._tube import ModeFamily, formulas, te_modes
from gyro_beam.kedr import Kedr
from gyro_beam.mode_selection import ModeSelection
from gyro_beam.start_current import StartCurrent
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, ElectronBeam, Magnet
from gyro_waveguide import Mode
from gyro_waveguide.linear_taper import LinearTaper

MEGAWATT = {"frequency": "170 GHz", "power": "1 MW", "voltage": "80 kV"}


def select(**keys):
    return ModeSelection(**keys).solve(None, None)


def test_the_spectrum_holds_every_zero_once():
    x = np.arange(0.5, 40, 0.01)
    count = sum(np.count_nonzero(np.diff(np.sign(special.jvp(m, x[x > m])))) for m in range(39))
    modes = te_modes(0, x[-1])
    assert len(set(modes.modes())) == count
    assert special.jvp(modes.m, modes.root) == pytest.approx(0, abs=1e-12)


# The radii are outside figures, of tubes that have been built or designed.
@pytest.mark.parametrize(
    ("mode", "frequency", "power", "voltage", "cavity_mm", "beam_mm"),
    [
        ("TE22,6", "110 GHz", "1.5 MW", "96 kV", 19.808, 10.224),
        ("TE28,8", "140 GHz", "1 MW", "81 kV", 20.48, 10.1),
        ("TE31,8", "170 GHz", "1 MW", "80 kV", 17.9, 9.13),
        ("TE32,9", "170 GHz", "1 MW", "79.5 kV", 19.24, 9.44),
    ],
)
def test_megawatt_tubes_keep_to_the_limits_and_get_their_radii(
    mode, frequency, power, voltage, cavity_mm, beam_mm
):
    solution = select(frequency=frequency, power=power, voltage=voltage, candidates=[mode])
    assert solution.metrics["missed_limits"] is None
    assert solution.metrics["cavity_radius"] == pytest.approx(1e-3 * cavity_mm, rel=0.002)
    assert solution.metrics["beam_radius"] == pytest.approx(1e-3 * beam_mm, rel=0.015)
    assert not any(isinstance(warning, gyro.Alarm) for warning in solution.warnings)


def test_the_ranking_keeps_to_the_limits_and_holds_a_mode_in_use():
    rows = select(**MEGAWATT, max_beam_radius="9.5 mm", rows=6).metrics["ranking"]
    assert "TE31,8" in [row["mode"] for row in rows]
    assert [row["competition"] for row in rows] == sorted(row["competition"] for row in rows)
    for row in rows:
        assert row["peak_wall_load"] <= 2e7
        assert row["beam_radius"] <= 9.5e-3
        assert row["start_current"] < row["current"] < row["limiting_current"] / 2


def test_the_estimates_are_near_the_full_solution():
    tube = tubes.TE226.changed(magnetic_field="4.445 T")
    full = tube.solve(Kedr).metrics
    estimate = select(
        frequency="110 GHz",
        power=full["output_power"],
        voltage="96 kV",
        pitch_factor=1.4,
        conductivity=5.8e7,
        electronic_efficiency=full["electronic_efficiency"],
        candidates=["TE22,6"],
    ).metrics
    assert estimate["current"] == pytest.approx(40, rel=0.01)
    assert estimate["peak_wall_load"] == pytest.approx(full["peak_wall_load"], rel=0.15)
    assert estimate["depression"] == pytest.approx(5166, rel=0.03)
    easiest = tube.solve(Kedr, magnetic_field=estimate["magnetic_field"], voltage_depression=True)
    assert estimate["limiting_current"] == pytest.approx(
        easiest.metrics["limiting_current"], rel=0.02
    )
    assert 1 < easiest.metrics["start_current"] / estimate["start_current"] < 3


def test_the_e_cross_b_drift_at_the_cathode_compresses_to_the_pitch_factor():
    metrics = select(**MEGAWATT, candidates=["TE32,9"], compression_ratio=30).metrics
    field, at_cathode = metrics["magnetic_field"], metrics["cathode_magnetic_field"]
    assert field / at_cathode == pytest.approx(30)
    assert at_cathode * metrics["cathode_radius"] ** 2 == pytest.approx(
        field * metrics["beam_radius"] ** 2
    )
    across = metrics["cathode_electric_field"] / at_cathode / constants.c * math.sqrt(30)
    gamma = 1 + 80e3 * constants.e / (constants.m_e * constants.c**2)
    assert across / math.sqrt(gamma**2 - 1 - across**2) == pytest.approx(1.3)


def test_a_harmonic_mode_meets_rivals_at_the_fundamental():
    # TE2,3 is cut off at 0.99 of half the cutoff of TE0,6.
    keys = {"frequency": "280 GHz", "power": "20 kW", "voltage": "60 kV", "harmonic": 2}
    metrics = select(**keys, candidates=["TE0,6"]).metrics
    assert metrics["strongest_rival"].startswith("TE2,3")
    assert metrics["competition"] > 1
    warnings = select(**keys, candidates=["TE0,6"]).warnings
    assert any(w.startswith("TE2,3") and "more easily than TE0,6" in w for w in warnings)


@pytest.mark.parametrize(("harmonic", "beta"), [(1, 400.0), (2, 700.0)])
def test_the_backward_wave_formula_agrees_with_the_linear_theory(harmonic, beta):
    mode, radius, length = Mode("TE", 4, 2), 6e-3, 0.15
    beam = ElectronBeam(voltage=4e4, current=1.0, pitch_factor=1.5, radius=2.7e-3)
    cutoff = mode.root / radius
    k = math.hypot(cutoff, beta)
    b = (k * beam.gamma() + beta * beam.momenta()[1]) / harmonic
    magnet = Magnet.of(b / CYCLOTRON_WAVENUMBER_PER_TESLA)
    inverse_current = formulas.backward_wave_growth(
        beam,
        cutoff=cutoff,
        axial_wavenumber=beta,
        harmonic=harmonic,
        length=length,
        mode_coupling=formulas.coupling(4, mode.root, 4 - harmonic, beam.radius / radius),
    )
    (found,) = CandidateModes(
        wall=SampledWall.of(LinearTaper(radii=[radius, radius], lengths=[length]), mode, k),
        beams=[GuidedBeam(electrons=beam, magnet=magnet, radius_ratio=None)],
        max_harmonic=harmonic,
        mode_length=length,
        half_waves=2,
        max_current=2 / inverse_current,
    ).all_thresholds([ModeFamily(mode=mode, rotation="co", harmonic=harmonic)])
    assert found[0].current == pytest.approx(1 / inverse_current, rel=0.1)


TE02_AT_28_GHZ = tubes.Tube(
    tubes.cavity(11.995, [34, 62.5, 34], [2.3, 3], 3e7),
    "TE0,2",
    {"voltage": "30 kV", "current": "1.6 A", "pitch_factor": 1.4, "radius": "3.14 mm"},
    {"magnetic_field": "1.025 T"},
)


@pytest.mark.parametrize(
    "tube",
    [TE02_AT_28_GHZ, tubes.TE02, tubes.TE03, tubes.TE62.changed(magnetic_field=3.57), tubes.TE226],
    ids=["28 GHz TE0,2", "second harmonic", "TE0,3", "TE6,2", "TE22,6"],
)
def test_the_estimated_rivals_are_those_of_the_linear_theory_in_a_real_wall(tube):
    solver = tube.changed({"velocity_spread": "5 %"}, coupling="single-mode").solver(StartCurrent)
    competition = attrs.evolve(solver, max_harmonic=solver.harmonic)._competition(
        tube.wall, tube.modes
    )
    cavity, beam = competition.cavity, solver.beam
    solution = select(
        frequency=cavity.resonance.frequency,
        power="1 kW",
        voltage=beam.voltage,
        pitch_factor=beam.pitch_factor,
        harmonic=solver.harmonic,
        cavity_length=cavity.sine_length / 2 / formulas.GAUSSIAN_SQUARE_INTEGRAL,
        q_diffractive=cavity.resonance.q_diffractive,
        conductivity=tube.wall.conductivity,
        candidates=[tube.mode],
    )
    sizing = solution.fields.designs[0].sizing
    asked, beam = sizing.requirements, attrs.evolve(beam, radius=sizing.beam_radius)
    b = asked.b_over_gamma(np.linspace(0, asked.largest_slip, 9)) * beam.gamma()
    over_fields = [
        attrs.evolve(solver, beam=beam, magnetic_field=field)
        for field in b / CYCLOTRON_WAVENUMBER_PER_TESLA
    ]
    least = {}
    for found in competition.candidates(over_fields, 9 * sizing.start_current).all_thresholds():
        for each in found:
            least[each.family] = min(each.current, least.get(each.family, math.inf))
    working = least.pop(competition.working_family)
    assert solution.metrics["strongest_rival"] == str(min(least, key=least.get))

    for family, current in least.items():
        if (strength := working / current) > 0.2:
            rivals = _rivals_at(sizing, family.harmonic)
            same_mode = (rivals.m == family.mode.m) & (rivals.n == family.mode.n)
            same = same_mode & (rivals.counter_rotating == (family.rotation == "counter"))
            assert 0.4 < rivals.strength[same].item() / strength < 1.6


def test_the_result_says_what_its_estimate_covers_and_when_a_cool_wall_decides():
    keys = {"frequency": "140 GHz", "power": "1 MW", "voltage": "81 kV"}
    keys["candidates"] = ["TE20,7", "TE23,8", "TE28,8"]
    cool, hot = select(**keys), select(**keys, conductivity=1.73e7)
    warning, note = cool.warnings
    assert (cool.metrics["mode"], hot.metrics["mode"]) == ("TE20,7", "TE23,8")
    assert f"TE20,7 would have {hot.metrics['ranking'][-1]['peak_wall_load'] / 2e7:.3g}" in warning
    assert "would keep to it is TE23,8" in warning
    assert isinstance(note, gyro.Note)
    assert "backward waves" in note
    assert hot.warnings == [note]


def test_requirements_that_no_mode_meets_name_the_limit():
    solution = select(**MEGAWATT, candidates=["TE0,3", "TE22,6"])
    assert solution.metrics["mode"] == "TE22,6"
    assert solution.metrics["missed_limits"] == "wall load"
    assert "No candidate keeps to every limit" in solution.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"candidates": ["TM0,1"]}, r"candidates\[0\]"), ({"cavity_length": "1 mm"}, "too short")],
)
def test_what_cannot_be_sized_is_refused(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        select(**MEGAWATT, **keys)
