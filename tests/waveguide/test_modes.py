"""Mode names, cutoffs and mixtures."""

import cmath
import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special

import gyro
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.modes import MAX_INDEX, axial_index_key, bessel_roots


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *((text, "TE0,2") for text in ("TE0,2", "TE02", "te02", "H02", "TE₀₂", " TE 0, 2 ")),
        *((text, "TE22,6") for text in ("TE22.6", "TE_{22,6}", "TE 22,6", "TE(22,6)")),
        ("E11", "TM1,1"),
        # Hyphens that cannot be signs.
        *((text, "TE0,2") for text in ("TE-02", "TE-0,2", "TE - 0,2", "TE_-02", "TE00,02")),
        *((text, "TE22,6") for text in ("TE22-6", "TE-22-6", "TE 22 - 6", "TE22\N{EN DASH}6")),
        ("TE-11", "TE1,1"),
    ],
)
def test_a_name_with_one_reading_is_read(written, name):
    assert str(Mode.parse(written)) == name


@given(st.sampled_from(["TE", "TM"]), st.integers(0, MAX_INDEX), st.integers(1, MAX_INDEX))
def test_names_round_trip(family, m, n):
    assert Mode.parse(str(Mode(family, m, n))) == Mode(family, m, n)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("TE226", "TE22,6 or TE2,26"),
        ("TE031", "TE0,3,1 for TE0,3 with axial index 1"),
        ("TE2261", "TE22,6,1 for TE22,6 with axial index 1"),
        ("TE03,2", "TE3,2, or TE0,3,2 for TE0,3 with axial index 2"),
        ("TE0,3,2", "write TE0,3 here"),
        ("TE0,3,0", "lowest is 1"),
        ("TE0,3,2,1", "not a mode"),
        ("TE1,0", "second at 1"),
        ("TEM00", "not a mode"),
        ("HE11", "not a mode"),
        ("TE1001,1", "limit of 1000"),
    ],
)
def test_a_bad_name_is_refused(written, message):
    with pytest.raises(gyro.InputError, match=message):
        Mode.parse(written)


@pytest.mark.parametrize(
    "written",
    [
        *("TE+6,2", "TE6,-2", "TE6,+2", "TE6,2-", "TE6,2+", "TE6-,2", "-TE6,2"),
        *("TE_{-6,2}", "TE^-_{6,2}", "TE(-6,2)", "TE6,2(-)", "TE-6,2,1", "TE₋₆,₂", "TE±6,2"),
        *("TE\N{MINUS SIGN}6,2", "TE\N{MINUS SIGN}11", "TE\N{EN DASH}6,2"),
    ],
)
def test_a_sign_is_refused_and_rotation_is_offered(written):
    for content in (written, {written: 1}):
        with pytest.raises(gyro.InputError, match="`rotation: counter`"):
            CircularModes(content=content)


@pytest.mark.parametrize(
    "written",
    ["TE-6,2", "H-6.2", "TE_-6,2", "TE -6 2", "TE6 -2", "TE-62", "TE -6-2", "TE-06,02"],
)
def test_a_hyphen_that_may_be_a_sign_is_a_guess_under_modes_and_refused_elsewhere(written):
    for content in (written, {written: 1}):
        modes = CircularModes(content=content)
        assert modes.amplitudes == {Mode("TE", 6, 2): 1}
        assert "`rotation: counter`" in modes.file_reading.guesses[0]
    with pytest.raises(gyro.InputError, match="`rotation: counter`"):
        Mode.parse(written)


def test_a_run_with_a_hyphenated_mode_has_the_plain_modes_answer_and_an_alarm():
    spec = {
        "geometry": {"type": "linear-taper", "radii": ["8 mm", "9 mm"], "lengths": ["20 mm"]},
        "solver": {"type": "solymar", "frequency": "28 GHz"},
    }
    plain, hyphenated = (gyro.run({**spec, "modes": name}) for name in ("TE21", "TE-21"))
    swept = gyro.run({**spec, "modes": "TE11", "sweep": {"modes": ["TE11", "TE-21"]}}, workers=1)
    assert hyphenated.metrics == plain.metrics and not plain.warnings
    for result in (hyphenated, swept):
        assert "'TE-21' was read as TE2,1" in result.warnings[0]


@pytest.mark.parametrize(
    "written", ["TE0,3,2", "TE_{0,3,2}", "TE0.3.2", "TE 0 3 2", "TE(0, 3, 2)", "h0-3-2"]
)
def test_a_third_index_is_the_axial_one_and_stays_out_of_the_mode(written):
    modes, mode = CircularModes(content=written), Mode("TE", 0, 3)
    assert (modes.main, modes.amplitudes, modes.axial_index) == (mode, {mode: 1}, 2)
    assert modes == CircularModes(content=str(modes.content)) != CircularModes(content=mode)


