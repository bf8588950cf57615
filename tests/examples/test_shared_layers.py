"""docs/shared-layers.md is complete, and its convention for amplitudes is the solvers' own.

The fields here are written from that page alone, with scipy's Bessel functions.
"""

import cmath
import importlib
import pkgutil
import re

import numpy as np
import pytest
from scipy import special
from support.running import ROOT
from support.tapers import cones, solve

import gyro_electrons
import gyro_waveguide
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.sections import transverse_field

HE11_ROOT = special.jn_zeros(0, 1)[0]


def public_modules():
    yield "gyro.numerics"
    for layer in (gyro_waveguide, gyro_electrons):
        below = pkgutil.iter_modules(layer.__path__, f"{layer.__name__}.")
        for name in (layer.__name__, *(module.name for module in below)):
            if "._" not in name and hasattr(importlib.import_module(name), "__all__"):
                yield name


@pytest.mark.parametrize("module", list(public_modules()))
def test_every_public_name_is_in_the_manual(module):
    pages = [(ROOT / "docs" / page).read_text() for page in ("shared-layers.md", "plugins.md")]
    prose = re.sub(r"^```.*?^```", "", "\n".join(pages), flags=re.MULTILINE | re.DOTALL)
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", prose))))
    assert f"`{module}`" in prose
    assert set(importlib.import_module(module).__all__) - named == set()


def rings(radius):
    """Return the radii and areas of a Gauss rule over a disk."""
    x, weights = np.polynomial.legendre.leggauss(80)
    r = radius * (x + 1) / 2
    return r, np.pi * radius * weights * r


def field_by_the_page(mode, radius, r):
    """Return (F, G), by the page's rules for shape, normalisation and sign."""

    def shape(r):
        k_c = mode.root / radius
        pair = [mode.m * special.jv(mode.m, k_c * r) / r, k_c * special.jvp(mode.m, k_c * r)]
        return np.array(pair if mode.family == "TE" else pair[::-1])

    nodes, areas = rings(radius)
    radial, azimuthal = shape(0.999 * radius)
    sign = np.sign(azimuthal if (mode.family, mode.m) == ("TE", 0) else radial)
    return sign * shape(r) / np.sqrt((shape(nodes) ** 2).sum(axis=0) @ areas)


def he11_amplitudes(modes, guide_radius, beam_radius):
    """Return the amplitudes of an HE11 field that fills `beam_radius`, far above cutoff."""
    r, areas = rings(beam_radius)
    he11 = special.j0(HE11_ROOT * r / beam_radius)
    he11 /= np.sqrt(2 * he11**2 @ areas)
    return {m: (he11 * field_by_the_page(m, guide_radius, r)).sum(axis=0) @ areas for m in modes}


@pytest.mark.parametrize("name", ["TE0,1", "TE0,2", "TM0,2", "TE1,1", "TM1,1", "TE22,6", "TM3,2"])
def test_the_page_describes_the_public_mode_fields(name):
    mode, (r, _) = Mode.parse(name), rings(0.02)
    expected = field_by_the_page(mode, 0.02, r)
    assert np.array(transverse_field(mode, 0.02, r)) == pytest.approx(expected, abs=1e-8)


def test_he11_has_the_amplitudes_of_lommels_integral():
    te11, tm11, u = Mode("TE", 1, 1), Mode("TM", 1, 1), HE11_ROOT
    # Closed forms, for which J0(χ) = J1(χ)/χ at a zero of J1', and J0(χ) = J1'(χ) at one of J1.
    expected = {
        te11: np.sqrt(2 / (te11.root**2 - 1)) * u / (u**2 - te11.root**2),
        tm11: np.sqrt(2) * u / (u**2 - tm11.root**2),
    }
    assert he11_amplitudes(expected, 0.02, 0.02) == pytest.approx(expected)


@pytest.mark.parametrize("solver", [Solymar, ModeMatching])
def test_he11_written_from_the_page_passes_a_step_unchanged(solver):
    """HE11 vanishes at the wall, so a step outward hardly touches it. A wrong sign spoils that."""
    modes = [Mode(family, 1, n) for family in ("TE", "TM") for n in (1, 2, 3)]
    he11 = he11_amplitudes(modes, 0.012, 0.012)

    def he11_share_after_the_step(amplitudes):
        wave = CircularModes.from_amplitudes(amplitudes, 0.012)
        leaving = solve(cones([12, 15, 15], [0, 0.1]), wave, 60, solver, tolerance=1e-2).output
        wanted = he11_amplitudes(leaving.modes.amplitudes, 0.015, 0.012)
        return abs(sum(wanted[m] * a for m, a in leaving.modes.amplitudes.items())) ** 2

    assert he11_share_after_the_step(he11) > 0.995
    turned = {mode: -a if mode.family == "TM" else a for mode, a in he11.items()}
    # Closed form: turning a share s of the power leaves (1 − 2s)² in the original field.
    tm_share = sum(a**2 for mode, a in he11.items() if mode.family == "TM")
    assert he11_share_after_the_step(turned) == pytest.approx((1 - 2 * tm_share) ** 2, abs=0.03)


def test_a_delay_makes_the_phase_more_negative():
    modes = {"TE1,1": 0.5, "TM1,1": 0.5}
    te11, tm11 = solve(cones([12, 12], [5]), modes, 60).output.modes.amplitudes.values()
    k = 2 * np.pi * 60e9 / 299_792_458
    beta_te, beta_tm = (np.sqrt(k**2 - (Mode.parse(name).root / 0.012) ** 2) for name in modes)
    assert te11 / tm11 == pytest.approx(cmath.exp(-1j * (beta_te - beta_tm) * 0.005))
