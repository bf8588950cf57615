import itertools
import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special
from support.cavities import (
    MEGAWATT,
    PAPER,
    cavity,
    element_resonances,
    leaving_wavenumber,
    random_cavity,
    shooting_root,
)

import gyro
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.modes import bessel_roots
from gyro_waveguide.resonance import boundary_mismatch, resonances
from gyro_waveguide.resonance.finder import roots_peaking_inside
from gyro_waveguide.smooth_taper import SmoothTaper
from gyro_waveguide.wall_profile import WallProfile

TE01 = Mode("TE", 0, 1)
K = 3000.0  # the cutoff wavenumber of every random wall's midsection


def first_resonances(wall, mode, count):
    return list(itertools.islice(resonances(wall, mode), count))


def cones(radii, lengths, **keys):
    return LinearTaper(radii=np.divide(radii, 1e3), lengths=np.divide(lengths, 1e3), **keys)


TWO_CAVITIES = cones(
    [18.006, 18.006, 18.403, 18.403, 19.986, 19.986, 21.266, 22.112],
    [4.338, 3.857, 5.55, 5.197, 5.536, 5.206, 4.338],
)


@st.composite
def cavities(draw):
    """Return a mode, a wall with irises and steps, and a frequency above its first resonances."""
    mode = Mode("TE", draw(st.sampled_from([0, 1, 6, 28, 100])), draw(st.sampled_from([1, 3, 50])))
    radius = mode.root / K
    # Over `scale` the field changes in a 2° cone, whose radius changes by `rise` meanwhile.
    scale = (radius / (0.07 * K**2)) ** (1 / 3)
    rise = radius / (2 * (K * scale) ** 2)
    number = st.integers(-20, 50).map(lambda tenths: tenths / 10 + 0.013)
    offsets = [-9, 0, draw(number) / 10, *draw(st.lists(number, max_size=2))]
    offsets.append(draw(st.floats(1, 7)))
    lengths = [7, draw(st.floats(1, 9))]
    lengths += [draw(st.just(0) | st.floats(0.1, 4)) for _ in offsets[3:]]
    wall = LinearTaper(radii=radius + rise * np.array(offsets), lengths=scale * np.array(lengths))
    return mode, wall, math.sqrt(K**2 + 2.5 / scale**2) * HERTZ_PER_WAVENUMBER


@settings(max_examples=40)
@given(cavities())
def test_the_finder_returns_just_the_roots_of_a_discretised_eigenproblem(design):
    mode, wall, top = design
    found = [each for each in roots_peaking_inside(wall, mode, top) if each.leaks[1]]
    expected = element_resonances(wall, mode, top)
    np.testing.assert_allclose([each.complex_frequency for each in found], expected, rtol=1e-7)


@given(cavities(), st.floats(0.05, 20))
def test_scaling_every_length_scales_the_frequency_and_keeps_q(design, factor):
    mode, wall, _ = design
    scaled = LinearTaper(
        radii=np.multiply(wall.radii, factor), lengths=np.multiply(wall.lengths, factor)
    )
    pairs = zip(first_resonances(wall, mode, 3), first_resonances(scaled, mode, 3), strict=True)
    for small, large in pairs:
        assert large.frequency * factor == pytest.approx(small.frequency, rel=1e-9)
        assert large.q_diffractive == pytest.approx(small.q_diffractive, rel=1e-5)


@given(cavities())
def test_stored_energy_and_outgoing_flux_give_the_same_q(design):
    mode, wall, _ = design
    z = np.linspace(0, wall.sections[-1].end, 4001)
    for each in first_resonances(wall, mode, 3):
        field, slope = each.field_and_derivative(z)
        flux = -(field.conj() * slope).imag
        q = (each.frequency / HERTZ_PER_WAVENUMBER) ** 2 * integrate.simpson(abs(field) ** 2, x=z)
        assert (flux[-1] - flux[0]) / q == pytest.approx(
            1 / each.q_diffractive, rel=1e-4, abs=1e-12
        )
        # Only an outgoing wave, which grows toward its end, can exceed the peak in the cavity.
        assert abs(field).max() == pytest.approx(max(1, *abs(field[[0, -1]])), abs=1e-3)


