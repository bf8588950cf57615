"""Resonances of walls whose loss is uneven, or too high to be a perturbation."""

import math

import numpy as np
import pytest
from scipy import constants, integrate, optimize

from gyro_cavity.cold_cavity import ColdCavity
from gyro_cavity.reflection import CavityReflection
from gyro_waveguide import CircularModes
from gyro_waveguide.linear_taper import LinearTaper

MODES, COPPER = CircularModes(content="TE0,3"), 5.8e7
Z, RADII = [0, 0.012, 0.03, 0.045], [3.36e-3, 3.47e-3, 3.47e-3, 4.2e-3]
# A lossy input taper, whose loss fades out within the cavity.
ROWS = [[0.012, 2e3], [0.016, COPPER]]


def wall(conductivity):
    return LinearTaper(radii=RADII, lengths=np.diff(Z), conductivity=conductivity)


def lossy_root(guess):
    """Shoot V'' + β²V = 0 with Runge–Kutta steps, for the complex frequency."""
    root = MODES.main.root

    def mismatch(frequency):
        k = 2 * math.pi * frequency / constants.c

        def derivatives(z, y):
            a = np.interp(z, Z, RADII)
            resistivity = np.interp(z, *np.array([(z, 1 / sigma) for z, sigma in ROWS]).T)
            zeta = (1 + 1j) * math.sqrt(math.pi * guess * constants.epsilon_0 * resistivity)
            loss = 2j * zeta * root**2 / (k * a**3) / (1 - 2j * zeta / (k * a))
            return [y[1], -(k**2 - (root / a) ** 2 - loss) * y[0]]

        y = np.array([1, np.sqrt((root / RADII[0]) ** 2 - k**2)])
        v, dv = integrate.solve_ivp(derivatives, (0, Z[-1]), y, "DOP853", rtol=1e-7).y[:, -1]
        return dv + 1j * np.sqrt(k**2 - (root / RADII[-1]) ** 2) * v

    return optimize.newton(mismatch, guess * (1 + 2e-3j), x1=guess * (1 + 1.9e-3j), tol=1e3)


@pytest.mark.parametrize(("coupling", "within"), [("single-mode", 2e-3), ("multi-mode", 0.03)])
def test_a_very_lossy_section_has_the_q_of_the_lossy_equation(coupling, within):
    solution = ColdCavity(coupling=coupling).solve(wall(ROWS), MODES)
    expected = lossy_root(solution.metrics["frequency"])
    assert solution.metrics["q_total"] == pytest.approx(
        expected.real / (2 * expected.imag), rel=within
    )
    assert any("moves the resonance" in each for each in solution.warnings)


def test_a_table_of_nearly_one_metal_has_that_metals_q():
    plain, table = (
        ColdCavity().solve(wall(each), MODES).metrics["q_ohmic"]
        for each in (COPPER, [[0.01, COPPER], [0.04, 1.0001 * COPPER]])
    )
    assert table == pytest.approx(plain, rel=0.01)


def test_the_mismatch_says_that_it_leaves_a_high_loss_out():
    solution = CavityReflection(frequency=140.2e9, q_diffractive=1000).solve(wall(ROWS), MODES)
    assert any("perfect conductor" in each for each in solution.warnings)
