"""Walls whose conductivity varies along z, and walls a thousand times more lossy than copper."""

import math

import numpy as np
import pytest
from scipy import constants, optimize, special

import gyro
from gyro_taper.line import Line
from gyro_taper.mode_matching import ModeMatching
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes, Mode, Wall, surface_impedance
from gyro_waveguide.coupled import Basis
from gyro_waveguide.coupled.telegraphist import system_matrix
from gyro_waveguide.geometry import mirrored, split_at
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.smooth_taper import SmoothTaper

COPPER, DB_PER_NEPER = 5.814e7, 20 / math.log(10)
# The mode, radius, frequency and conductivity of two amplifiers' lossy sections.
KA_BAND = Mode("TE", 1, 1), 2.654e-3, 34.2e9, 1615.0
W_BAND = Mode("TE", 0, 1), 2.01e-3, 93e9, 830.6


def pipe(radius, length, conductivity):
    return LinearTaper(radii=[radius, radius], lengths=[length], conductivity=conductivity)


def exact_db_per_cm(mode, radius, frequency, conductivity):
    """From the dispersion relation of a round guide whose wall has a surface impedance."""
    ka = 2 * math.pi * frequency / constants.c * radius
    zeta = (1 + 1j) * math.sqrt(math.pi * frequency * constants.epsilon_0 / conductivity)

    def determinant(x):
        ratio = special.jvp(mode.m, x) / (x * special.jv(mode.m, x))
        hybrid = mode.m**2 * (ka**2 - x**2) / (ka**2 * x**4)
        te, tm = ratio + 1j * zeta / ka, ratio + 1j / (zeta * ka)
        return te * tm - hybrid

    x = optimize.newton(determinant, mode.root + 0.01j)
    return abs(np.sqrt(ka**2 - x**2).imag) / radius * DB_PER_NEPER / 100


def solve(solver, wall, mode, frequency):
    return solver(frequency=frequency).solve(wall, CircularModes(content=mode))


def loss_db(*arguments):
    return -10 * math.log10(solve(*arguments).metrics["transmitted"])


@pytest.mark.parametrize(
    ("guide", "exact", "by_count"),
    [
        (KA_BAND, 3.282, {1: 3.232, 5: 3.271, 20: 3.279}),
        (W_BAND, 8.051, {1: 8.069, 5: 7.940, 20: 8.020}),
    ],
)
def test_the_attenuation_nears_the_exact_one_as_modes_are_added(guide, exact, by_count):
    """The figures are those of a separate program for the same equations."""
    mode, radius, frequency, conductivity = guide
    assert exact_db_per_cm(*guide) == pytest.approx(exact, abs=1e-3)
    k = 2 * math.pi * frequency / constants.c
    zeta = surface_impedance(pipe(radius, 1, conductivity).sections[0], frequency)
    for count, expected in by_count.items():
        basis = Basis.lowest(mode.m, count, count * mode.m) if count > 1 else Basis.single(mode)
        rates = np.linalg.eigvals(system_matrix(basis, k, radius, 0.0, zeta))
        rate = rates[abs(rates + 1j * basis.beta(k, radius)[0]).argmin()]
        assert -rate.real * DB_PER_NEPER / 100 == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("solver", [Solymar, ModeMatching])
@pytest.mark.parametrize("guide", [KA_BAND, W_BAND])
def test_a_very_lossy_pipe_has_the_exact_attenuation(solver, guide):
    mode, radius, frequency, conductivity = guide
    # The difference of two lengths leaves out what the ends reflect.
    short, long = (
        loss_db(solver, pipe(radius, length, conductivity), mode, frequency)
        for length in (0.06, 0.1)
    )
    assert (long - short) / 4 == pytest.approx(exact_db_per_cm(*guide), rel=0.005)


