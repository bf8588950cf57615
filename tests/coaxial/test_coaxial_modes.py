"""The roots, fields and losses of a wall with an insert, and its cold cavity."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import constants, optimize, special
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from support.coaxial import SLOTTED_170_GHZ, SMALL, by_quadrature

from gyro_cavity.cold_cavity import ColdCavity
from gyro_cavity.reflection import CavityReflection
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.sections import coaxial_mode, usual_name
from gyro_waveguide.sections.coaxial_kernel import bessel_functions


def guide(a, b, slots=None, **metal):
    """Return a straight coaxial guide; lengths are in mm."""
    insert = {"radius": b / 1e3, **metal}
    if slots:
        insert["slots"] = {"count": slots[0], "width": slots[1] / 1e3, "depth": slots[2] / 1e3}
    return LinearTaper(radii=[a / 1e3] * 2, lengths=[0.01], conductivity=5.8e7, insert=insert)


def impedance(conductivity, frequency):
    return (1 + 1j) * np.sqrt(np.pi * frequency * constants.epsilon_0 / conductivity)


def cold(wall, mode):
    return ColdCavity().solve(wall, CircularModes(content=mode))


@given(m=st.integers(0, 150), x=st.floats(0.05, 400))
def test_the_compiled_bessel_functions_are_scipys(m, x):
    found = bessel_functions(m, x)
    if not abs(special.yv(m, x)) < 1e95:
        assert found[2] < -1e90
        return
    expected = np.array([f(m, x) for f in (special.jv, special.jvp, special.yv, special.yvp)])
    if x < m:  # neither function has a zero here
        assert found == approx(expected, rel=1e-10, abs=0)
    else:
        assert found == approx(expected, abs=1e-11 * abs(expected).max())


# Outside figures: the zeros of the cross product of Bessel functions, in 40-digit arithmetic.
@pytest.mark.parametrize(
    ("mode", "shape", "root"),
    [
        ("TE1,1", (10, 5), 1.354672010273168),
        ("TE0,1", (10, 5), 6.39315676162127),
        ("TE0,3", (7, 1.2), 11.545971152009194),
        ("TE2,4", (10, 9), 94.275781508828682),
        ("TE34,19", (29.55, 9.5), 104.66960948944386),
        # With these slots it is the twentieth root.
        ("TE34,19", (29.55, 8, (75, 0.35, 0.44)), 105.19828523672719),
        ("TE32,20", (29.55, 8, (75, 0.35, 0.44)), 105.91695814936905),
        ("TE8,5", (9, 2.4, (30, 0.25, 0.55)), 24.742874182678345),
    ],
)
def test_roots_have_their_high_precision_values(mode, shape, root):
    assert coaxial_mode(guide(*shape), Mode.parse(mode)).roots == approx(root, rel=1e-13)


@pytest.mark.parametrize("m", [0, 3, 20, 34])
def test_the_usual_names_of_one_order_give_no_root_twice(m):
    modes = [Mode("TE", m, n) for n in range(1, 26)]
    named = {usual_name(SLOTTED_170_GHZ, mode) for mode in modes}
    roots = [coaxial_mode(SLOTTED_170_GHZ, mode).roots[-1] for mode in named]
    assert np.diff(np.sort(roots)).min() > 0.1
    for mode in modes:
        assert min(abs(roots - coaxial_mode(SLOTTED_170_GHZ, mode).roots[-1])) < 1e-9


@pytest.mark.parametrize(
    ("mode", "shape"),
    [
        ("TE0,3", (7, 1.2)),
        ("TE1,1", (10, 5)),
        ("TE8,5", (9, 2.4, (30, 0.25, 0.55))),
        ("TE32,20", (29.55, 8, (75, 0.35, 0.36))),
    ],
)
def test_losses_and_coupling_are_those_of_a_direct_integration(mode, shape):
    wall, mode, frequency = guide(*shape, conductivity=2e7), Mode.parse(mode), 100e9
    sections = coaxial_mode(wall, mode).at(0.005)
    kappa, psi, u, w = by_quadrature(wall, mode.m, 0.005, sections.root[0])
    zeta = impedance(np.array([5.8e7, 2e7]), frequency)
    zeta_w, zeta_u = sections.losses(frequency)
    assert zeta_u[:, 0] == approx(zeta * u, rel=1e-7)
    assert zeta_w[:, 0] == approx(zeta * w, rel=1e-7, abs=1e-15)

    # Round an orbit of radius ρ, the harmonic ±s of κψ is c J_s(κρ), by Graf's theorem.
    centre, larmor = (0.8 * shape[1] + 0.2 * shape[0]) / 1e3, 0.2e-3
    angles = 2 * np.pi * np.arange(64) / 64
    orbit = centre + larmor * np.exp(1j * angles)
    on_orbit = kappa * psi(abs(orbit)) * np.exp(1j * mode.m * np.angle(orbit))
    for s in (1, -1, 2):
        c = np.mean(on_orbit * np.exp(-1j * s * angles)) / special.jv(s, kappa * larmor)
        assert abs(sections.field(mode.m - s, centre)) == approx(abs(c), rel=1e-7)


def shooting_roots(wall, mode, guess):
    """Return the complex k without loss and with it, by shooting through Eq. (X7)."""
    metals = np.array([wall.conductivity, wall.insert.conductivity])
    zeta = impedance(metals, guess.real * constants.c / (2 * np.pi))
    splines, root = [], coaxial_mode(wall, mode).roots[0]
    for section in wall.sections:
        z, rows = np.linspace(section.start, section.end, 9), []
        for point in z:
            kappa, _, u, w = by_quadrature(wall, mode.m, point, root)
            root = kappa * wall.radius_at(point)
            rows.append([kappa**2, zeta @ w, zeta @ u])
        splines.append(CubicSpline(z, rows))

    def residual(k, loss):
        def constants_at(spline, z):
            kappa_squared, zeta_w, zeta_u = spline(z)
            return 1j * k + loss * zeta_w, 1j * (k - kappa_squared / k) + loss * zeta_u / k**2

        series, shunt = constants_at(splines[0], 0)
        y = [1 + 0j, -np.sqrt(series * shunt) / series]  # decays toward the gun
        for spline in splines:
            y = solve_ivp(
                lambda z, y, spline=spline: -np.multiply(constants_at(spline, z), y[::-1]),
                spline.x[[0, -1]],
                y,
                "DOP853",
                rtol=1e-9,
                atol=1e-12,
            ).y[:, -1]
        series, shunt = constants_at(splines[-1], splines[-1].x[-1])
        return y[1] - y[0] * 1j * np.sqrt(-series * shunt) / series

    return [
        optimize.newton(residual, guess, args=(loss,), x1=guess * (1 + 1e-6), tol=1e-7)
        for loss in (0, 1)
    ]


ROD = attrs.evolve(
    SMALL.wall,
    radius=7e-3,
    lengths=(12e-3, 18e-3, 14e-3),
    insert={"radius": [[0, 1.237e-3], [44e-3, 1.16e-3]], "conductivity": 1.5e7},
)


@pytest.mark.parametrize(("wall", "mode"), [(SMALL.wall, "TE8,5"), (ROD, "TE0,3")])
def test_frequency_and_both_qs_are_those_of_shooting(wall, mode):
    found = cold(wall, mode).metrics
    k = 2 * np.pi * found["frequency"] / constants.c * (1 + 0.5j / found["q_diffractive"])
    perfect, lossy = shooting_roots(wall, Mode.parse(mode), k)
    assert (k.real, k.imag) == (approx(perfect.real, rel=1e-7), approx(perfect.imag, rel=1e-4))
    # gyro's ohmic Q is of first order in the loss. A weight of |f|² would be 3 % off for the rod.
    assert found["q_ohmic"] == approx(k.real / (2 * (lossy - perfect).imag), rel=4e-3)


def test_a_rod_moves_the_resonance_as_finite_elements_do():
    # Outside figures, from finite elements on the whole cavity.
    found = cold(ROD, "TE0,3").metrics
    assert found["frequency"] == approx(78.95604e9, abs=1.5e6)
    assert found["q_diffractive"] == approx(362.9, rel=0.004)


@pytest.mark.parametrize(
    ("wall", "mode", "radius"),
    [(SLOTTED_170_GHZ, "TE34,19", 1e-3), (ROD, "TE2,3", 1e-6), (ROD, "TE0,2", 1e-6)],
)
def test_a_vanishing_insert_leaves_the_hollow_cavity(wall, mode, radius):
    hollow, coaxial = (
        cold(attrs.evolve(wall, insert=insert), mode).metrics
        for insert in (None, {"radius": radius})
    )
    # Closed form: a wire raises the root of TE0,n by π(κb)²/4, and the others' by far less.
    shift = np.pi / 4 * (hollow["eigenvalue"] * radius / wall.radius) ** 2 * (mode == "TE0,2")
    assert coaxial["eigenvalue"] == approx(hollow["eigenvalue"] + shift, rel=1e-8)
    rise = 1 + shift / hollow["eigenvalue"]
    assert coaxial["frequency"] == approx(rise * hollow["frequency"], rel=2e-8)
    assert coaxial["q_diffractive"] == approx(hollow["q_diffractive"], rel=1e-5)
    # Closed form: H_z of TE0,n peaks on the axis, so a wire takes b/(a J0(χ)²) of the wall's loss.
    on_wire = radius / (wall.radius * special.j0(hollow["eigenvalue"]) ** 2) * (mode == "TE0,2")
    assert coaxial["q_ohmic"] * (1 + on_wire) == approx(hollow["q_ohmic"], rel=1e-5)
    assert coaxial["insert_loss_share"] == approx(on_wire, rel=0.02, abs=1e-9)
    assert hollow["insert_loss_share"] is None


def test_the_boundary_mismatch_vanishes_at_the_coaxial_resonance_alone():
    found = cold(SMALL.wall, "TE8,5").metrics
    trial = CavityReflection(frequency=found["frequency"], q_diffractive=found["q_diffractive"])
    coaxial, hollow = (
        trial.solve(wall, SMALL.modes).metrics["boundary_mismatch"]
        for wall in (SMALL.wall, attrs.evolve(SMALL.wall, insert=None))
    )
    assert coaxial < 1e-3 and hollow > 0.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"slots": {"count": 60, "width": 0.35e-3, "depth": 0.44e-3}}, "too few"),
        ({"slots": {"count": 3, "width": 0.35e-3, "depth": 0.44e-3}}, "comes close to another"),
        ({"radius": [[0.03, 8.5e-3], [0.031, 7.5e-3]]}, "The insert slopes at 45°"),
        ({"radius": [[0, 8.5e-3], [68, 7.3e-3]]}, "Check the unit of their z"),
        ({"slots": {"count": 75, "width": 0.35e-3, "depth": 0.24e-3}}, "strongly on the slots"),
        ({"radius": 10e-3}, "still feels the insert"),
        ({"conductivity": 58}, "too low for the wall-loss model"),
    ],
)
def test_an_insert_outside_the_models_range_is_warned_of(change, words):
    wall = attrs.evolve(SLOTTED_170_GHZ, insert=attrs.evolve(SLOTTED_170_GHZ.insert, **change))
    assert cold(SLOTTED_170_GHZ, "TE34,19").warnings == []
    assert any(words in warning for warning in cold(wall, "TE34,19").warnings)
