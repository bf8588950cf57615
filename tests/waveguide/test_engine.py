"""The coupled-mode engine, against quadrature of the mode functions and a plain integration."""

import numpy as np
import pytest
import skrf
from scipy import linalg, special
from support.tapers import cones, smooth

from gyro_waveguide import Mode, surface_impedance
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled.basis import Basis, count_propagating
from gyro_waveguide.coupled.junction import junction_matrix
from gyro_waveguide.coupled.magnus_sweep import make_grid, sweep_to_plane
from gyro_waveguide.coupled.telegraphist import system_matrix
from gyro_waveguide.coupled.truncation import Ladder
from gyro_waveguide.io.touchstone_file import touchstone


def fields(basis, radius, r):
    """Return the radial and azimuthal parts of each unit mode, as (2, modes, r)."""
    m, chi, te = basis.m, basis.roots[:, None], basis.is_te[:, None]
    norm = np.where(te, np.sqrt(chi**2 - m**2) * special.jv(m, chi), chi * special.jvp(m, chi))
    around = m / r * special.jv(m, chi * r / radius)
    along = chi / radius * special.jvp(m, chi * r / radius)
    return np.array([np.where(te, around, along), np.where(te, along, around)]) / norm / np.pi**0.5


def disk(points=160):
    nodes, weights = special.roots_legendre(points)
    r = (nodes + 1) / 2
    return r, np.pi * r * weights


def radial_derivative(basis, r):
    return (fields(basis, 1 + 1e-6, r) - fields(basis, 1 - 1e-6, r)) / 2e-6


@pytest.mark.parametrize("m", [0, 1, 22])
def test_coupling_is_the_overlap_of_a_mode_with_anothers_derivative(m):
    basis, (r, area) = Basis.lowest(m, 5, 4), disk()
    expected = np.einsum("cir,cpr,r->ip", radial_derivative(basis, r), fields(basis, 1, r), area)
    assert basis.coupling == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("m", [0, 1, 22])
@pytest.mark.parametrize("coincide", [False, True])
def test_the_junction_matrix_is_the_overlap_of_the_two_guides_modes(m, coincide):
    small, large, (r, area) = Basis.lowest(m, 4, 3), Basis.lowest(m, 6, 5), disk()
    ratio = small.roots[1] / large.roots[3] if coincide else 0.7
    expected = np.einsum("cir,cpr,r->ip", fields(small, 1, r), fields(large, 1 / ratio, r), area)
    assert junction_matrix(small, large, ratio) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("m", [0, 3])
def test_the_tails_are_the_sums_over_the_omitted_modes(m):
    small, large = Basis.by_cutoff(m, ("TE", "TM"), 4), Basis.by_cutoff(m, ("TE", "TM"), 300)
    rows, te, roots = large.coupling[8:, :8], large.is_te[8:, None], large.roots[8:, None]
    expected = [
        rows.T @ (te * rows) + large.te_tail * np.outer(small.u, small.u),
        rows.T @ (~te / roots**2 * rows) + large.tm_tail * np.outer(small.w, small.w),
    ]
    assert Ladder(small).rung(8).tails == pytest.approx(np.array(expected), rel=2e-5, abs=1e-9)


@pytest.mark.parametrize("m", [0, 1, 40])
def test_propagating_modes_are_counted_up_to_the_last(m):
    for n in (1, 2, 30):
        root = Mode("TE", m, n).root
        assert [count_propagating("TE", m, root + d) for d in (-1e-9, 1e-9)] == [n - 1, n]


def plain_admittance(basis, section, k, plane, steps=150):
    """Integrate the assembled equations, with the whole tails, by scipy's exponential."""
    n, tails = basis.size, Ladder(basis).rung(basis.size).tails
    zeta = surface_impedance(section, k.real * SPEED_OF_LIGHT / (2 * np.pi))
    te_rest = tails[0] - basis.te_tail * np.outer(basis.u, basis.u)
    tm_rest = tails[1] - basis.tm_tail * np.outer(basis.w, basis.w)

    def matrix(z):
        a, slope = section.radius(z), section.slope(z)
        g = system_matrix(basis, k, a, slope, zeta)
        g[n:, :n] -= 1j * slope**2 * (k * tm_rest - te_rest / (k * a**2))
        return g

    admittance, h = (
        np.diag(1 / basis.impedance(k, section.end_radius)),
        (plane - section.end) / steps,
    )
    for z in section.end + h * np.arange(steps):
        first, second = (matrix(z + h * (0.5 + sign / 12**0.5)) for sign in (-1, 1))
        omega = h / 2 * (first + second) + h**2 / 48**0.5 * (second @ first - first @ second)
        y = linalg.expm(omega) @ np.vstack([np.eye(n), admittance])
        admittance = y[n:] @ np.linalg.inv(y[:n])
    return admittance


@pytest.mark.parametrize(("conductivity", "k"), [(None, 900 + 0j), (1e3, 900 + 5j)])
def test_the_sweep_converges_at_fourth_order_to_a_plain_integration(conductivity, k):
    basis, wall = Basis.lowest(2, 4, 3), smooth([8, 12], 12, conductivity=conductivity)
    expected = plain_admittance(basis, wall.sections[0], k, 0.002)
    grids = [make_grid(wall.sections, 900, basis, plane=0.002, refine=r) for r in (4, 8)]
    coarse, fine = (
        np.abs(sweep_to_plane(basis, grid, k, end="output").admittance - expected).max()
        for grid in grids
    )
    assert fine < 1e-5
    assert coarse / fine > 12


@pytest.mark.parametrize(("end", "sign"), [("input", -1), ("output", 1)])
def test_the_power_at_every_plane_is_what_leaves_the_end(end, sign):
    basis, wall = Basis.lowest(1, 6, 6), cones([8, 9, 10, 10, 7], [10, 0, 10, 10])
    half = sweep_to_plane(basis, make_grid(wall.sections, 900, basis, plane=0.015), 900, end=end)
    voltage = np.eye(basis.size)[1] + 0j
    z, voltages, currents = half.field(voltage)
    radius = wall.output_radius if end == "output" else wall.input_radius
    leaving = np.sum(np.abs(half.leaving(voltage)[basis.propagates(900, radius)]) ** 2)
    assert sorted(z[[0, -1]]) == pytest.approx([0.015, 0.03] if sign > 0 else [0, 0.015])
    assert np.sum(voltages * currents.conj(), axis=1).real == pytest.approx(sign * leaving)


@pytest.mark.parametrize("ports", [1, 2, 3, 9])
def test_scikit_rf_reads_a_touchstone_file_back(ports, tmp_path):
    s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    names = [f"input TE0,{n + 1}" for n in range(ports)]
    export = touchstone("part", [1e9, 2e9, 3.5e9], s, names, "Two\nlines")
    (tmp_path / export.name).write_bytes(export.content)
    network = skrf.Network(str(tmp_path / export.name))
    assert network.s == pytest.approx(s, abs=1e-8)
    assert (network.f.tolist(), network.port_names) == ([1e9, 2e9, 3.5e9], names)
