"""The coupled modes, against quadrature of the mode functions and a plain integration."""

import numpy as np
import pytest
import skrf
from scipy import linalg, special
from support.tapers import cones, smooth

import gyro
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.coupled import (
    AzimuthalOrder,
    Basis,
    ChainSamples,
    MagnusScattering,
    box_kernel,
    count_propagating,
    magnus_kernel,
)
from gyro_waveguide.coupled.magnus_sweep import SweptHalf, split_cavity
from gyro_waveguide.coupled.segments import step_overlaps
from gyro_waveguide.coupled.telegraphist import loss_weights, system_matrix, system_terms
from gyro_waveguide.coupled.truncation import NestedBasis
from gyro_waveguide.geometry import surface_impedance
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
def test_a_steps_matrix_is_the_overlap_of_the_two_guides_modes(m, coincide):
    small, large, (r, area) = Basis.lowest(m, 4, 3), Basis.lowest(m, 6, 5), disk()
    ratio = small.roots[1] / large.roots[3] if coincide else 0.7
    expected = np.einsum("cir,cpr,r->ip", fields(small, 1, r), fields(large, 1 / ratio, r), area)
    assert step_overlaps(small, large, ratio) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("m", [0, 3])
def test_the_truncation_corrections_are_the_sums_over_the_omitted_modes(m):
    small, large = (Basis.by_cutoff(AzimuthalOrder(m, ("TE", "TM")), n) for n in (4, 300))
    rows, te, roots = large.coupling[8:, :8], large.is_te[8:, None], large.roots[8:, None]
    expected = [
        rows.T @ (te * rows) + large.omitted_te_sum * np.outer(small.u, small.u),
        rows.T @ (~te / roots**2 * rows) + large.omitted_tm_sum * np.outer(small.w, small.w),
    ]
    corrections = NestedBasis(small).truncation(8).corrections
    assert corrections == pytest.approx(np.array(expected), rel=2e-5, abs=1e-9)


@pytest.mark.parametrize("m", [0, 1, 40])
def test_propagating_modes_are_counted_up_to_the_last(m):
    for n in (1, 2, 30):
        root = Mode("TE", m, n).root
        assert [count_propagating("TE", m, root + d) for d in (-1e-9, 1e-9)] == [n - 1, n]


def corrected_matrix(basis, k, a, slope, zeta):
    """Return `system_matrix`, with the whole truncation corrections for its rank-one ones."""
    n, (t_e, t_m) = basis.size, NestedBasis(basis).truncation(basis.size).corrections
    te_rest = t_e - basis.omitted_te_sum * np.outer(basis.u, basis.u)
    tm_rest = t_m - basis.omitted_tm_sum * np.outer(basis.w, basis.w)
    g = system_matrix(basis, k, a, slope, zeta)
    g[n:, :n] -= 1j * slope**2 * (k * tm_rest - te_rest / (k * a**2))
    return g


def test_the_compiled_magnus_exponent_is_that_of_the_system_matrix():
    basis, k, zeta = Basis.lowest(2, 4, 3), 900 + 5j, 0.01 + 0.01j
    radii, slopes, n = np.array([0.008, 0.009]), np.array([0.2, 0.5]), basis.size
    terms = magnus_kernel.lossless_terms(k, radii, slopes)
    losses = loss_weights(k, radii, slopes, zeta, basis.self_field)
    terms[:, magnus_kernel.SERIES_LOSS], terms[:, magnus_kernel.SHUNT_LOSS] = losses
    omega, scratch = np.empty((2 * n, 2 * n), complex), np.empty((11, n), complex)
    tables = NestedBasis(basis).truncation(n).kernel_tables
    magnus_kernel.magnus_exponent(omega, *tables, k, terms, 1e-3, 1e-6, scratch)
    units = np.repeat([1, 1j], n)  # the kernel's variables are (V, −jI)
    first, second = (
        corrected_matrix(basis, k, a, slope, zeta) * units / units[:, None]
        for a, slope in zip(radii, slopes, strict=True)
    )
    expected = 1e-3 * (first + second) + 1e-6 * (second @ first - first @ second)
    assert omega == pytest.approx(expected, abs=1e-12)


