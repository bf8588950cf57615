"""Adiabatic transport through the last stretch of the tunnel, and the beam at z = 0.

Each ray keeps its flux ψ and its p⊥²/B. Momenta are in units of m_e c.
"""

import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, IntArray
from gyro.units import format_quantity
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA
from gyro_gun._fields import arc_lengths, line_from, points_along
from gyro_gun._gun.emission import Emission
from gyro_gun._orbits import ARRIVED, MIRRORED, STRUCK
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, VACUUM_IMPEDANCE

_PLANES = 40  # besides the tunnel's corners; the clearance is smooth between those
_DEPRESSION_TOLERANCE = 1e-12  # as a share of the voltage: rounding, so that a search sees no steps
LESS_PITCH = "Raise the magnetic field at the cathode, widen the gap, or lower the anode's voltage"


@attrs.frozen(kw_only=True, eq=False)
class ExitBeam:
    """Each ray's fate and current and, if it arrives, its p⊥ and guiding-centre radius at z = 0.

    `strikes` is the z at which a ray meets a wall, if it does. `stretch` holds points (z, r) of the
    tunnel along which the rays were carried adiabatically.
    """

    emission: Emission
    fates: IntArray
    currents: Array
    p_perp: Array
    radii: Array
    strikes: Array
    stretch: Array
    depression: float = 0.0

    def share(self, fate: int) -> float:
        """Return the share of the emitted current that ends so."""
        return float(self.currents[self.fates == fate].sum() / self.currents.sum())

    def mean(self, values: Array) -> float:
        """Return the mean over the rays that arrive, weighted by current."""
        arrived = self.fates == ARRIVED
        return float(np.average(values[arrived], weights=self.currents[arrived]))

    def deviation(self, values: Array) -> float:
        """Return their rms deviation from that mean."""
        return math.sqrt(self.mean((values - self.mean(values)) ** 2))

    @property
    def current(self) -> float:
        return self.emission.current * self.share(ARRIVED)

    @property
    def momentum(self) -> float:
        """The whole momentum, which the depression lowers."""
        return _momentum(self.emission.voltage - self.depression)

    @property
    def pitch_factor(self) -> float:
        """That of the mean p⊥."""
        return pitch_factor(self.mean(self.p_perp), self.emission.voltage - self.depression)

    @property
    def velocity_spread(self) -> float:
        return self.deviation(self.p_perp) / self.mean(self.p_perp)

    @property
    def larmor_radii(self) -> Array:
        return self.p_perp / (CYCLOTRON_WAVENUMBER_PER_TESLA * self.emission.cavity_field)

    def metrics(self) -> dict[str, float]:
        """Return the metrics that both solvers have."""
        emission = self.emission
        return {
            "pitch_factor": self.pitch_factor,
            "velocity_spread": self.velocity_spread,
            "beam_radius": self.mean(self.radii),
            "beam_thickness": math.sqrt(12) * self.deviation(self.radii),
            "larmor_radius": self.mean(self.larmor_radii),
            "depression": self.depression,
            "cathode_magnetic_field": emission.cathode_field,
            "cavity_magnetic_field": emission.cavity_field,
            "compression_ratio": emission.cavity_field / emission.cathode_field,
            "injection_angle": emission.injection_angle,
            "current_density": emission.current_density,
        }


def _momentum(voltage: float) -> float:
    return math.sqrt((1 + voltage / ELECTRON_REST_VOLTAGE) ** 2 - 1)


def voltage_depression(voltage: float, current: float, p_perp: float, radius_ratio: float) -> float:
    """Return ΔV, Eq. (E15). The gun fixes p⊥, so the depression takes from pz alone."""
    at_light_speed = VACUUM_IMPEDANCE * current * math.log(radius_ratio) / (2 * math.pi)
    depression = 0.0
    # From zero the iteration rises steadily to the smaller root, or else past the pole at pz = 0.
    while True:
        gamma = 1 + (voltage - depression) / ELECTRON_REST_VOLTAGE
        if gamma <= math.hypot(1, p_perp):
            raise gyro.SolverError(
                "the current is above the space-charge limit of the cavity: the beam's own charge "
                f"mirrors it there. Lower the current, or the pitch factor: {LESS_PITCH.lower()}"
            )
        previous = depression
        depression = at_light_speed * gamma / math.sqrt(gamma**2 - 1 - p_perp**2)
        if depression - previous <= _DEPRESSION_TOLERANCE * voltage:
            return depression


def pitch_factor(p_perp: float, voltage: float) -> float:
    """Return p⊥/pz for an electron of this kinetic energy, in volts, Eq. (E16)."""
    return p_perp / math.sqrt(_momentum(voltage) ** 2 - p_perp**2)


