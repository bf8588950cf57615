"""The estimated error of the one-mode model, against the coupled equations."""

import numpy as np
import pytest
from support.cavities import MEGAWATT, PAPER, cavity, random_cavity

import gyro
from gyro_waveguide import Mode
from gyro_waveguide.coupled import find_eigenmode
from gyro_waveguide.modes import bessel_roots
from gyro_waveguide.resonance import conversion_warnings, resonances
from gyro_waveguide.resonance.conversion import _other_modes, converted_frequency


def lowest(wall, name):
    return next(resonances(wall, Mode.parse(name)))


def test_the_estimate_follows_the_coupled_equations_on_random_walls():
    flagged = []
    for seed in (*range(12), 37, 38, 49, 57, 80, 112):  # the last six have large errors
        mode, wall = random_cavity(seed)
        alone = next(resonances(wall, mode))
        coupled, estimate = find_eigenmode(wall, alone), converted_frequency(alone)
        linewidth = alone.frequency / alone.q_diffractive
        assert estimate.real == pytest.approx(coupled.frequency, abs=0.05 * linewidth)
        assert estimate.real / (2 * estimate.imag) == pytest.approx(
            coupled.q_diffractive, rel=0.015
        )
        error = abs(alone.q_diffractive / coupled.q_diffractive - 1)
        flagged.append(bool(conversion_warnings(alone)))
        assert flagged[-1] == (error > 0.05) or 0.035 < error < 0.05
    assert sum(flagged) == 7


def test_ordinary_cavities_draw_no_warning():
    assert conversion_warnings(lowest(PAPER, "TE0,1")) == []
    assert conversion_warnings(lowest(MEGAWATT, "TE28,8")) == []


def test_a_closed_cavity_is_warned_of_only_if_lower_modes_can_leave_it():
    wall = cavity(3.47, (8, 15, 8), (3, 0, -3))
    alone = lowest(wall, "TE0,3")
    (warning,) = conversion_warnings(alone)
    assert isinstance(warning, gyro.Alarm) and "lower the diffractive Q greatly" in warning
    estimate, coupled = converted_frequency(alone), find_eigenmode(wall, alone)
    assert estimate.real / (2 * estimate.imag) == pytest.approx(coupled.q_diffractive, rel=0.2)
    assert not any("Q" in each for each in conversion_warnings(lowest(wall, "TE0,1")))


@pytest.mark.parametrize("name", ["TE0,1", "TE1,1", "TE6,2", "TE28,8"])
def test_the_closed_form_of_the_sum_over_te_modes_is_the_sum(name):
    mode = Mode.parse(name)
    m, chi, roots = mode.m, mode.root, np.delete(bessel_roots("TE", mode.m, 1000), mode.n - 1)
    factor = 4 * chi**4 / (chi**2 - m**2)
    terms = factor * (roots**2 - m**2) / (chi**2 - roots**2) ** 2
    _, (w_squared, te_sum, _) = _other_modes(mode, int(chi) + 1)
    tail = factor / (np.pi * roots[-1])
    assert te_sum == pytest.approx(w_squared**2 + terms.sum() + tail, rel=1e-5)