@given(cavities())
def test_axial_modes_come_in_order_whichever_way_the_wall_faces(design):
    mode, wall, _ = design
    found = first_resonances(wall, mode, 6)
    frequencies = [each.frequency for each in found]
    assert [each.axial_index for each in found] == list(range(1, len(found) + 1))
    assert (np.diff(frequencies) > 0).all()
    mirror = LinearTaper(radii=wall.radii[::-1], lengths=wall.lengths[::-1])
    assert [each.frequency for each in first_resonances(mirror, mode, 6)] == pytest.approx(
        frequencies, rel=1e-8
    )


@given(st.integers(0, 150), st.integers(2, 64))
def test_bessel_roots_interlace(m, count):
    te, tm = bessel_roots("TE", m, count), bessel_roots("TM", m, count)
    lower, upper = (te, tm) if m else (tm, te)
    assert (np.diff(np.column_stack([lower, upper]).ravel()) > 0).all()
    above = bessel_roots("TM", m + 1, count)
    assert (np.diff(np.column_stack([tm, above]).ravel()) > 0).all()
    assert abs(special.jvp(m, te)).max() < 1e-12


@pytest.mark.parametrize(
    ("wall", "name", "index", "q_about"),
    [
        (cavity(20.48, (16, 14.5, 16), (2.5, 0, 3), (4, 6)), "TE28,8", 1, 829),
        (cavity(7.5, (30, 40, 10), (4, 0, 6)), "TE1,1", 2, 20),
        (cones([6, 7.5, 7.5, 6.5, 6.5, 9], [30, 75, 0, 11, 0]), "TE0,1", 1, 1e6),
        (cavity(50, (9, 12, 8), (2.5, 0, 3)), "TE100,50", 1, 3000),
        (cavity(7.5, (30, 75, 30), (-2, 0, 3)), "TE0,1", 1, 500),
        (
            SmoothTaper(length=0.1, radii=[7e-3, 7.5e-3, 7.45e-3, 8e-3], shape="spline"),
            "TE0,2",
            1,
            1e4,
        ),
    ],
)
def test_frequency_and_q_agree_with_runge_kutta(wall, name, index, q_about):
    mode = Mode.parse(name)
    found = first_resonances(wall, mode, index)[index - 1]
    exact = shooting_root(wall, mode, found.complex_frequency)
    assert found.frequency == pytest.approx(exact.real, rel=1e-9)
    assert found.complex_frequency.imag == pytest.approx(exact.imag, rel=1e-5)
    assert q_about / 3 < found.q_diffractive < 3 * q_about


def test_a_closed_box_has_the_levels_of_a_square_well():
    wall = cones([5, 7.5, 7.5, 5], [0, 60, 0])
    inside, outside = TE01.root / 7.5e-3, TE01.root / 5e-3
    depth = math.sqrt(outside**2 - inside**2)
    for q, found in enumerate(first_resonances(wall, TE01, 5), 1):
        kz = optimize.brentq(
            lambda x, q=q: 0.06 * x + 2 * math.asin(x / depth) - q * math.pi, 0, depth
        )
        assert found.frequency == pytest.approx(
            math.hypot(inside, kz) * HERTZ_PER_WAVENUMBER, rel=1e-11
        )
        assert found.q_diffractive == found.q_total == math.inf
    assert q == 5


