"""Maxima over a band, and the passband, against brute force and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from support.windows import DOUBLE_DISK, INCH, layer_lists, mode_names, solve, stack, vswr_curve

import gyro
from gyro_waveguide import CircularModes, Mode

MIXTURE = {"TE0,2": 0.9, "TM1,7": 0.1}
# A lossy cavity between two mirrors: its one resonance is far narrower than the band.
MIRROR = [(2.28e-4, 30, 0), (1.25e-3, 1, 0), (2.28e-4, 30, 0)]
RESONATOR = [(1e-3, 3.8, 0.01), *MIRROR, (2.55e-3, 1, 2e-4), *MIRROR]


def brute_force_maxima(geometry, modes, low, high, points=20_001):
    """Return the greatest VSWR and |dVSWR/df| on an even grid."""
    frequencies = np.linspace(low, high, points)
    values = vswr_curve(geometry, modes, frequencies)
    return values.max(), np.abs(np.diff(values) / np.diff(frequencies)).max()


@given(layer_lists, mode_names | st.just(MIXTURE), st.floats(1e7, 4e9))
@example([(0.2, 9.6, 1e-5)], "TE0,2", 4e9)
def test_band_figures_are_the_true_maxima(layers, modes, bandwidth):
    geometry = stack(layers)
    metrics = solve(geometry, modes, bandwidth=bandwidth).metrics
    worst, slope = brute_force_maxima(geometry, modes, 60e9 - bandwidth / 2, 60e9 + bandwidth / 2)
    assert worst * (1 - 1e-6) <= metrics["vswr_max"] <= worst * (1 + 1e-4)
    assert slope * (1 - 1e-4) - 1e-15 <= metrics["vswr_slope"] <= slope * 1.01 + 1e-15


def test_a_resonance_far_narrower_than_the_first_grid_is_found():
    geometry = stack(RESONATOR)
    frequencies = np.linspace(55e9, 65e9, 20_001)
    dip = frequencies[vswr_curve(geometry, "TE0,2", frequencies).argmin()]
    _, slope = brute_force_maxima(geometry, "TE0,2", dip - 2e8, dip + 2e8)
    assert solve(geometry, bandwidth=1e10).metrics["vswr_slope"] == approx(slope, rel=1e-4)
    assert brute_force_maxima(geometry, "TE0,2", 55e9, 65e9, points=13)[1] < slope / 2


def test_the_worst_vswr_of_a_lossless_disk_is_its_ratio_of_impedances_squared():
    metrics = solve(stack([(0.02, 9.6, 0)], radius=10), "TE1,1", bandwidth=1e10).metrics
    assert metrics["vswr_max"] == approx(9.6, rel=1e-6)


def test_a_band_of_no_width_gives_the_centre_and_no_band_gives_nothing():
    geometry = stack(DOUBLE_DISK, symmetric=True)
    metrics = solve(geometry, bandwidth=0).metrics
    worst, slope = brute_force_maxima(geometry, "TE0,2", 60e9 - 1e3, 60e9 + 1e3, points=2)
    assert metrics["vswr_max"] == approx(worst)
    assert metrics["vswr_slope"] == approx(slope, rel=1e-5, abs=0)
    assert solve(geometry).metrics["vswr_max"] is None


@given(layer_lists, mode_names | st.just(MIXTURE), st.floats(1.01, 3))
def test_the_passband_is_unbroken_and_ends_on_the_limit(layers, modes, headroom):
    geometry = stack([*layers, (1e-3, 9.6, 1e-4)])
    limit = headroom * solve(geometry, modes).metrics["vswr_center"]
    low, high = solve(geometry, modes, passband_vswr=limit).metrics["passband"] or (None, None)
    cutoff = max(mode.cutoff_frequency(INCH) for mode in CircularModes(content=modes).amplitudes)
    span = [max(low or 6e9, cutoff * (1 + 1e-12)), high or 100e9]
    values = vswr_curve(geometry, modes, np.linspace(*span, 5001))
    assert values.max() <= limit * (1 + 1e-6)
    for edge, frequency, value in zip((low, high), span, values[[0, -1]], strict=True):
        if edge == frequency:
            assert value == approx(limit, rel=1e-5)


def test_a_ripple_that_only_just_breaks_the_limit_ends_the_passband():
    geometry = stack([(0.01, 4, 0)], radius=10)
    centre = 8 * 299_792_458 / (2 * 2 * 0.01)
    edges = solve(geometry, "TE1,1", centre, passband_vswr=3.9999).metrics["passband"]
    assert edges == approx([centre * 7.5 / 8, centre * 8.5 / 8], rel=1e-3)


def test_a_passband_is_none_over_the_limit_and_open_where_it_never_ends():
    assert solve(stack(DOUBLE_DISK, symmetric=True), passband_vswr=1.05).metrics["passband"] is None
    foam = solve(stack([(5e-3, 1.05, 0)]), passband_vswr=1.5)
    low, high = foam.metrics["passband"]
    assert Mode.parse("TE0,2").cutoff_frequency(INCH) < low < 15e9
    assert high is None
    assert "no edge above" in foam.warnings[0]


def test_a_band_that_reaches_cutoff_has_no_finite_maximum():
    solution = solve(stack(DOUBLE_DISK), frequency=14e9, bandwidth=3e9)
    assert solution.metrics["vswr_center"] > 1
    assert solution.metrics["vswr_max"] is solution.metrics["vswr_slope"] is None
    assert "reaches the cutoff of TE0,2, 13.179 GHz" in solution.warnings[0]


@pytest.mark.parametrize(("share", "has_slope"), [(0.1, False), (1e-5, True)])
def test_a_mode_of_a_mixture_is_all_reflected_below_its_cutoff(share, has_slope):
    geometry, modes = stack(DOUBLE_DISK, symmetric=True), {"TE0,2": 1 - share, "TM0,10": share}
    solution = solve(geometry, modes, frequency=59e9, bandwidth=4e9)
    main = solve(geometry, frequency=57e9).metrics["reflected"]
    modulus = math.sqrt((1 - share) * main + share)
    assert solution.metrics["vswr_max"] == approx((1 + modulus) / (1 - modulus))
    assert (solution.metrics["vswr_slope"] is not None) == has_slope
    assert "cutoff of TM0,10" in solution.warnings[0]


@pytest.mark.parametrize(
    ("thickness", "bandwidth", "message"), [(1e-3, 120e9, "0 Hz"), (90, 3e10, "ripples")]
)
def test_an_impossible_band_is_refused(thickness, bandwidth, message):
    with pytest.raises(gyro.InputError, match=message):
        solve(stack([(thickness, 9.6, 0)]), bandwidth=bandwidth)


def test_a_band_that_needs_too_many_samples_is_refused_and_not_guessed(monkeypatch):
    monkeypatch.setattr("gyro_window._rf.band_sampling._max_samples", lambda response: 50)
    # The first grid must stay within its own limit, so that it is the division that runs out.
    for module in ("transfer_matrix", "_evaluation.metrics"):
        monkeypatch.setattr(f"gyro_window.{module}.max_phase_change", lambda response: 1e4)
    with pytest.raises(gyro.InputError, match="resonances"):
        solve(stack(RESONATOR), bandwidth=1e10)


def test_a_perfect_mirror_says_why_it_has_no_vswr():
    solution = solve(stack([*MIRROR, MIRROR[1]] * 8), bandwidth=1e9)
    assert solution.metrics["vswr_center"] is solution.metrics["vswr_max"] is None
    assert "reflects all the power" in solution.warnings[0]
