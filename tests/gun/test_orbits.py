"""The orbits and their charge: conservation laws, Cartesian orbits, and known limits."""

import math

import attrs
import numpy as np
import pytest
from scipy.constants import c, e, epsilon_0, m_e
from scipy.integrate import solve_ivp
from support.guns import DIODE, DIODE_DRIVE, magnet_110ghz, solved_diode
from support.lorentz_static import cartesian_orbit

import gyro
from gyro_electrons import Coils
from gyro_gun._fields import Boundary, Poisson, Refinement, sample, tabulate, triangulate
from gyro_gun._gun import resolution
from gyro_gun._gun.space_charge import solve_space_charge
from gyro_gun._orbits import Rays, Tracer
from gyro_gun.gun_trajectories import GunTrajectories
from gyro_gun.magnetron_injection_gun import MagnetronInjectionGun

REST_VOLTAGE, KAPPA = m_e * c**2 / e, e / (m_e * c)


@pytest.fixture(scope="module")
def diode():
    return solved_diode().fields


def test_an_orbit_keeps_its_energy(diode):
    orbit = diode.tracer.orbit(diode.rays.starts[20], diode.fields.potentials)
    # γ comes from the potential, and the momenta from the integration.
    integrated = np.sqrt(1 + orbit.pz**2 + orbit.pr**2 + orbit.p_theta**2)
    assert REST_VOLTAGE * (orbit.gamma[-1] - 1) > 90e3
    assert REST_VOLTAGE * abs(integrated - orbit.gamma).max() < 30  # volts


def test_a_cartesian_orbit_agrees_and_keeps_its_canonical_angular_momentum(diode):
    start, potentials, tracer = diode.rays.starts[41], diode.fields.potentials, diode.tracer
    orbit = tracer.orbit(start, potentials)
    step = np.searchsorted(orbit.phase, 10 * 2 * math.pi)
    z, r, pz, pr, p_theta = cartesian_orbit(
        tracer, potentials, start, lambda z, r: z - orbit.z[step]
    )
    a_theta = sample(tracer.elements, potentials, np.column_stack([z, r]))[0, :, 3]
    field_part = KAPPA * tracer.table.field(z, r)[0]
    assert np.ptp(r * (p_theta - a_theta) - field_part) < 1e-6 * field_part[0]
    assert r[-1] == pytest.approx(orbit.r[step], abs=2e-6)  # the Larmor radius is 0.8 mm
    expected = orbit.pz[step], orbit.pr[step], orbit.p_theta[step]
    assert (pz[-1], pr[-1], p_theta[-1]) == pytest.approx(expected, abs=3e-4)


def test_any_number_of_threads_gives_the_same_bits(diode):
    one, three = (
        diode.tracer.trace(diode.rays, diode.fields.potentials, deposit=True, threads=threads)
        for threads in (1, 3)
    )
    assert one.sources.any()
    assert np.array_equal(one.sources, three.sources)
    assert np.array_equal(one.moments, three.moments)


def test_the_deposited_charge_depresses_the_tunnel_as_in_a_pipe(diode):
    z, wall = -0.15, 0.0235
    orbit = diode.tracer.orbit(diode.rays.starts[32], diode.fields.potentials)
    near = abs(orbit.z - z) < 0.01
    speed = c * np.mean(orbit.pz[near] / orbit.gamma[near])
    expected = 40 * math.log(wall / orbit.r[near].mean()) / (2 * math.pi * epsilon_0 * speed)
    on_axis = sample(diode.tracer.elements, diode.fields.potentials, np.array([[z, 1e-3]]))
    assert 96e3 - REST_VOLTAGE * on_axis[0, 0, 0] == pytest.approx(
        expected, rel=0.03
    )  # closed form