def carry_to_cavity(
    emission: Emission, births: Array, currents: Array, moments: Array, start: float
) -> ExitBeam:
    """Carry rays born at the points `births`, with these p⊥²/B, from z = `start` to 0, Eq. (E14).

    The depression is left at 0.
    """
    table, tunnel = emission.table, np.array(emission.gun.tunnel)
    stretch = line_from(tunnel, max(start, tunnel[0, 0])) if start < 0 else tunnel[-1:]
    corners = arc_lengths(stretch)
    z, wall = points_along(stretch, np.union1d(corners, np.linspace(0, corners[-1], _PLANES))).T
    field_lines = table.field_line(table.field(*births.T)[0][:, None], z, wall)
    fields = table.strength(z, field_lines)
    fields[:, -1] = emission.cavity_field  # a cavity's solvers take the field on the axis
    p_perp = np.sqrt(moments[:, None] * fields)
    larmor_radii = p_perp / (CYCLOTRON_WAVENUMBER_PER_TESLA * fields)
    radii = np.hypot(field_lines, larmor_radii)
    struck, mirrored = radii + larmor_radii >= wall, p_perp >= _momentum(emission.voltage)
    rays, first = np.arange(len(births)), (struck | mirrored).argmax(axis=1)
    return ExitBeam(
        emission=emission,
        fates=np.select([struck[rays, first], mirrored[rays, first]], [STRUCK, MIRRORED], ARRIVED),
        currents=currents,
        p_perp=p_perp[:, -1],
        radii=radii[:, -1],
        strikes=z[first],
        stretch=np.column_stack([z, wall]),
    )


def depress(beam: ExitBeam) -> ExitBeam:
    """Return the beam with its voltage depression, and without the rays which that mirrors."""
    emission = beam.emission
    while True:
        _require_current(beam)
        if emission.cavity_radius is None:
            return beam
        edge = float((beam.radii + beam.larmor_radii)[beam.fates == ARRIVED].max())
        if emission.cavity_radius <= edge:
            raise gyro.SolverError(
                f"the beam's edge, at a radius of {format_quantity(edge, 'm')}, is not inside the "
                "cavity_radius. Correct that key, or raise the magnetic compression"
            )
        p_perp = beam.mean(beam.p_perp)
        radius_ratio = emission.cavity_radius / beam.mean(beam.radii)
        depression = voltage_depression(emission.voltage, beam.current, p_perp, radius_ratio)
        beam = attrs.evolve(beam, depression=depression)
        mirrored = (beam.fates == ARRIVED) & (beam.p_perp >= beam.momentum)
        if not mirrored.any():
            return beam
        beam = attrs.evolve(beam, fates=np.where(mirrored, MIRRORED, beam.fates))


def virtual_cathode(beam: ExitBeam) -> float | None:
    """Return the first z of the adiabatic stretch at which Eq. (E15) has no root, if there is one.

    The current is there above the tunnel's space-charge limit.
    """
    emission, (z, wall) = beam.emission, beam.stretch.T
    compression = abs(emission.magnet.axial_field(z)) / emission.cavity_field
    p_perp, radii = beam.mean(beam.p_perp), beam.mean(beam.radii) / np.sqrt(compression)
    # A short groove hardly deepens the potential well, so the nearest metal stands for the wall.
    nearest = np.hypot(z[:, None] - z, wall).min(axis=1)
    for plane, field_ratio, radius_ratio in zip(z, compression, nearest / radii, strict=True):
        try:
            local_p_perp = p_perp * math.sqrt(field_ratio)
            voltage_depression(emission.voltage, beam.current, local_p_perp, radius_ratio)
        except gyro.SolverError:
            return float(plane)
    return None


def _require_current(beam: ExitBeam) -> None:
    if beam.share(ARRIVED):
        return
    if beam.emission.injection_angle <= 0:
        raise gyro.SolverError(
            "no electron reaches the cavity: the field lines are steeper than the emitter, so the "
            "electrons are mirrored or intercepted at the cathode. Raise the emitter's angle"
        )
    causes = []
    if mirrored := beam.share(MIRRORED):
        causes.append(
            f"{mirrored:.0%} of the current is mirrored by the rising field. {LESS_PITCH}"
        )
    if struck := beam.share(STRUCK):
        causes.append(f"{struck:.0%} of the current is intercepted {strike_words(beam)}")
    raise gyro.SolverError(f"no electron reaches the cavity: {'. Also, '.join(causes)}")


def strike_words(beam: ExitBeam) -> str:
    """Return where the intercepted rays land, and the cure."""
    z = beam.strikes[beam.fates == STRUCK]
    first, last = (format_quantity(x, "m", "mm", digits=3) for x in (z.min(), z.max()))
    where = f"at z = {first}" if first == last else f"between z = {first} and {last}"
    return (
        f"{where}. Widen the tunnel or the gap if that is where they land; if on the cathode, "
        "steepen the emitter or shorten the nose"
    )


def adiabatic_beam(emission: Emission) -> tuple[ExitBeam, ExitBeam]:
    """Return the formulas' electron from the emitter's middle, and those from its two edges."""
    moment = emission.drift_velocity**2 / emission.cathode_field
    start = emission.gun.tunnel[0][0]
    middle, edges = (
        carry_to_cavity(emission, births, np.ones(len(births)), np.full(len(births), moment), start)
        for births in (emission.gun.emitter.middle[None], emission.gun.emitter.ends)
    )
    return depress(middle), edges
