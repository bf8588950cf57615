"""The coils, the mesh and the potential, against closed forms and magpylib."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import epsilon_0, mu_0
from support.guns import DIODE, magnet_110ghz

import gyro
from gyro_electrons import MAGNETIC_FIELD, Coil, Coils, Magnet
from gyro_gun._fields import Boundary, Poisson, Refinement, sample, tabulate, triangulate
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun

MAGNET = Coils(**magnet_110ghz())


def test_a_long_coil_has_the_field_of_an_endless_solenoid_and_half_of_it_at_its_end():
    coil = Coil(z=1, length=10, radii=[0.001, 0.002], turns=1e4, current=-3)
    field = Coils(coils=[coil]).axial_field([1, 6])
    assert field == pytest.approx(-3 * mu_0 * 1e3 * np.array([1, 0.5]), rel=1e-6)  # closed form


def test_the_sum_over_loops_meets_the_closed_form_on_the_axis():
    z = np.linspace(-0.8, 0.8, 33)
    assert 2 * MAGNET.flux(z, 1e-6) / 1e-12 == pytest.approx(MAGNET.axial_field(z), rel=2e-6)


def test_the_tabulated_field_is_magpylibs():
    import magpylib

    vacuum = MagnetronInjectionGun(**DIODE).vacuum
    table = tabulate(MAGNET, vacuum, 5e-3, [coil.current for coil in MAGNET.coils])
    z, r = np.array([[-0.45, 0.053], [-0.43, 0.07], [-0.301, 0.033], [-0.1234, 0.014], [0, 0.01]]).T
    # Outside figure. Each layer of a winding is a current sheet: a magnetised cylinder.
    layers, weights = np.polynomial.legendre.leggauss(12)
    sheets = [
        magpylib.magnet.Cylinder(
            polarization=(0, 0, mu_0 * c.turns * c.current / c.length * weight / 2),
            dimension=(sum(c.radii) + layer * np.ptp(c.radii), c.length),
            position=(0, 0, c.z),
        )
        for c in MAGNET.coils
        for layer, weight in zip(layers, weights, strict=True)
    ]
    expected = magpylib.getB(sheets, np.column_stack([r, 0 * r, z]), sumup=True)
    _, axial, radial = table.field(z, r)
    error = np.hypot(axial - expected[:, 2], radial - expected[:, 0]) / np.hypot(axial, radial)
    assert error.max() < 2e-5


def poisson_in(polygon, potentials, free, size):
    polygon = np.array(polygon, dtype=float)
    boundary = Boundary(polygon=polygon, potentials=np.array(potentials), free=np.array(free))
    return Poisson(triangulate(polygon, [], size, size), boundary)


def test_the_potential_of_a_coaxial_gap_is_logarithmic_and_converges_at_third_order():
    r = np.linspace(0.0101, 0.0299, 200)
    points = np.column_stack([np.linspace(0.001, 0.019, 200), r])
    errors = []
    for size in (2e-3, 0.5e-3):
        corners = [[0, 0.01], [0.02, 0.01], [0.02, 0.03], [0, 0.03]]
        poisson = poisson_in(corners, [0.0, 0, 1, 1], [False, True, False, True], size)
        potential, _, slope = sample(poisson.elements, poisson.applied[:, None], points)[..., 0]
        errors.append(np.std(potential - np.log(r / 0.01) / math.log(3)))  # closed form
    assert errors[1] < 1e-6
    assert errors[0] / errors[1] > 4**2.5
    assert slope == pytest.approx(1 / (r * math.log(3)), rel=1e-3)


def test_the_potential_between_concentric_spheres():
    angles = np.radians(np.arange(0, 181, 2))
    arc = np.column_stack([-np.cos(angles), np.sin(angles).round(15)])
    free = np.isin(np.arange(2 * len(arc)), [len(arc) - 1, 2 * len(arc) - 1])
    potentials = np.repeat([0.0, 1.0], len(arc))
    poisson = poisson_in(np.vstack([arc, 2 * arc[::-1]]), potentials, free, 0.06)
    radii = np.linspace(1.05, 1.95, len(arc) - 2)
    values = sample(poisson.elements, poisson.applied[:, None], arc[1:-1] * radii[:, None])
    assert values[0, :, 0] == pytest.approx(2 - 2 / radii, abs=5e-4)  # closed form


def test_a_ring_of_charge_in_a_pipe_has_the_logarithmic_depression():
    corners = [[0, 0], [0.04, 0], [0.04, 0.02], [0, 0.02]]
    poisson = poisson_in(corners, [0.0] * 4, [True, True, False, True], 1e-3)
    # By reciprocity: a unit charge on the axis gives a ring the potential that the ring gives it.
    node = np.hypot(*(poisson.nodes - [0.02, 0]).T).argmin()
    green = poisson.solve(np.eye(len(poisson.nodes), 1, -node))
    ring = np.column_stack([(np.arange(400) + 0.5) * 1e-4, np.full(400, 0.01)])
    expected = math.log(2) / (2 * math.pi * epsilon_0 * 0.04)  # closed form
    assert sample(poisson.elements, green, ring)[0].mean() == pytest.approx(expected, rel=2e-3)


@settings(max_examples=15)
@given(radii=st.lists(st.floats(0.05, 1), min_size=3, max_size=12), size=st.floats(0.01, 0.3))
def test_the_triangles_fill_any_star_shaped_outline_exactly(radii, size):
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii)
    polygon = np.array(radii)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    mesh = triangulate(polygon, [Refinement(polygon[:2], size / 2, 0.5)], size, 0.3)
    sides = np.diff(mesh.points[mesh.triangles[mesh.inside]], axis=1)
    area = np.dot(radii, np.roll(radii, 1)) * math.sin(angles[1]) / 2  # closed form
    assert abs(np.linalg.det(sides)).sum() / 2 == pytest.approx(area, rel=1e-9)


def test_coils_serve_as_any_solvers_field_on_the_axis():
    magnet = Magnet.of(MAGNETIC_FIELD.convert(magnet_110ghz()), scale=0.5, shift=0.01)
    assert magnet.field(0.01) == pytest.approx(4.41336 / 2, rel=1e-5)  # outside figure
    assert magnet.check_along(0.0, 0.08) == []
    with pytest.raises(gyro.InputError, match="reaches into the vacuum"):
        magnet.check_clear_of(np.array([0.0, 0.1]), np.array([0.02, 0.12]))
    opposed = Coils(coils=[MAGNET.coils[0], attrs.evolve(MAGNET.coils[1], current=-101.4)])
    with pytest.raises(gyro.InputError, match=r"changes sign .* the coils' currents"):
        Magnet.of(opposed).check_along(0.0, 0.08)