def test_the_axial_index_of_a_name_is_joined_with_a_solvers_key():
    @attrs.frozen
    class Solver:
        axial_index: int = axial_index_key("", at_most=9)

    named, plain = CircularModes(content="TE0,3,2"), CircularModes(content="TE0,3")
    left_out = attrs.evolve(Solver()).axial_index
    assert [named.axial_index_with(key) for key in (None, left_out, 2)] == [2, 2, 2]
    assert [plain.axial_index_with(key) for key in (None, left_out, "auto")] == [None, 1, "auto"]
    for key in (Solver(axial_index=1).axial_index, 3, "auto"):
        with pytest.raises(gyro.InputError, match="TE0,3,2 has the axial index 2"):
            named.axial_index_with(key)


def test_a_wave_carries_its_sense_of_rotation():
    amplitudes = {Mode("TE", 6, 2): 1}
    assert CircularModes.from_amplitudes(amplitudes, 0.01).rotation is None
    assert CircularModes.from_amplitudes(amplitudes, 0.01, "counter").rotation == "counter"
    with pytest.raises(gyro.InputError, match="'co', 'counter' or None"):
        CircularModes.from_amplitudes(amplitudes, 0.01, "left")


@pytest.mark.parametrize(
    ("name", "root"), [("TE1,1", 1.841184), ("TM0,1", 2.404826), ("TE0,2", 7.015587)]
)
def test_textbook_roots(name, root):
    assert Mode.parse(name).root == approx(root, abs=1e-6)


@pytest.mark.parametrize("family", ["TE", "TM"])
@pytest.mark.parametrize(("m", "count"), [(0, MAX_INDEX), (28, 9), (MAX_INDEX, 60)])
def test_roots_are_every_change_of_sign_in_order(family, m, count):
    roots, function = bessel_roots(family, m, count), special.jvp if family == "TE" else special.jv
    assert np.all(function(m, roots - 1e-8) * function(m, roots + 1e-8) < 0)
    values = function(m, np.arange(m + 0.1, roots[-1] + 1, 1.0))
    assert np.count_nonzero(values[1:] * values[:-1] < 0) == count


def test_a_mode_at_or_below_cutoff_is_refused_with_both_cures():
    mode = Mode.parse("TE1,1")
    assert mode.cutoff_frequency(0.01) == approx(8.7849e9, rel=1e-5)
    mode.require_propagating(0.01, 8.79e9)
    with pytest.raises(gyro.InputError, match=r"above 8.7849 GHz, or the radius above 10 mm"):
        mode.require_propagating(0.01, mode.cutoff_frequency(0.01))


def test_shares_are_normalised_and_carry_their_phase():
    content = {"TE01": "20 %", "TE02": {"power": 0.795, "phase": "90 deg"}, "TE03": 0}
    mixture = CircularModes(content=content)
    expected = [math.sqrt(0.2 / 0.995), 1j * math.sqrt(0.795 / 0.995)]
    assert list(mixture.amplitudes.values()) == approx(expected)
    assert str(mixture.main) == "TE0,2"


@pytest.mark.parametrize(
    ("content", "message"),
    [({"TE01": 0.5, "TE02": 0.4}, "sum to 0.9"), ([("TE02", 0.5), ("H02", 0.5)], "given twice")],
)
def test_a_bad_mixture_is_refused(content, message):
    with pytest.raises(gyro.InputError, match=message):
        CircularModes(content=content)


def test_a_wave_from_another_guide_keeps_its_phases_and_knows_of_a_step():
    amplitudes = {Mode("TE", 0, 1): 3j, Mode("TE", 0, 2): cmath.rect(4, 2)}
    wave = CircularModes.from_amplitudes(amplitudes, radius=0.01)
    assert wave.amplitudes == approx({mode: value / 5 for mode, value in amplitudes.items()})
    assert not wave.joint_warnings(0.01)
    assert "10 mm" in wave.joint_warnings(0.011)[0]


@given(st.sampled_from(["TE", "TM"]), st.integers(0, 60) | st.integers(0, MAX_INDEX))
def test_the_first_roots_are_those_of_scipy_and_the_same_in_every_table(family, m):
    expected = (special.jnp_zeros if family == "TE" else special.jn_zeros)(m, 8)
    assert bessel_roots(family, m, 8) == approx(expected, rel=1e-14, abs=0)
    assert bessel_roots(family, m, 9)[:8].tolist() == bessel_roots(family, m, 8).tolist()
