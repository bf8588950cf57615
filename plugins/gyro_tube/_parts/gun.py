"""The magnetron injection gun: sized by adiabatic theory, then trimmed by its orbits. SI units.

An electron that starts from rest in crossed fields gyrates at the drift speed E/B, and p⊥²/B is
kept from there on. So the emitter needs the field E = c p⊥ B/(F^1.5 cos δ), where B is the cavity's
field, F the compression, and δ the emitter's angle to the field line.
"""

import math

import attrs
import numpy as np

import gyro
from gyro_electrons import ElectronBeam
from gyro_tube._parts.magnet import Magnet
from gyro_tube._specs import comment, degrees, mm, point_rows, rounded, solve_stages
from gyro_tube._wish import MAX_CATHODE_FIELD, LimitError
from gyro_waveguide.constants import SPEED_OF_LIGHT

# Over 25° to the field line the flow is laminar, which keeps the spread low. Tried in turn.
_ANGLES = tuple(math.radians(angle) for angle in (34, 28))
_ANODE_FLARE = math.radians(3)
# Under this compression the gap is only a few Larmor radii wide.
_LEAST_COMPRESSION = 14
_PEAK_OVER_EMITTER_FIELD = 1.5  # on the rounded nose, for the proportions below
_MAX_CURRENT_DENSITY = 3e4  # A/m², for a dispenser cathode's long life
# The emitter is widened until its current is this share of Child's limit for the gap. That leaves
# room for the start of the ramp, where the limit is a third lower.
_SPACE_CHARGE_SHARE = 0.35
_CHILD_CONSTANT = 2.33e-6  # (4/9) ε0 √(2e/m), in A/V^1.5
# In wavelengths. A thicker beam reaches off the peak of the coupling.
MAX_THICKNESS = 0.2
_USUAL_WIDTH = 0.12  # of the emitter, in gaps, where no limit above decides
# Over the emitter's radius. With a wider gap the cathode's cone would end in a point, so the gun is
# then a triode, whose anode has a lower voltage.
_WIDEST_GAP = 0.55
# The electrodes, in gaps. The cones reach over a gap each way, so the field on the emitter is even,
# and the corners are as round as fits.
_CATHODE = {"rear": 1.0, "nose": 1.3, "rounding": 0.9}
_ANODE = {"rear": 1.6, "front": 1.3, "rounding": 1.0}
_WIDEST_EMITTER = 0.15  # over its radius; a wider one sees an uneven field
_TUNNEL_START = 5  # gaps after the emitter
_TUNNEL_OVER_BEAM = 1.35
# The main coils give this share of the cathode's field, so that the gun coil can tune either way.
_MAIN_SHARE = 0.8
# The pitch factor is trimmed to this share, which is about the scatter from mesh to mesh.
_PITCH_TOLERANCE, _MOST_TRIMS = 0.012, 14
_AFTER_MIRRORING = 0.88  # the factor on the emitter's field


def least_compression(beam: ElectronBeam, field: float, wavelength: float) -> float:
    """Return the compression that keeps to the limits on the emitter and the beam's thickness."""
    drift_field = SPEED_OF_LIGHT * beam.momenta()[0] * field / math.cos(_ANGLES[0])
    by_field = (_PEAK_OVER_EMITTER_FIELD * drift_field / MAX_CATHODE_FIELD) ** (2 / 3)
    beam_area = 2 * math.pi * beam.radius * MAX_THICKNESS * wavelength
    by_thickness = beam.current * math.sin(_ANGLES[0]) / (_MAX_CURRENT_DENSITY * beam_area)
    emitter_area = beam.current / _MAX_CURRENT_DENSITY
    by_width = emitter_area / (2 * math.pi * _WIDEST_EMITTER * beam.radius**2)
    return max(by_field, by_thickness, by_width, _LEAST_COMPRESSION)