def test_q_through_a_thick_iris_grows_by_the_tunnelling_factor():
    thin, thick = (
        first_resonances(cones([5, 7.5, 7.5, 5, 5, 9], [0, 60, 0, iris, 0]), TE01, 1)[0]
        for iris in (30, 40)
    )
    decay = -leaving_wavenumber(
        complex(thin.frequency / HERTZ_PER_WAVENUMBER), TE01.root / 5e-3
    ).imag
    assert thin.q_diffractive > 1e17
    assert thick.q_diffractive / thin.q_diffractive == pytest.approx(
        math.exp(0.02 * decay), rel=1e-6
    )


def test_the_public_functions_refuse_what_they_cannot_solve():
    with pytest.raises(gyro.InputError, match="is a TM mode"):
        next(resonances(PAPER, Mode("TM", 0, 1)))
    with pytest.raises(gyro.InputError, match="is a TM mode"):
        boundary_mismatch(PAPER, Mode("TM", 0, 1), 24e9, 1000)
    with pytest.raises(gyro.InputError, match="has no length"):
        boundary_mismatch(cones([6, 9], [0]), TE01, 24e9, 1000)


def test_the_input_amplitude_is_the_field_at_the_far_end_of_an_input_pipe():
    (found,) = first_resonances(cones([7, 7, 7.5, 7.5, 9], [10, 10, 75, 30]), TE01, 1)
    assert found.input_amplitude == pytest.approx(abs(found.field(0.0)), rel=1e-12)
    assert found.input_amplitude < abs(found.field(0.01)) / 2


def test_the_output_cones_own_roots_do_not_count():
    mode = Mode("TE", 28, 8)
    cone_root = shooting_root(MEGAWATT, mode, 138.902e9 + 1.029e9j)
    assert cone_root.real / (2 * cone_root.imag) == pytest.approx(67, abs=1)
    assert first_resonances(MEGAWATT, mode, 1)[0].frequency == pytest.approx(140.1966e9, rel=1e-6)


def test_straight_pipes_at_the_ends_change_nothing():
    radii, lengths = [6.3, 7.5, 7.5, 9], [30, 75, 30]
    bare = first_resonances(cones(radii, lengths, conductivity=5e7), TE01, 9)
    piped = first_resonances(
        cones([6.3, *radii, 9], [5e3, *lengths, 5e3], conductivity=5e7), TE01, 9
    )
    assert len(bare) == 5
    for short, long in zip(bare, piped, strict=True):
        assert long.complex_frequency == pytest.approx(short.complex_frequency, rel=1e-10)
        assert long.q_ohmic == pytest.approx(short.q_ohmic, rel=1e-6)
        assert long.field([4.99, 5.06, 5.2]) == pytest.approx(
            short.field([-0.01, 0.06, 0.2]), rel=1e-3
        )


def test_a_finely_tabulated_wall_gives_the_same_resonance():
    z = np.linspace(0, 0.135, 1351)
    table = WallProfile(points=np.column_stack([z, PAPER.radius_at(z)]))
    first, second = (first_resonances(wall, TE01, 1)[0] for wall in (PAPER, table))
    assert second.complex_frequency == pytest.approx(first.complex_frequency, rel=1e-9)


def test_each_of_two_level_stretches_holds_a_resonance():
    mode = Mode("TE", 22, 5)
    low, high = first_resonances(TWO_CAVITIES, mode, 2)
    assert (low.axial_index, high.axial_index) == (1, 2)
    assert 0.008 < high.peak_z < 0.014 < 0.018 < low.peak_z
    assert high.frequency == pytest.approx(109.7e9, rel=0.01)


@pytest.mark.parametrize(
    "wall",
    [cones([7.5, 7.5], [100]), cones([6, 9], [100]), cones([6, 6, 9, 9], [20, 0, 20])],
)
def test_pipes_and_cones_have_no_resonance(wall):
    assert first_resonances(wall, TE01, 1) == []