@pytest.mark.parametrize("solver", [Solymar, ModeMatching])
def test_a_linear_resistivity_loses_two_thirds_as_much_as_its_peak(solver):
    """A closed form while the loss is of first order: it goes as the root of the resistivity."""
    mode, radius, frequency, _ = KA_BAND
    uniform = loss_db(solver, pipe(radius, 0.1, 1e8), mode, frequency)
    for rows in ([[0, 1e8], [0.1, 1e20]], [[0, 1e20], [0.1, 1e8]]):
        graded = loss_db(solver, pipe(radius, 0.1, rows), mode, frequency)
        assert graded == pytest.approx(2 / 3 * uniform, rel=1e-3)


def test_the_two_solvers_agree_on_a_graded_cone():
    rows = [[0.004, COPPER], [0.004, 1615], [0.012, 1615], [0.025, COPPER]]
    wall = LinearTaper(radii=[2.7e-3, 3e-3], lengths=[0.03], conductivity=rows)
    first, second = (solve(s, wall, KA_BAND[0], 35e9).metrics for s in (Solymar, ModeMatching))
    assert first["wall_loss"] > 0.3
    for name in ("transmitted", "reflected"):
        assert first[name] == pytest.approx(second[name], abs=1e-3)


def test_a_line_of_different_metals_is_a_table_with_a_jump():
    mode, radius, frequency, poor = KA_BAND
    graded = pipe(radius, 0.02, [[0, poor], [0.02, COPPER]])
    line = Line(parts=[pipe(radius, 0.01, COPPER), graded])
    table = pipe(radius, 0.03, [[0.01, COPPER], [0.01, poor], [0.03, COPPER]])
    assert loss_db(Solymar, line.provide(Wall), mode, frequency) == pytest.approx(
        loss_db(Solymar, table, mode, frequency), rel=1e-6
    )


def test_rows_cut_a_curve_and_leave_its_shape():
    shape = {"radii": [3e-3, 5e-3], "length": 0.03}
    plain = SmoothTaper(**shape)
    wall = SmoothTaper(**shape, conductivity=[[-0.01, 1e3], [0.01, 3e3], [0.02, 3e3]])
    z = np.linspace(0, 0.03, 50)
    assert wall.radius_at(z) == pytest.approx(plain.radius_at(z), rel=1e-12)
    assert [section.end for section in wall.sections] == pytest.approx([0.01, 0.02, 0.03])
    assert wall.sections[0].end_resistivities == pytest.approx([2e-3 / 3, 1e-3 / 3])
    before, _ = split_at(wall.sections, 0.005)
    assert mirrored(before)[0].end_resistivities == pytest.approx([0.5e-3, 2e-3 / 3])


def test_a_row_within_round_off_of_a_corner_leaves_no_sliver():
    rows = [[0.3, COPPER], [0.3, 1e3]]
    wall = LinearTaper(radii=[0.01] * 4, lengths=[0.1, 0.2, 0.1], conductivity=rows)
    assert [section.conductivity for section in wall.sections] == [COPPER, COPPER, 1e3]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[0.02, 1e3], [0.01, 1e7]], "rising z"),
        ([[0.01, 1e3], [0.01, 1e5], [0.01, 1e7]], "third row"),
        ([[10, 1e3], [20, 1e7]], "outside the wall"),
        ([[0.01, 0]], "above 0"),
    ],
)
def test_a_bad_table_is_refused(rows, words):
    with pytest.raises(gyro.InputError, match=words):
        pipe(3e-3, 0.03, rows)


@pytest.mark.parametrize(("poorest", "warns"), [(100, False), (70, True)])
def test_a_surface_impedance_over_its_range_is_warned_of(poorest, warns):
    """|ζ| = √(ω ε0/σ) is 0.15 at 85 S/m."""
    wall = pipe(2.654e-3, 0.004, [[0, COPPER], [0.004, poorest]])
    warnings = solve(Solymar, wall, KA_BAND[0], 34.2e9).warnings
    assert any("too low for the wall-loss model" in each for each in warnings) == warns
