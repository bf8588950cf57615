"""A Gaussian beam, against a direct integral of tmm's plane waves."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate
from support.windows import plane_wave, solve, stack

import gyro
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_window.gaussian_beam import GaussianBeam

FREQUENCY = 170e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY
RESONANT = 5 * WAVELENGTH / (2 * math.sqrt(5.67))


def spectrum_integral(geometry, waist):
    """Return R and T, by adaptive integration of tmm's answers over the angle."""
    k_waist = 2 * math.pi * waist / WAVELENGTH

    def powers(angle):
        sine = math.sin(angle)
        s, p = (plane_wave(geometry, kind, sine, FREQUENCY) for kind in "sp")
        te, tm = (np.array([wave["R"], wave["T"], 1]) for wave in (s, p))
        return sine * math.exp(-((k_waist * sine) ** 2) / 2) * (math.cos(angle) ** 2 * te + tm)

    sums = integrate.quad_vec(powers, 0, math.asin(min(1, 9 / k_waist)), epsrel=1e-9)[0]
    return sums[:2] / sums[2]


@pytest.mark.parametrize(
    ("thickness", "waist"), [(RESONANT, 0.02), (RESONANT, 1e-3), (2e-3, 5e-3), (0.3, 5e-3)]
)
def test_shares_are_those_of_the_whole_angular_spectrum(thickness, waist):
    geometry = stack([(thickness, 5.67, 2e-5)], radius=None)
    metrics = solve(geometry, GaussianBeam(waist=waist), FREQUENCY).metrics
    expected = spectrum_integral(geometry, waist)
    assert [metrics["reflected"], metrics["transmitted"]] == approx(expected, rel=1e-7, abs=1e-12)


def test_a_resonant_disk_reflects_a_beam_as_the_inverse_fourth_power_of_its_waist():
    geometry = stack([(RESONANT, 5.67, 0)], radius=None)
    narrow, wide = (
        solve(geometry, GaussianBeam(waist=waist), FREQUENCY).metrics["reflected"]
        for waist in (0.02, 0.04)
    )
    assert narrow / wide == approx(16, rel=0.01)


def test_band_figures_of_a_wide_beam_are_those_of_a_plane_wave():
    geometry, keys = stack([(RESONANT, 5.67, 2e-5)], 10), {"bandwidth": 3e9, "passband_vswr": 1.5}
    beam = solve(geometry, GaussianBeam(waist=1), FREQUENCY, **keys)
    mode = solve(geometry, "TE1,1", FREQUENCY, **keys)
    for name in ("vswr_max", "vswr_slope", "passband", "absorbed"):
        assert beam.metrics[name] == approx(mode.metrics[name], rel=1e-5, abs=0)
    assert [each for each in beam.warnings if "radius of 10 m" not in each] == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"waist": 0.03}, "clips the beam: 1.4 %"),
        ({"waist": 0.01, "distance": -0.5}, "clips the beam"),
        ({"waist": 0.002}, "not paraxial"),
    ],
)
def test_a_beam_outside_the_model_is_warned_of(keys, message):
    solution = solve(stack([(RESONANT, 5.67, 0)], 0.044), GaussianBeam(**keys), FREQUENCY)
    assert [message in warning for warning in solution.warnings] == [True]


def test_a_waist_far_under_a_wavelength_is_refused():
    with pytest.raises(gyro.InputError, match="modes.waist: .* 440.87 um"):  # noqa: RUF043
        solve(stack([(RESONANT, 5.67, 0)]), GaussianBeam(waist=2e-5), FREQUENCY)


def test_a_layer_moves_the_beam_from_its_waist_by_its_thickness_over_its_index():
    beam = GaussianBeam(waist=0.01, distance=0.1)
    output = solve(stack([(2e-3, 4, 0)]), beam, FREQUENCY).output
    assert (output.modes.waist, output.modes.distance) == approx((0.01, 0.101))