def test_without_charge_the_gun_becomes_adiabatic_as_the_field_rises(monkeypatch):
    monkeypatch.setattr(resolution, "_LAST_FIELD_SHARE", 0.1)
    errors = []
    for factor in (4, 8):
        coils = [k | {"current": factor * k["current"]} for k in magnet_110ghz()["coils"]]
        keys = {"current": 1e-3, "emitter_spread": 0, "magnetic_field": {"coils": coils}}
        emission = GunTrajectories(**DIODE_DRIVE | keys).emission(MagnetronInjectionGun(**DIODE))
        level = attrs.evolve(resolution.LEVELS[0], rays=8, steps_per_turn=48)
        answer = resolution.solve_level(emission, level)
        across = answer.emitter_field * math.cos(emission.injection_angle)
        compression = emission.cavity_field / emission.cathode_field
        expected = across / (c * emission.cathode_field) * math.sqrt(compression)  # closed form
        errors.append(abs(answer.beam.mean(answer.beam.p_perp) / expected - 1))
    assert errors[0] < 5e-3
    assert errors[1] < errors[0] / 2


class TestLangmuirBlodgett:
    """A coaxial diode at 1 kV, with a magnetic field too weak to matter."""

    INNER, OUTER, LENGTH, VOLTAGE = 0.01, 0.02, 0.002, 1e3

    def limit(self):
        """Closed form: the current of Langmuir and Blodgett, from their series for β."""
        x = math.log(self.OUTER / self.INNER)
        beta = x - 2 * x**2 / 5 + 11 * x**3 / 120 - 47 * x**4 / 3300
        child = 8 * math.pi * epsilon_0 / 9 * math.sqrt(2 * e / m_e) * self.VOLTAGE**1.5
        return child * self.LENGTH / (self.OUTER * beta**2)

    def emitter_field(self, current):
        polygon = np.array([[0, self.INNER], [1, self.INNER], [1, self.OUTER], [0, self.OUTER]])
        polygon[:, 0] *= self.LENGTH
        boundary = Boundary(
            polygon=polygon,
            potentials=self.VOLTAGE * np.array([0, 0, 1, 1]),
            free=np.array([False, True, False, True]),
        )
        mesh = triangulate(polygon, [Refinement(polygon[:2], 3e-5, 0.15)], 3e-5, 5e-4)
        poisson = Poisson(mesh, boundary)
        magnet = Coils(coils=[{"z": 0, "length": 1, "radii": [0.1, 0.11], "current": 1e-3}])
        tracer = Tracer(
            elements=poisson.elements,
            table=tabulate(magnet, polygon, 5e-3, [1e-3]),
            steps_per_turn=32,
            steps_per_triangle=4,
            exit_plane=1.0,
            stop_if_mirrored=False,
        )
        starts = np.zeros((512, 5))
        starts[:, 0], starts[:, 1] = (np.arange(512) + 0.5) * self.LENGTH / 512, self.INNER + 1e-9
        rays = Rays(starts, np.full(512, current / 512))
        return solve_space_charge(
            poisson, tracer, rays, np.array([0, 1]), 1e-3
        ).emitter_fields.mean()

    def test_below_the_limit_the_field_is_that_of_the_radial_equation(self):
        current = self.limit() / 2
        field = self.emitter_field(current)
        # Second method: in time, r E grows by the charge emitted behind the electron.
        growth = current / (2 * math.pi * epsilon_0 * self.LENGTH)

        def motion(t, y):
            return y[1], e / m_e * (field * self.INNER + growth * t) / y[0]

        def arrives(t, y):
            return y[0] - self.OUTER

        path = solve_ivp(motion, (0, 1e-8), (self.INNER, 0), events=arrives, rtol=1e-9, atol=1e-12)
        energy = m_e * path.y_events[0][0, 1] ** 2 / (2 * e)
        assert energy == pytest.approx(self.VOLTAGE, rel=0.01)

    def test_the_field_reverses_at_the_limit(self):
        vacuum = self.VOLTAGE / (self.INNER * math.log(2))
        assert 0 < self.emitter_field(0.95 * self.limit()) < 0.3 * vacuum
        with pytest.raises(gyro.SolverError, match="space-charge limit"):
            self.emitter_field(1.05 * self.limit())


def test_a_trapped_electron_is_an_error_and_no_hang(diode):
    crawling = attrs.evolve(diode.tracer, steps_per_turn=1e7)
    one = Rays(diode.rays.starts[:1], diode.rays.currents[:1])
    with pytest.raises(gyro.SolverError, match="still under way"):
        crawling.trace(one, diode.fields.potentials)