@pytest.mark.parametrize("name", ["TE0,3", "TE28,8", "TE100,1"])
def test_ohmic_q_of_a_long_cavity_is_radius_over_skin_depth(name):
    mode, radius = Mode.parse(name), 20e-3
    wall = cones([19, 20, 20, 21], [10, 400, 10], conductivity=5.8e7)
    (smooth,) = first_resonances(wall, mode, 1)
    skin_depth = 1 / math.sqrt(math.pi * smooth.frequency * 4e-7 * math.pi * 5.8e7)
    expected = radius / skin_depth * (1 - mode.m**2 / mode.root**2)
    assert smooth.q_ohmic == pytest.approx(expected, rel=2e-3)
    (rough,) = first_resonances(attrs.evolve(wall, roughness=skin_depth), mode, 1)
    assert smooth.q_ohmic / rough.q_ohmic == pytest.approx(1 + 2 / math.pi * math.atan(1.4))


@pytest.mark.parametrize(("name", "index"), [("TE0,1", 2), ("TE1,1", 1), ("TE6,2", 1)])
def test_ohmic_q_is_the_shift_of_the_root_of_a_lossy_guide(name, index):
    mode, wall = Mode.parse(name), attrs.evolve(PAPER, conductivity=5.8e7)
    found = first_resonances(wall, mode, index)[-1]
    impedance = (1 + 1j) * math.sqrt(math.pi * found.frequency * 4e-7 * math.pi / 5.8e7) / 376.73
    shift = shooting_root(wall, mode, found.complex_frequency, impedance) - found.complex_frequency
    assert found.q_ohmic == pytest.approx(found.frequency / (2 * shift.imag), rel=6e-3)


@pytest.mark.parametrize("collector", [74.9, 80, 150])
def test_a_collector_many_times_as_wide_as_the_cavity_hides_no_resonance(collector):
    wall = cones([6.3, 7.5, 7.5, 9, collector], [30, 75, 30, 500])
    found = first_resonances(wall, TE01, 2)
    assert [round(each.frequency / 1e8) for each in found] == [244, 246]
    exact = shooting_root(wall, TE01, found[1].complex_frequency)
    assert found[1].complex_frequency == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("radius", "name", "length", "rounding"),
    [(20.48, "TE28,8", 60, 0), (20.48, "TE28,8", 80, 1), (3.47, "TE0,3", 120, 0)],
)
def test_a_long_taper_neither_hides_nor_renumbers_the_higher_modes(radius, name, length, rounding):
    """With a short taper the same modes differ only by the weak reflection of the wall's end."""
    mode = Mode.parse(name)
    short, long = (
        first_resonances(cavity(radius, (16, 16, each), (2.5, 0, 3), (0, rounding)), mode, 3)
        for each in (16, length)
    )
    spacing = short[1].frequency - short[0].frequency
    assert len(long) == 3 and abs(long[2].field(0.032 + length / 1e3)) > 1
    for near, far in zip(short, long, strict=True):
        assert far.frequency == pytest.approx(near.frequency, abs=spacing / 4)
        assert 0.016 < far.peak_z < 0.04 and far.field(far.peak_z) == pytest.approx(1)
    exact = shooting_root(long[2]._wall, mode, long[2].complex_frequency)
    assert long[2].complex_frequency == pytest.approx(exact, rel=1e-8)


def test_a_mode_that_has_mixed_into_the_tapers_roots_is_not_replaced_by_another():
    wall = cavity(20.48, (16, 14.5, 100), (2.5, 0, 2), (4, 10))
    assert len(first_resonances(wall, Mode("TE", 28, 8), 3)) == 1


def test_a_shallow_cones_barely_trapped_root_is_not_the_second_mode():
    mode, wall = random_cavity(439)
    first, stray, second = itertools.islice(roots_peaking_inside(wall, mode, math.inf), 3)
    # The Q of an open cavity's modes falls as the square of the axial index.
    assert second.q_diffractive == pytest.approx(first.q_diffractive / 4, rel=0.1)
    assert stray.q_diffractive < first.q_diffractive / 20
    assert first_resonances(wall, mode, 2)[1].frequency == second.frequency
