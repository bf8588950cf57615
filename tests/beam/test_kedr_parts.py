"""The driven field and the electron loop, each against an independent calculation."""

import numpy as np
import pytest
from pytest import approx
from scipy import special
from support.tubes import HARD_140, MEGAWATT, RISING_FIELD, SECOND_HARMONIC

from gyro_beam._competition import AxialModes
from gyro_beam._orbits import E_T, BeamPath, Electrons
from gyro_beam._steady import Interaction
from gyro_beam.kedr import Kedr
from gyro_cavity.cold_cavity import ColdCavity
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.box_grid import BoxGrid
from gyro_waveguide.coupled.box_scheme import BoxScheme
from gyro_waveguide.coupled.telegraphist import system_matrix
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.sections.mode_fields import normalisation

K = 1960.0


def random_field(shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)).view(complex)[..., 0].copy()


@pytest.fixture(scope="module", params=[Basis.single(Mode("TE", 6, 2)), Basis.lowest(6, 5, 4)])
def equations(request):
    return BoxScheme(request.param, BoxGrid.on(RISING_FIELD.wall, 0.05 / K, K), K)


def test_the_box_scheme_applies_the_matrix_of_the_telegraphist_equations(equations):
    grid, k = equations.grid, K * (1.01 + 0.002j)
    y = random_field((grid.z.size, 2 * equations.basis.size))
    matrix = system_matrix(equations.basis, k, grid.radius, grid.slope, grid.impedance)
    expected = np.einsum("cij,cj->ci", matrix, y[1:] + y[:-1]) * grid.lengths[:, None] / 2
    found = equations.residual(k, y, np.zeros_like(y))[:-1] + np.diff(y, axis=0)
    assert abs(found - expected).max() < 2e-4 * abs(expected).max()


def test_the_factors_invert_the_equations(equations):
    source = random_field((equations.grid.z.size, 2 * equations.basis.size))
    y = equations.factor(K).solve(source)
    assert abs(equations.residual(K, y, source.copy())).max() < 1e-9 * abs(y).max()


@pytest.mark.parametrize(
    "tube", [HARD_140, RISING_FIELD, MEGAWATT], ids=["TE0,3", "TE6,2", "TE22,6"]
)
def test_the_field_becomes_the_cold_cavitys_as_the_current_goes_to_zero(tube):
    cold = ColdCavity(coupling=tube.solver.coupling).solve(tube.wall, tube.modes).metrics
    coupled = tube.solver.coupling == "multi-mode"
    cavity = AxialModes(tube.wall, tube.modes.main, coupled=coupled).by_index(1)
    interaction = Interaction(inputs=tube.solver, cavity=cavity, grid_level=2, small_signal=True)
    strong, weak = (
        interaction.solve(interaction.cold.with_value("current", i), 1e-6).k for i in (1.0, 1e-6)
    )
    # The cold cavity gives a perfect wall's frequency, which the wall's reactance lowers.
    frequency = cold["frequency"] * (1 - 1 / (2 * cold["q_ohmic"]))
    assert weak.real * 299792458 / (2 * np.pi) == approx(frequency, rel=3e-6)
    assert weak.real / (2 * weak.imag) == approx(cold["q_total"], rel=3e-3)
    assert cavity.extrapolated_q_total == approx(cold["q_total"], rel=2e-3)
    assert abs(strong - weak) > 0.01 * weak.imag


@pytest.mark.parametrize("tube", [RISING_FIELD, SECOND_HARMONIC], ids=["s = 1", "s = 2"])
def test_the_integrated_energy_matches_the_momenta(tube):
    spent = tube.solve().fields.field.spent
    from_momenta = np.sqrt(1 + abs(spent.transverse) ** 2 + spent.axial**2)
    assert abs(from_momenta - spent.gamma).max() < 1e-4 * np.ptp(spent.gamma)


@pytest.mark.parametrize("harmonic", [1, 2, 3, 5])
@pytest.mark.parametrize("rotation", ["co", "counter"])
def test_the_series_sum_to_the_bessel_functions(harmonic, rotation):
    basis, grid = Basis.lowest(6, 2, 1), BoxGrid.on(RISING_FIELD.wall, 1e-3, K)
    magnet = RISING_FIELD.with_keys(magnetic_field_scale=1 / harmonic).solver.magnet
    path = BeamPath(basis, grid, magnet, 3.3e-3, harmonic, rotation)
    y = np.zeros((grid.z.size, 6), complex)
    y[:, 1], p = 510998.95069, 0.35
    along = np.polynomial.polynomial.polyval(p**2, path.orbit_fields(K, y)[:, E_T].T)
    cutoff = basis.roots[1] / grid.radius
    centres = 3.3e-3 / np.sqrt(magnet.compression(grid.middles, 0))
    order, sign = (6 - harmonic, 1) if rotation == "co" else (6 + harmonic, -1)
    strength = (
        sign * normalisation("TE", 6, basis.roots[1]) * cutoff * special.jv(order, cutoff * centres)
    )
    exact = -1j * strength * special.jvp(harmonic, cutoff * p / magnet.wavenumber(grid.middles))
    assert abs(along * p ** (harmonic - 1) - exact).max() < 1e-4 * abs(exact).max()


def test_the_number_of_threads_does_not_change_the_result():
    field, tube = RISING_FIELD.solve().fields.field, RISING_FIELD.with_beam(velocity_spread=0.04)
    equations, solver = field.interaction.equations, tube.solver
    electrons = Electrons.entering(solver.beam.classes(7), 300, 1)
    results = [
        BeamPath(equations.basis, equations.grid, solver.magnet, 3.3e-3, 1, "co", threads).push(
            electrons, field.k, field.y
        )
        for threads in (1, 2, 3)
    ]
    for spent, source in results[1:]:
        assert np.array_equal(spent.blocks, results[0][0].blocks)
        assert np.array_equal(source, results[0][1])


def test_one_mode_draws_an_alarm_where_a_gentle_wall_converts_it():
    # Mode matching gives this wall a Q of 489, and one mode 562.
    wall = LinearTaper(radii=[6e-3, 9e-3, 9e-3, 11e-3], lengths=[60e-3, 117e-3, 15.192e-3])
    beam = {"voltage": "30 kV", "current": "10 mA", "pitch_factor": 1, "radius": "1 mm"}
    solver = Kedr(beam=beam, magnetic_field="0.365 T", coupling="single-mode")
    converting = solver.solve(wall, CircularModes(content="TE1,1"))
    assert any("lower the diffractive Q" in text for text in converting.warnings)
    assert not any("multi-mode" in text for text in HARD_140.solve().warnings)