def _gap_and_voltage(
    beam: ElectronBeam, field: float, compression: float, radius: float, angle: float
) -> tuple[float, float]:
    """Return the gap and the anode's voltage that give an emitter the field that it needs."""
    drift_field = SPEED_OF_LIGHT * beam.momenta()[0] * field / compression**1.5
    # The gap is part of a coaxial line, across which the voltage is E r ln(1 + gap/r).
    slant_radius = radius / math.cos(angle)
    voltage_scale = drift_field / math.cos(angle) * slant_radius
    widest = _WIDEST_GAP * radius
    if (voltage := voltage_scale * math.log1p(widest / slant_radius)) < beam.voltage:
        return widest, voltage
    return slant_radius * math.expm1(beam.voltage / voltage_scale), beam.voltage


def _width_at_child_limit(current: float, radius: float, gap: float, voltage: float) -> float:
    return current * gap**2 / (2 * math.pi * radius * _CHILD_CONSTANT * voltage**1.5)


def _widest_emitter(radius: float, compression: float, wavelength: float, angle: float) -> float:
    by_thickness = MAX_THICKNESS * wavelength * math.sqrt(compression) / math.sin(angle)
    return min(by_thickness, _WIDEST_EMITTER * radius)


def least_space_charge(beam: ElectronBeam, field: float, wavelength: float) -> float:
    """Return the current over Child's limit, for the widest emitter at the least compression."""
    compression, angle = least_compression(beam, field, wavelength), _ANGLES[0]
    radius = beam.radius * math.sqrt(compression)
    gap, voltage = _gap_and_voltage(beam, field, compression, radius, angle)
    at_limit = _width_at_child_limit(beam.current, radius, gap, voltage)
    return at_limit / _widest_emitter(radius, compression, wavelength, angle)


def with_gun_coil(magnet: Magnet, compression: float) -> Magnet:
    distance = magnet.distance_to_widening(math.sqrt(compression / _MAIN_SHARE))
    emitter_z = rounded(magnet.centre - distance, 3)
    return magnet.with_gun_coil(emitter_z, compression, inner=magnet.main[0].radii[0])


def _transverse_share(pitch_factor: float) -> float:
    return pitch_factor / math.hypot(1, pitch_factor)