def test_the_compiled_box_scheme_applies_and_assembles_the_system_matrix():
    basis, wall = Basis.lowest(2, 4, 3), (900 + 5j, 0.008, 0.3, 0.01 + 0.01j)
    n, g, terms = (
        basis.size,
        system_matrix(basis, *wall),
        np.concatenate(system_terms(basis, *wall)),
    )
    modes = basis.coupling, basis.w, basis.u
    y = np.random.default_rng(0).normal(size=(2, 2 * n, 2)) @ [1, 1j]
    applied, on_waves = np.zeros_like(y), np.empty_like(g)
    powers = np.array([1, 0, 0j])
    box_kernel.apply_cells(np.tile(terms, (1, 3, 1)), powers, *modes, y, applied)
    assert applied[0] == pytest.approx(g @ (y[0] + y[1]), abs=1e-9)
    box_kernel.half_step_matrix(terms, *modes, on_waves)
    from_waves = np.kron([[1, 1], [1, -1]], np.eye(n))
    assert on_waves == pytest.approx(from_waves @ g @ from_waves / 2, abs=1e-9)


def plain_admittance(basis, section, k, plane, steps=150):
    """Integrate the assembled equations by scipy's exponential."""
    n, zeta = basis.size, surface_impedance(section, k.real * HERTZ_PER_WAVENUMBER)

    def matrix(z):
        return corrected_matrix(basis, k, section.radius(z), section.slope(z), zeta)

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
    halves = [split_cavity(wall.sections, basis, 900, plane=0.002, refinement=r)[1] for r in (4, 8)]
    coarse, fine = (np.abs(SweptHalf(half, k).admittance - expected).max() for half in halves)
    assert fine < 1e-5
    assert coarse / fine > 12


@pytest.mark.parametrize(("end", "span"), [(0, [-0.015, 0]), (1, [0.015, 0.03])])
def test_the_power_at_every_plane_is_what_leaves_the_end(end, span):
    basis, wall = Basis.lowest(1, 6, 6), cones([8, 9, 10, 10, 7], [10, 0, 10, 10])
    half = SweptHalf(split_cavity(wall.sections, basis, 900, plane=0.015)[end], 900)
    voltage = np.eye(basis.size)[1] + 0j
    z, voltages, currents = half.field(voltage)
    radius = (wall.input_radius, wall.output_radius)[end]
    leaving = np.sum(np.abs(half.leaving(voltage)[basis.propagates(900, radius)]) ** 2)
    assert z[[0, -1]] == pytest.approx(span)
    assert np.sum(voltages * currents.conj(), axis=1).real == pytest.approx(leaving)


def test_scattering_refuses_what_it_was_not_set_up_for():
    order, unit = AzimuthalOrder.of(Mode("TE", 0, 1)), np.eye(1)
    horn, huge_step = (
        MagnusScattering(ChainSamples.of(wall.sections, 900), order, 0)
        for wall in (cones([5, 9], [20]), cones([5, 900], [0]))
    )
    with pytest.raises(ValueError, match="the samples allow up to 900"):
        horn.scatter(1000, unit)
    with pytest.raises(ValueError, match="need 1 rows"):
        horn.scatter(900, np.eye(2))
    with pytest.raises(gyro.SolverError, match="more than 1000 modes"):
        huge_step.scatter(900, unit)


@pytest.mark.parametrize("ports", [1, 2, 3, 9])
def test_scikit_rf_reads_a_touchstone_file_back(ports, tmp_path):
    s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    names = [f"input TE0,{n + 1}" for n in range(ports)]
    export = touchstone("part", [1e9, 2e9, 3.5e9], s, names, "Two\nlines")
    (tmp_path / export.name).write_bytes(export.content)
    network = skrf.Network(str(tmp_path / export.name))
    assert network.s == pytest.approx(s, abs=1e-8)
    assert (network.f.tolist(), network.port_names) == ([1e9, 2e9, 3.5e9], names)
