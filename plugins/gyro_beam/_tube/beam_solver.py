"""The base of every solver that sends a beam through a wall: the keys and the input checks.

The checks refuse a beam that touches the wall or its insert, or is reflected by the magnetic field,
and a wall with an abrupt step. The equations are in docs/theory/small-signal.md.
"""

import functools
import math
from collections.abc import Iterable
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.figures import Setting, Shape, Sketch
from gyro.kinds import Choice, Flag, Integer, Number, Quantity, Record
from gyro.numerics import Array
from gyro.units import SHARE, format_quantity
from gyro_beam._tube.slips import MAX_HARMONIC, slips_before_errors
from gyro_electrons import MAGNETIC_FIELD, Coils, ElectronBeam, FieldSpec, Magnet, TravellingBeam
from gyro_waveguide import CircularModes, Mode, Wall
from gyro_waveguide.sections import usual_name

HARMONIC = Integer(at_least=1, at_most=MAX_HARMONIC)
ROTATION = Choice("co", "counter")
# Where the wall is curved, the beam's clearance is checked at this many points of each section.
_POINTS_PER_CURVE = 257
# A change of radius under this share of the radius is rounding, not a step.
_SMALLEST_STEP = 1e-6
# A section whose radius changes by more than this times its length counts as a step.
_STEP_SLOPE = 10


class _DefaultCoupling(str):
    """The default of `coupling`, as opposed to the same word in a spec. An insert overrules it."""

    __slots__ = ()


class _Coupling(Choice):
    def convert(self, value: Any) -> str:
        return value if isinstance(value, _DefaultCoupling) else super().convert(value)


def _refuse_steps(wall: Wall) -> None:
    for section in wall.sections:
        rise = abs(section.end_radius - section.start_radius)
        if section.length < rise / _STEP_SLOPE and rise > _SMALLEST_STEP * section.start_radius:
            raise gyro.InputError(
                f"the wall has an abrupt step at z = {format_quantity(section.start, 'm')}, "
                "which the coupled modes under a beam cannot resolve. Make it a cone at least "
                f"{format_quantity(2 * rise, 'm', digits=3)} long, or end the wall before it "
                "and give the rest to a solymar stage",
                "geometry",
            )