@attrs.frozen(kw_only=True)
class Gun:
    """`anode_share` is the anode's voltage over the beam's: 1 in a diode."""

    z: float
    radius: float
    width: float
    angle: float
    gap: float
    anode_share: float
    tunnel: tuple[tuple[float, float], ...]

    @classmethod
    def by_rules(
        cls, beam: ElectronBeam, magnet: Magnet, wavelength: float, neck: float, angle: float
    ) -> "Gun":
        """Return a gun for this beam, whose tunnel ends in the cavity's `neck` radius."""
        z, compression = magnet.emitter_z, magnet.compression
        radius, flux = beam.radius * math.sqrt(compression), magnet.coils.flux(0, beam.radius)
        for _ in range(3):
            radius *= math.sqrt(flux / magnet.coils.flux(z, radius))
        gap, voltage = _gap_and_voltage(beam, magnet.field, compression, radius, angle)
        narrowest = beam.current / (2 * math.pi * radius * _MAX_CURRENT_DENSITY)
        widest = _widest_emitter(radius, compression, wavelength, angle)
        by_charge = _width_at_child_limit(beam.current, radius, gap, voltage) / _SPACE_CHARGE_SHARE
        along = (z + _TUNNEL_START * gap) * np.array([1, 0.7, 0.45, 0.2, 0])
        walls = max(_TUNNEL_OVER_BEAM * beam.radius, neck) * magnet.widening(along) ** 0.9
        walls = np.maximum(walls, _TUNNEL_OVER_BEAM * beam.radius * magnet.widening(along))
        return cls(
            z=z,
            radius=radius,
            width=max(narrowest, min(_USUAL_WIDTH * gap, widest / 2), min(by_charge, widest)),
            angle=angle,
            gap=gap,
            anode_share=voltage / beam.voltage,
            tunnel=tuple(zip(along + 0.0, [*walls[:-1], neck], strict=True)),
        )

    @classmethod
    def for_beam(
        cls, beam: ElectronBeam, magnet: Magnet, wavelength: float, neck: float, parameters: str
    ) -> "Gun":
        """Return a trimmed gun, with the first of the emitter's angles that gives this beam."""
        for angle in _ANGLES:
            try:
                return cls.by_rules(beam, magnet, wavelength, neck, angle).trimmed(beam, parameters)
            except LimitError as error:
                trouble = error
        raise trouble

    def _with_field_times(self, factor: float) -> "Gun":
        if self.anode_share < 1:
            return attrs.evolve(self, anode_share=min(self.anode_share * factor, 0.999))
        return attrs.evolve(self, gap=self.gap / factor)

    def trimmed(self, beam: ElectronBeam, parameters: str) -> "Gun":
        """Return the gun whose gap, or anode voltage, gives the beam's pitch factor."""
        trouble = f"the gun does not reach a pitch factor of {beam.pitch_factor:g}"
        # x is the logarithm of the emitter's field. The bracket is by whether that was too low.
        x, slope, last = 0.0, 1.0, None
        bracket: dict[bool, float] = {}
        for _ in range(_MOST_TRIMS):
            gun = self._with_field_times(math.exp(x))
            try:
                metrics = solve_stages(gun.stage(beam), parameters=parameters)["gun"]
            except gyro.SolverError as error:
                trouble, metrics = f"the gun gives no beam: {error}", None
            if metrics is None or metrics["mirrored"]:
                bracket[False], last, step = x, None, math.log(_AFTER_MIRRORING)
            elif metrics["intercepted"]:
                raise LimitError("the beam strikes the gun's anode or its tunnel")
            elif abs(metrics["pitch_factor"] / beam.pitch_factor - 1) < _PITCH_TOLERANCE:
                return gun
            else:
                # p⊥ goes about as the emitter's field; the secant finds the true power.
                wanted, found = map(_transverse_share, (beam.pitch_factor, metrics["pitch_factor"]))
                miss = math.log(wanted / found)
                if last:
                    slope = float(np.clip((last[0] - miss) / (x - last[1]), 0.4, 2.5))
                bracket[miss > 0], last, step = x, (miss, x), miss / slope
            x += step
            # The flow is not quite adiabatic, so p⊥ ripples with the field, and a secant may stray.
            if len(bracket) == 2 and not min(bracket.values()) < x < max(bracket.values()):
                x = sum(bracket.values()) / 2
        raise LimitError(trouble)

    def stage(self, beam: ElectronBeam) -> str:
        def sizes(proportions: dict[str, float]) -> str:
            return ", ".join(f"{key}: {mm(x * self.gap, 3)}" for key, x in proportions.items())

        kind, anode = "diode, whose gap", ""
        if self.anode_share < 1:
            kind = "triode, whose anode's voltage"
            anode = f"\n      anode_voltage: {self.anode_share * beam.voltage / 1e3:.4g} kV"
        why = comment(
            f"A {kind} is trimmed for a pitch factor of {beam.pitch_factor:g}. The emitter is as "
            "small as keeps to the limits on its field, its current density and the beam's "
            "thickness, with a gap of many Larmor radii. The tunnel follows the beam."
        )
        emitter = f"z: {mm(self.z)}, radius: {mm(self.radius)}, width: {mm(self.width, 3)}"
        anode_angle = degrees(self.angle - _ANODE_FLARE)
        return f"""\
{why}
  gun:
    geometry:
      type: magnetron-injection-gun
      emitter: {{{emitter}, angle: {degrees(self.angle)}}}
      cathode: {{{sizes(_CATHODE)}}}
      anode: {{gap: {mm(self.gap)}, angle: {anode_angle}, {sizes(_ANODE)}}}
      tunnel:
{point_rows(self.tunnel, indent=8)}
    solver:
      type: gun-trajectories
      voltage: {beam.voltage / 1e3:.6g} kV
      current: {beam.current:.6g} A{anode}
      cavity_radius: ${{parameters.cavity_radius}}
      magnetic_field: ${{parameters.magnet}}
      tolerance: 2 %"""
