import numpy as np
import pytest

from gyro_waveguide import Mode
from gyro_waveguide.sections.mode_fields import transverse_field

RADIUS = 0.02


@pytest.mark.parametrize("m", [0, 1, 28, 100])
def test_modes_of_one_order_are_orthonormal(m):
    nodes, weights = np.polynomial.legendre.leggauss(300)
    r = RADIUS * (nodes + 1) / 2
    modes = [Mode(family, m, n) for family in ("TE", "TM") for n in (1, 2, 50)]
    fields = np.array([transverse_field(mode, RADIUS, r) for mode in modes])
    overlaps = np.einsum("icr,pcr,r->ip", fields, fields, np.pi * RADIUS * weights * r)
    np.testing.assert_allclose(overlaps, np.eye(6), atol=1e-10)


@pytest.mark.parametrize("name", ["TE1,1", "TE1,2", "TE22,6", "TM0,1", "TM0,2", "TM5,4"])
def test_at_the_wall_the_field_is_radial_and_points_outward(name):
    mode = Mode.parse(name)
    radial, azimuthal = transverse_field(mode, RADIUS, RADIUS)
    weight = mode.m / np.sqrt(mode.root**2 - mode.m**2) if mode.family == "TE" else 1
    assert radial == pytest.approx(weight / (np.sqrt(np.pi) * RADIUS))
    assert azimuthal == pytest.approx(0, abs=1e-9)


def test_on_the_axis_only_order_one_has_a_field():
    radial, azimuthal = transverse_field(Mode("TE", 1, 1), RADIUS, 0.0)
    assert radial == azimuthal > 0
    assert transverse_field(Mode("TE", 2, 1), RADIUS, 0.0) == (0, 0)
