"""The electron loop in prescribed fields, against the classical results for a fixed profile."""

import math
import types

import numpy as np
import pytest
from scipy import integrate, optimize, special
from support.lorentz import lorentz_efficiency

from gyro_beam._orbits import BeamPath, Electrons, guiding_centre_order
from gyro_beam._tube import formulas
from gyro_electrons._beam import ElectronBeam
from gyro_electrons._magnetic_field import CYCLOTRON_WAVENUMBER_PER_TESLA, Magnet
from gyro_waveguide import Mode
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE
from gyro_waveguide.coupled.basis import Basis
from gyro_waveguide.coupled.box_grid import BoxGrid
from gyro_waveguide.linear_taper import LinearTaper


class StraightGuide:
    """A beam in a straight guide, in which the test prescribes the wave."""

    def __init__(self, mode, radius, length, beam, field, harmonic=1, rotation="co"):
        self.beam, self.harmonic, self.length = beam, harmonic, length
        self.cutoff, self.b = mode.root / radius, field * CYCLOTRON_WAVENUMBER_PER_TESLA
        self.wall = LinearTaper(radii=[radius, radius], lengths=[length])
        grid = BoxGrid.on(self.wall, length / 300, self.cutoff)
        self.z = grid.z
        magnet = Magnet.of(field)
        self.path = BeamPath(Basis.single(mode), grid, magnet, beam.radius, harmonic, rotation)
        order = guiding_centre_order(mode.m, harmonic, rotation)
        self.coupling = formulas.coupling(mode.m, mode.root, order, beam.radius / radius)
        self.coupling_per_metre = self.cutoff * math.sqrt(self.coupling / math.pi)

    def energy_lost(self, k, voltage, current=0.0):
        """Return the mean loss of γ."""
        y = np.column_stack(np.broadcast_arrays(voltage, current)).astype(complex)
        entering = Electrons.entering(self.beam.classes(1), 256, self.harmonic)
        spent = self.path.push(entering, k, y)[0]
        return self.beam.gamma() - spent.weights @ spent.gamma

    def loss_times_q(self, k, voltage):
        return k * np.trapezoid(abs(voltage) ** 2, self.z) / (2 * VACUUM_IMPEDANCE)

    def start_from_orbits(self, k, voltage, current=0.0):
        """Return Q times the start current, from electrons pushed through a weak wave."""
        scale = 1e-4 * ELECTRON_REST_VOLTAGE / (self.coupling_per_metre * self.length)
        lost = self.energy_lost(k, scale * voltage, scale * current) - self.energy_lost(
            k, 0 * voltage
        )
        return self.loss_times_q(k, scale * voltage) / (ELECTRON_REST_VOLTAGE * lost)

    def start_from_spectrum(self, k, voltage):
        """Return Q times the start current, from the spectrum of the profile."""
        gamma, s = self.beam.gamma(), self.harmonic
        beta_perp, beta_z = np.array(self.beam.momenta()) / gamma
        on_orbit = self.coupling_per_metre * special.jvp(
            s, self.cutoff * beta_perp * gamma / self.b
        )
        phased = on_orbit * voltage * np.exp(1j * self.z * (k - s * self.b / gamma) / beta_z)
        spectrum = np.trapezoid(phased, self.z)
        slope = 2 * (spectrum.conjugate() * np.trapezoid(1j * self.z * phased, self.z)).real
        taken = s * abs(spectrum) ** 2 + k * beta_perp**2 / (2 * beta_z) * slope
        return (
            -2 * gamma * beta_z**2 * ELECTRON_REST_VOLTAGE * self.loss_times_q(k, voltage) / taken
        )


def gaussian_efficiency(harmonic, mu, strength, detuning):
    """Return η⊥ for a normalised length, field strength and detuning."""
    mode, radius = Mode("TE", 0, 2), 0.01
    beam = ElectronBeam(voltage=500, current=1, pitch_factor=1.5, radius=0.003)
    k, gamma, s = mode.root / radius, beam.gamma(), harmonic
    beta_perp, beta_z = np.array(beam.momenta()) / gamma
    b = gamma * k * (1 - detuning * beta_perp**2 / 2) / s
    length = math.sqrt(3) * mu * 2 * beta_z / (k * beta_perp**2)
    guide = StraightGuide(mode, radius, length, beam, b / CYCLOTRON_WAVENUMBER_PER_TESLA, s)
    factor = beta_perp ** (4 - s) * 2 ** (s - 1) * math.factorial(s) * s ** (1 - s)
    peak = ELECTRON_REST_VOLTAGE * strength * b * factor / guide.coupling_per_metre
    voltage = peak * np.exp(-3 * (2 * guide.z / length - 1) ** 2)
    return 2 * guide.energy_lost(k, voltage) / (gamma * beta_perp**2)