@attrs.frozen(kw_only=True)
class BeamSolver(gyro.Solver):
    """A beam, its magnetic field, and the harmonic and rotation with which it drives a TE mode."""

    takes_geometry: ClassVar[type | None] = Wall
    takes_modes: ClassVar[type | None] = CircularModes

    beam: ElectronBeam = gyro.key(
        Record(ElectronBeam), "The beam at the wall's first point, or ${STAGE.beam} from a gun."
    )
    magnetic_field: FieldSpec = gyro.key(
        MAGNETIC_FIELD,
        "The static field: one value; or rows of [z, B] in the wall's z, typed or from a file, "
        "joined by straight lines and constant beyond the ends; or {type: coils, coils: [...]}.",
    )
    magnetic_field_scale: float = gyro.key(
        Number(at_least=0.01, at_most=100),
        "Multiplies the whole field, as the magnet's current does.",
        default=1.0,
    )
    magnetic_field_shift: float = gyro.key(
        Quantity("m"), "Moves the whole field along z, toward the output.", default=0.0
    )
    harmonic: int = gyro.key(HARMONIC, "The cyclotron harmonic of the working mode.", default=1)
    rotation: str = gyro.key(
        ROTATION, "Whether the working mode rotates with the electrons or against.", default="co"
    )
    voltage_depression: bool = gyro.key(
        Flag(), "Whether the beam's own charge lowers the electrons' energy.", default=False
    )
    frequency: float | None = gyro.key(
        Quantity("Hz", above=0),
        "In place of `axial_index`: drive the cold resonance nearest to this.",
        default=None,
    )
    coupling: str = gyro.key(
        _Coupling("multi-mode", "single-mode"),
        "Whether the wall and the beam couple the working mode to the others of its order. "
        "With an insert, `single-mode` is the default and the only choice.",
        default=_DefaultCoupling("multi-mode"),
    )

    def __attrs_post_init__(self) -> None:
        Magnet.of(self.magnetic_field)  # refuses a table whose z is out of order

    @functools.cached_property
    def magnet(self) -> Magnet:
        """The field, scaled and shifted."""
        return Magnet.of(self.magnetic_field, self.magnetic_field_scale, self.magnetic_field_shift)

    @property
    def seeks_backward_wave(self) -> bool:
        """Whether the cyclotron harmonic may lie well above the frequency of the wave."""
        return False

    def is_in_step_with_drive(self, wall: Wall, mode: Mode) -> bool:
        """Return whether a drive's Doppler shift explains a field far from the mode's cutoff."""
        return False

    def is_coupled(self, wall: Wall) -> bool:
        """Return whether the working mode is solved together with the others of its order."""
        return self.coupling == "multi-mode" and wall.insert is None

    def beam_radius(self, wall: Wall, z: ArrayLike) -> Array:
        """Return the radius of the guiding centres, which follow the field lines, Eq. (S2)."""
        return self.beam.radius / np.sqrt(self.magnet.compression(z, wall.sections[0].start))

    def radius_ratio(self, wall: Wall, z: float, wall_radius: float) -> float:
        """Return a/R, the wall's radius over the beam's at z, which sets the space charge.

        With an insert it is that of the hollow pipe with the same depression, Eq. (X11).
        """
        start = wall.sections[0].start
        # The charge of a beam that encircles the axis lies on its orbits, not at their centres.
        larmor_radius = self.beam.momenta()[0] / float(self.magnet.wavenumber(start))
        contraction = np.sqrt(self.magnet.compression(z, start))
        ratio = float(wall_radius * contraction / max(self.beam.radius, larmor_radius))
        if wall.insert is None:
            return ratio
        return float(ratio ** (1 - math.log(ratio, wall_radius / wall.insert.radius_at(z))))

    def beam_leaving(self, wall: Wall) -> TravellingBeam | None:
        """Return the beam at the wall's end, to travel with the wave; None in a uniform field."""
        if isinstance(self.magnetic_field, float):
            return None
        start = wall.sections[0].start
        edge = self.beam.outer_radius + self.beam.momenta()[0] / self.magnet.wavenumber(start)
        return TravellingBeam(
            field=self.magnetic_field,
            scale=self.magnetic_field_scale,
            shift=self.magnetic_field_shift,
            z=wall.sections[-1].end,
            edge_flux=float(self.magnet.flux(start, edge)),
        )

    def operating_point(
        self, geometry: Wall, modes: CircularModes, solution: gyro.Solution
    ) -> Iterable[Setting]:
        beam, field = self.beam, self.magnet.field(self._wall_points(geometry)[0])
        return [
            Setting("Mode", str(modes.main) + ", counter-rotating" * (self.rotation == "counter")),
            Setting("Harmonic", self.harmonic if self.harmonic > 1 else None),
            Setting("Voltage", beam.voltage, "V"),
            Setting("Current", beam.current, "A"),
            Setting("Peak magnetic field" if np.ptp(field) else "Magnetic field", field.max(), "T"),
            Setting("Pitch factor", beam.pitch_factor),
            Setting("Velocity spread", beam.velocity_spread, SHARE),
            Setting("Beam radius", beam.radius, "m"),
        ]

    def sketch(self, geometry: Wall, modes: CircularModes, solution: gyro.Solution) -> Sketch:
        wall = geometry.sketch("cavity")
        z = np.linspace(geometry.sections[0].start, geometry.sections[-1].end, _POINTS_PER_CURVE)
        z = np.append(z, z[::-1])
        edges = self.beam.radius + np.repeat([0.5, -0.5], _POINTS_PER_CURVE) * self.beam.thickness
        radii = edges / np.sqrt(self.magnet.compression(z, z[0]))
        shapes = [*wall.shapes, Shape("beam", np.column_stack([z, radii]))]
        if isinstance(self.magnetic_field, Coils):
            shapes += self.magnetic_field.shapes(self.magnetic_field_shift)
        return attrs.evolve(wall, shapes=shapes)

    @classmethod
    def check_expected_modes(cls, modes: CircularModes) -> None:
        # At any other m, a wall on the way could turn a TM mode into a TE mode.
        if all(mode.family == "TM" and mode.m == 0 for mode in modes.amplitudes):
            raise gyro.InputError(
                f"{cls.type_name} takes a TE mode, but the wave that arrives is {modes.main}, "
                "which stays TM in any round wall; name the tube's mode instead, such as TE0,3",
                "modes",
            )

    def check(self, geometry: Wall, modes: CircularModes) -> None:
        if len(modes.amplitudes) != 1 or modes.main.family != "TE":
            raise gyro.InputError(
                f"{self.type_name} takes the one TE mode that the tube works in, such as TE0,3",
                "modes",
            )
        if modes.axial_index is not None and self.frequency is not None:
            raise gyro.InputError(
                f"the mode {modes.content} and frequency both choose the resonance; delete this "
                f"key, or name the mode {modes.main}",
                "solver.frequency",
            )
        if geometry.insert is not None:
            self._check_coaxial(geometry, modes.main)
        # Refuses a field that vanishes on the wall, which the other checks would divide by.
        self.magnet.check_along(geometry.sections[0].start, geometry.sections[-1].end)
        entry_field = float(self.magnet.field(geometry.sections[0].start))
        self.beam.check_entry(entry_field, self.voltage_depression)
        with slips_before_errors(self, geometry, modes.main):
            _refuse_steps(geometry)
            self._check_beam_path(geometry)

    def _check_coaxial(self, wall: Wall, mode: Mode) -> None:
        if self.coupling == "multi-mode" and not isinstance(self.coupling, _DefaultCoupling):
            raise gyro.InputError(
                "a wall with an insert is solved with one mode; remove this key", "solver.coupling"
            )
        # Under its other name the working mode would be taken for a rival of its own.
        if (name := usual_name(wall, mode)) != mode:
            raise gyro.InputError(
                f"with these slots, the root that is nearest to that of the hollow {mode} is "
                f"nearer still to that of {name}; call the mode {name}",
                "modes",
            )

    def _check_beam_path(self, wall: Wall) -> None:
        z, wall_radius = self._wall_points(wall)
        self.magnet.check_clear_of(z, wall_radius)
        compression = self.magnet.compression(z, z[0])
        self._refuse_reflection(z, compression)
        larmor_radius = self.beam.momenta()[0] / self.magnet.wavenumber(z[0])
        if wall.insert is not None:
            self._refuse_strike(z, wall.insert.radius_at(z), compression, float(larmor_radius))
        beam_edge = (self.beam.outer_radius + larmor_radius) / np.sqrt(compression)
        closest = np.argmax(beam_edge / wall_radius)
        if beam_edge[closest] < wall_radius[closest]:
            return
        cure = "Lower the beam's radius, or widen the wall there"
        if self.beam.outer_radius + larmor_radius < wall_radius[closest]:
            cure = (
                f"The field there has fallen to {compression[closest]:.3g} times that at the "
                "wall's first point, which widens the beam. Check the field, lower the beam's "
                "radius, or widen the wall there"
            )
        elif (self.beam.radius / 2 + larmor_radius < wall_radius * np.sqrt(compression)).all():
            cure += ". If the figure given is the beam's diameter, write it as `diameter`"
        raise gyro.InputError(
            f"the beam touches the wall: at z = {format_quantity(z[closest], 'm')} its orbits "
            f"reach {format_quantity(beam_edge[closest], 'm')}, and the wall's radius is "
            f"{format_quantity(wall_radius[closest], 'm')}. {cure}",
            "solver.beam.radius",
        )

    def _refuse_strike(self, z: Array, insert: Array, compression: Array, larmor: float) -> None:
        """Refuse a beam whose innermost orbits reach the `insert`'s radii, or go round the axis."""
        innermost = self.beam.radius - self.beam.thickness / 2
        inner_edge = (innermost - larmor) / np.sqrt(compression)
        lacking = (insert - inner_edge) * np.sqrt(compression)  # of radius, at the first point
        closest = lacking.argmax()
        if lacking[closest] < 0:
            return
        needed = self.beam.radius + lacking[closest]
        raise gyro.InputError(
            f"the beam strikes the insert: at z = {format_quantity(z[closest], 'm')} its orbits "
            f"reach in to {format_quantity(max(inner_edge[closest], 0), 'm')}, and the insert's "
            f"radius is {format_quantity(insert[closest], 'm')}. Raise the beam's radius above "
            f"{format_quantity(needed, 'm')}, or make the insert thinner. If the figure given is "
            "the insert's diameter, write it as `diameter`",
            "solver.beam.radius",
        )

    def _refuse_reflection(self, z: Array, compression: Array) -> None:
        limit = self.beam.max_compression()
        if compression.max() > limit:
            raise gyro.InputError(
                f"the field rises by a factor of {compression.max():.4g} from the wall's first "
                f"point to z = {format_quantity(z[compression.argmax()], 'm')}, which reflects "
                f"the beam. Keep the factor under {limit:.4g}, or lower the pitch factor, which "
                "holds at the first point",
                "solver.magnetic_field",
            )

    def _wall_points(self, wall: Wall) -> tuple[Array, Array]:
        """Return z and the wall's radius at the corners of wall and field, and along curves."""
        corners, z, radii = self.magnet.points, [], []
        for section in wall.sections:
            z.append([section.start, section.end])
            radii.append([section.start_radius, section.end_radius])
            inside = corners[(corners > section.start) & (corners < section.end)]
            if section.curve is not None:
                inside = np.append(
                    inside, np.linspace(section.start, section.end, _POINTS_PER_CURVE)
                )
            if inside.size:
                z.append(inside.tolist())
                radii.append(section.radius(inside).tolist())
        return np.concatenate(z), np.concatenate(radii)