def pendulum_efficiency(harmonic, mu, strength, detuning):
    """Return η⊥ from the weakly relativistic equation for one complex momentum."""

    def rate(x, p):
        force = strength * np.exp(-((2 * x / mu) ** 2)) * p.conj() ** (harmonic - 1)
        return 1j * (force - (detuning + abs(p) ** 2 - 1) * p / harmonic)

    entering = np.exp(2j * np.pi * np.arange(256) / (256 * harmonic))
    span = math.sqrt(3) * mu / 2
    spent = integrate.solve_ivp(rate, (-span, span), entering, rtol=1e-7, atol=1e-8).y[:, -1]
    return 1 - np.mean(abs(spent) ** 2)


@pytest.mark.parametrize(
    ("harmonic", "optimum"), [(1, (17.5, 0.138, 0.506)), (2, (16.3, 0.227, 0.545))]
)
def test_a_search_finds_the_classical_optimum_of_a_gaussian_field(harmonic, optimum):
    best = optimize.minimize(
        lambda point: -gaussian_efficiency(harmonic, *point),
        (16, 0.15 if harmonic == 1 else 0.22, 0.48),
        method="Nelder-Mead",
        options={"xatol": 0.02, "fatol": 1e-5},
    )
    assert round(-best.fun, 2) == 0.72
    assert -best.fun == pytest.approx(pendulum_efficiency(harmonic, *best.x), abs=1e-3)
    assert best.x == pytest.approx(optimum, rel=0.05)


# From a public program of K. R. Chu's linear theory: a closed cavity 15 mm long, at 70 kV.
@pytest.mark.parametrize(
    ("mode", "rotation", "radius", "beam_radius", "field", "q_times_current"),
    [
        (Mode("TE", 0, 3), "co", 3.47e-3, 1.82e-3, 5.568836, 1085),
        (Mode("TE", 6, 2), "co", 4e-3, 2.19e-3, 5.572507, 915),
        (Mode("TE", 6, 2), "counter", 4e-3, 2.19e-3, 5.572507, 4428),
    ],
)
def test_start_currents_of_a_closed_cavity_agree_with_kinetic_theory(
    mode, rotation, radius, beam_radius, field, q_times_current
):
    beam = ElectronBeam(voltage=70e3, current=1, pitch_factor=1.5, radius=beam_radius)
    guide = StraightGuide(mode, radius, 0.015, beam, field, rotation=rotation)
    beta = math.pi / guide.length
    k = math.hypot(guide.cutoff, beta)
    voltage, current = np.sin(beta * guide.z), 1j * beta * np.cos(beta * guide.z) / k
    # The averaged orbits keep their guiding centres. That tells only where the coupling changes
    # with the beam's radius, as that of the counter-rotating mode does here.
    allowed = 0.001 if rotation == "co" else 0.03
    assert guide.start_from_orbits(k, voltage, current) == pytest.approx(
        q_times_current, rel=allowed
    )
    assert 1 < guide.start_from_spectrum(k, voltage) / q_times_current < 1.045

    tube = types.SimpleNamespace(beam=beam, rotation=rotation, harmonic=1, magnet=Magnet.of(field))
    weak = np.column_stack([voltage, current]) * 1500 / (guide.coupling_per_metre * guide.length)
    up, down, none = (
        lorentz_efficiency(guide.wall, tube, [mode], k, guide.z, sign * weak, 16, 200)
        for sign in (1, -1, 0)
    )
    full_orbits = guide.loss_times_q(k, weak[:, 0]) / (beam.voltage * ((up + down) / 2 - none))
    assert full_orbits == pytest.approx(q_times_current, rel=0.002)


@pytest.mark.parametrize("harmonic", [1, 2, 3])
@pytest.mark.parametrize("rotation", ["co", "counter"])
def test_the_closed_form_for_a_gaussian_agrees_with_pushed_electrons(harmonic, rotation):
    mode, radius, length = Mode("TE", 6, 2), 6e-3, 0.035
    beam = ElectronBeam(voltage=40e3, current=1, pitch_factor=1.3, radius=3.5e-3)
    k = mode.root / radius
    slip = float(formulas.easiest_slip(formulas.normalized_length(beam, k, length), harmonic))

    def starts(slip):
        b = (k - 4 * slip * beam.axial_velocity() / length) * beam.gamma() / harmonic
        field = b / CYCLOTRON_WAVENUMBER_PER_TESLA
        guide = StraightGuide(mode, radius, 3 * length, beam, field, harmonic, rotation)
        voltage = np.exp(-((2 * guide.z / length - 3) ** 2))
        growth = formulas.gaussian_growth(
            beam,
            slip,
            wavenumber=k,
            harmonic=harmonic,
            length=length,
            q=1,
            mode_coupling=guide.coupling,
        )
        return (
            guide.start_from_orbits(k, voltage),
            guide.start_from_spectrum(k, voltage),
            1 / growth,
        )

    pushed, by_spectrum, closed_form = starts(slip)
    # The formulas leave out terms of the size of the relative detuning, once for each harmonic.
    assert by_spectrum == pytest.approx(pushed, rel=0.015 * harmonic)
    assert closed_form == pytest.approx(pushed, rel=0.025 * harmonic)
    assert pushed < min(starts(0.8 * slip)[0], starts(1.2 * slip)[0])
    assert max(starts(-slip)) < 0
