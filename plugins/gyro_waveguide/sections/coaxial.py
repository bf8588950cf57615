"""One TE mode along a wall with an insert: its cutoff, its field and its loss on both conductors.

The mode's root χ varies along z. Without loss it obeys the equation of a hollow guide that has the
same cutoff at every z, so the integrators need no change: they take `hollow_equivalent`. Units are
SI, and the equations are those of docs/theory/coaxial.md.
"""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.geometry import Insert, Section, Wall, impedance_warnings, metal_impedance
from gyro_waveguide.modes import Mode
from gyro_waveguide.sections import coaxial_kernel as kernels

# The root is first followed through this many points along the wall, and the ends of its sections.
_TRACK_POINTS = 48
# Points are added until no step moves it by more than this, far under the π between roots.
_MAX_ROOT_STEP = 0.2
_MAX_HALVINGS = 12
_ROUND_OFF = 1e-12  # in a root
# Another root nearer than this shares the mode's power wherever the wall slopes. Empirical.
_LEAST_ROOT_DISTANCE = 1.0
# Against finite elements, an insert that slopes by this much puts Q out by 5 %, if the field is
# strong on it: if it moves the root by as much as the second figure.
_STEEPEST_INSERT, _STRONG_ROOT_SHIFT = math.radians(1), 0.5
_STEEPEST_ONE_MODE = math.radians(8)  # as for the wall
# An insert that moves a root by less than this, a thirtieth of the way to the next, is not felt.
_UNFELT_ROOT_SHIFT = 0.1
# A real insert reaches back to the gun, some ten cavities' lengths. Far more is a slip of units.
_MOST_WALL_LENGTHS = 100


def _z_text(z: float) -> str:
    return f"z = {format_quantity(z, 'm', 'mm', digits=4)}"


def _shapes(insert: Insert, z: Array, wall_radius: Array) -> Array:
    """Return rows of b/a, d/a and F, on which alone the root depends."""
    radius, slots = insert.radius_at(z), insert.slots
    depth, width = (slots.depth, slots.count * slots.width) if slots else (0.0, 0.0)
    return np.column_stack([radius / wall_radius, depth / wall_radius, width / (math.tau * radius)])


@attrs.frozen(kw_only=True, eq=False)
class CoaxialPoints:
    """A coaxial wall at some points `z`, as every mode sees it.

    `secant` is √(1 + a'²). `root_resistivity` is √(1/σ), in a row for the wall and one for the
    insert.
    """

    z: Array
    slot_count: int
    wall_radius: Array
    shapes: Array
    secant: Array
    root_resistivity: Array
    roughness: Array

    @classmethod
    def of(cls, wall: Wall, z: ArrayLike) -> "CoaxialPoints":
        """Sample a wall that has an insert. Beyond its ends, both conductors go on straight."""
        assert wall.insert is not None
        z = np.atleast_1d(np.asarray(z, dtype=float))
        sections = [section for section in wall.sections if section.length] or wall.sections
        inside = np.clip(z, sections[0].start, sections[-1].end)
        owner = np.searchsorted([section.start for section in sections], inside, "right") - 1
        slope, resistivity, roughness = np.zeros((3, z.size))
        for index in np.unique(owner).tolist():
            section, own = sections[index], owner == index
            slope[own] = section.slope(inside[own]) if section.length else 0.0
            resistivity[own], roughness[own] = section.resistivity(inside[own]), section.roughness
        own_metal, radius = wall.insert.conductivity, wall.radius_at(z)
        of_insert = np.full(z.size, 1 / own_metal) if own_metal else resistivity
        return cls(
            z=z,
            slot_count=wall.insert.slots.count if wall.insert.slots else 0,
            wall_radius=radius,
            shapes=_shapes(wall.insert, inside, radius),
            secant=np.hypot(1, slope * (z == inside)),
            root_resistivity=np.sqrt([resistivity, of_insert]),
            roughness=roughness,
        )

    @property
    def insert_radius(self) -> Array:
        return self.shapes[:, 0] * self.wall_radius


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CrossSections:
    """A mode at each of the `points`. `root` is χ there."""

    m: int
    points: CoaxialPoints
    root: Array

    @property
    def cutoff(self) -> Array:
        """κ = χ/a."""
        return self.root / self.points.wall_radius

    @functools.cached_property
    def _functions(self) -> Array:
        return np.ascontiguousarray(
            kernels.radial_functions(self.m, self.root, self.points.shapes).T
        )

    @functools.cached_property
    def _integrals(self) -> tuple[Array, Array, Array]:
        """N of Eq. (X5), and W and U of Eq. (X6) as (conductors, points)."""
        m, chi, kappa, a = self.m, self.root, self.cutoff, self.points.wall_radius
        b, (ratio, depth_over_a, slot_share) = self.points.insert_radius, self.points.shapes.T
        x, phase, at_wall = chi * ratio, chi * depth_over_a, self._functions[kernels.AT_WALL]
        # Eq. (X4): Z_m(x)² and Z_m'(x)², from S with no cancellation.
        s = self._functions[kernels.AT_INSERT] ** 2
        z_squared, slope_squared = s * np.cos(phase) ** 2, s * (slot_share * np.sin(phase)) ** 2
        half_depth, ripple = depth_over_a * a / 2, np.sin(2 * phase) / (4 * kappa)
        d_plus, d_minus = half_depth + ripple, half_depth - ripple
        floors = math.tau * b * slot_share  # n_s l
        in_gap = (chi**2 - m**2) * at_wall**2 - (x**2 - m**2) * z_squared - x**2 * slope_squared
        norm_squared = 1 / (math.pi * in_gap + kappa**2 * floors * s * d_plus)
        on_wall, on_tops = math.tau * a * at_wall**2, (math.tau * b - floors) * z_squared
        sides, secant = 2 * self.points.slot_count * s, self.points.secant
        w = [on_wall * (m / a) ** 2 * secant, on_tops * (m / b) ** 2 + sides * kappa**2 * d_minus]
        u = [on_wall * secant**3, on_tops + floors * s + sides * d_plus]
        norm = np.copysign(np.sqrt(norm_squared), at_wall)
        return norm, norm_squared * np.array(w), norm_squared * kappa**4 * np.array(u)

    def losses(
        self, frequency: float, between: CoaxialPoints | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return ζW and ζU of Eq. (X7), each in a row for the wall and one for the insert.

        At finer points `between` its own, W and U are interpolated. ζ is not, since it may jump.
        """
        (_, w, u), at = self._integrals, between or self.points
        if between is not None:
            w, u = (np.array([np.interp(at.z, self.points.z, row) for row in x]) for x in (w, u))
        zeta = metal_impedance(at.root_resistivity, at.roughness, frequency)
        return zeta * w, zeta * u

    @property
    def bessel_weights(self) -> Array:
        """N A and N B of Eq. (X1), in two rows."""
        return np.asarray(self._integrals[0] * self._functions[[kernels.A, kernels.B]])

    def field(self, order: int, radius: ArrayLike) -> Array:
        """Return N κ Z(κr), in 1/m, at a radius for each point. For order m ∓ s it is Eq. (X9).

        A single point takes any number of radii.
        """
        a, b, x = (
            np.array(each)
            for each in np.broadcast_arrays(
                *self._functions[[kernels.A, kernels.B]], self.cutoff * np.asarray(radius, float)
            )
        )
        norm, _, _ = self._integrals
        return np.asarray(norm * self.cutoff * kernels.cylinder_function(order, a, b, x))


@attrs.frozen(kw_only=True)
class _HollowWall(Wall):
    """The hollow wall in which one mode has the cutoffs that it has in a coaxial one."""

    type_name: ClassVar[str] = "hollow-equivalent"

    equivalent: tuple[Section, ...]

    def outline(self) -> Iterable[Section]:
        return self.equivalent


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CoaxialMode:
    """A TE mode of a wall with an insert, followed along it. `coaxial_mode` makes one.

    It was found at the points `z`, where the wall has the radii `wall_radius` and the mode the
    `roots`. Across a step, several points share one z.
    """

    wall: Wall
    mode: Mode
    z: Array
    wall_radius: Array
    roots: Array
    _shapes: Array

    def on(self, points: CoaxialPoints) -> CrossSections:
        """Return the mode at points that many modes may share."""
        guesses = np.interp(points.z, self.z, self.roots)
        roots = kernels.roots_near(self.mode.m, guesses, points.shapes)
        return CrossSections(m=self.mode.m, points=points, root=roots)

    def at(self, z: ArrayLike) -> CrossSections:
        """Return the mode at any z."""
        return self.on(CoaxialPoints.of(self.wall, z))

    @property
    def cutoffs(self) -> Array:
        """κ at each of its own points, the first and the last of which are the wall's ends."""
        return self.roots / self.wall_radius

    @property
    def is_felt(self) -> NDArray[np.bool_]:
        """Whether the insert moves the root notably, at each of its own points."""
        return abs(self.roots - self.mode.root) > _UNFELT_ROOT_SHIFT

    @functools.cached_property
    def hollow_wall(self) -> Wall:
        """The hollow wall of Eq. (X8), in which the mode has the same cutoff at every z."""
        return _HollowWall(equivalent=tuple(self._hollow_sections()))

    def _hollow_sections(self) -> Iterator[Section]:
        hollow_radii, first = (self.mode.root / self.cutoffs).tolist(), 0
        for section in self.wall.sections:
            is_end = (self.z == section.end) & (self.wall_radius == section.end_radius)
            last = first + 1 + int(is_end[first + 1 :].argmax())
            own = slice(first, last + 1)
            # Where the mode does not feel the insert, or nothing varies, a cone stays one.
            is_cone = section.curve is None and np.ptp(self.roots[own]) < _ROUND_OFF
            curve = functools.partial(self._hollow_radius, section, own)
            yield Section(
                start=section.start,
                end=section.end,
                start_radius=hollow_radii[first],
                end_radius=hollow_radii[last],
                curve=None if is_cone or not section.length else curve,
            )
            first = last

    def _hollow_radius(self, section: Section, own: slice, z: Array) -> Array:
        assert self.wall.insert is not None
        flat = z.ravel()
        radius, guesses = section.radius(flat), np.interp(flat, self.z[own], self.roots[own])
        roots = kernels.roots_near(self.mode.m, guesses, _shapes(self.wall.insert, flat, radius))
        return np.asarray(radius * self.mode.root / roots).reshape(z.shape)

    @functools.cached_property
    def usual_name(self) -> Mode:
        """The mode's name, unless slots give a neighbour's name this root too, and more nearly.

        A slotted guide can have fewer roots than the hollow one. A list of modes takes only those
        that have their usual name, so that it holds none twice.
        """
        row, m, n = int(self._shapes[:, 0].argmin()), self.mode.m, self.mode.n
        root, shape = float(self.roots[row]), self._shapes[row]
        other = Mode("TE", m, max(n + (1 if root > self.mode.root else -1), 1))
        if not shape[2] or abs(other.root - root) >= abs(self.mode.root - root):
            return self.mode
        is_same = math.isclose(kernels.named_root(m, other.n, other.root, shape), root)
        return coaxial_mode(self.wall, other).usual_name if is_same else self.mode

    def warnings(self, frequency: float) -> list[str]:
        """Warn where one mode, or a surface impedance in place of the slots, is not enough."""
        warnings = [*self._root_warnings(), *self._slot_warnings(frequency)]
        warnings += self._end_warnings(frequency)
        if self.wall.insert and (metal := self.wall.insert.conductivity):
            rod = attrs.evolve(self.wall.sections[0], end=math.inf, conductivity=metal)
            warnings += impedance_warnings([attrs.evolve(rod, end_conductivity=None)], frequency)
        if self.usual_name != self.mode:
            warnings.append(
                f"With these slots, {self.mode} and {self.usual_name} name the same mode: its root "
                "is the nearest to both of theirs in the hollow guide."
            )
        return warnings

    def _root_warnings(self) -> Iterator[str]:
        jumps = np.flatnonzero(abs(np.diff(self.roots)) > _MAX_ROOT_STEP)
        crowded = kernels.first_crowded(self.mode.m, self.roots, self._shapes, _LEAST_ROOT_DISTANCE)
        if jumps.size or crowded >= 0:
            trouble = "cannot be followed" if jumps.size else "comes close to another"
            yield gyro.Alarm(
                f"One mode is not enough for this insert: the root of {self.mode} {trouble} at "
                f"{_z_text(self.z[jumps[0] if jumps.size else crowded])}, so the two may exchange "
                "power, which is not modelled. Change the insert's radius or the slots' depth."
            )
        rises = abs(np.diff(self._shapes[:, 0] * self.wall_radius))
        angles = np.arctan2(rises, np.maximum(np.diff(self.z), 1e-9))
        is_strong = abs(self.roots[1:] - self.mode.root) > _STRONG_ROOT_SHIFT
        too_steep = angles > np.where(is_strong, _STEEPEST_INSERT + 1e-3, _STEEPEST_ONE_MODE)
        if too_steep.any():
            steepest = int((angles * too_steep).argmax())
            yield (
                f"The insert slopes at {math.degrees(angles[steepest]):.2g}° at "
                f"{_z_text(self.z[steepest])}, which converts {self.mode} into other modes. That "
                "is not modelled, and may put the diffractive Q out by 5 % or more."
            )

    def _end_warnings(self, frequency: float) -> Iterator[str]:
        assert self.wall.insert is not None
        rows, length = self.wall.insert.corners, self.z[-1] - self.z[0]
        if rows and rows[-1] - rows[0] > _MOST_WALL_LENGTHS * length:
            yield gyro.Alarm(
                f"The insert's rows span {format_quantity(rows[-1] - rows[0], 'm')}, and the wall "
                f"only {format_quantity(length, 'm')}. Check the unit of their z."
            )
        passes_input = math.tau * frequency / SPEED_OF_LIGHT > self.cutoffs[0]
        if self.is_felt[-1] or (self.is_felt[0] and passes_input):
            end = "last" if self.is_felt[-1] else "first"
            yield gyro.Note(
                f"{self.mode} still feels the insert at the wall's {end} point. The insert's end, "
                "which would reflect and convert it, is not modelled: a later stage or a load "
                "takes it as the hollow guide's mode."
            )

    def _slot_warnings(self, frequency: float) -> Iterator[str]:
        assert self.wall.insert is not None
        if (slots := self.wall.insert.slots) is None:
            return
        circumference = math.tau * float(self.wall.insert.radius_at(self.z).max())
        needed = max(2 * self.mode.m, math.ceil(2 * circumference * frequency / SPEED_OF_LIGHT))
        if slots.count < needed:
            yield gyro.Alarm(
                f"The insert's {slots.count} slots are too few to act as a uniform surface on "
                f"{self.mode}, as the model takes them to. That needs {needed}: at least twice the "
                "azimuthal index, and no more than half a wavelength apart."
            )


@functools.lru_cache(maxsize=8)
def _first_points(sections: tuple[Section, ...]) -> tuple[Array, Array]:
    """Return z and the wall's radius at the points through which a root is first followed."""
    length = sections[-1].end - sections[0].start
    z, radii = [[sections[0].start]], [[sections[0].start_radius]]
    for section in sections:
        count = math.ceil(_TRACK_POINTS * section.length / length) if section.length else 1
        inner = np.linspace(section.start, section.end, count + 1)[1:-1]
        z.append([*inner, section.end])
        radii.append([*(section.radius(inner) if inner.size else ()), section.end_radius])
    return np.concatenate(z), np.concatenate(radii)


def coaxial_mode(wall: Wall, mode: Mode) -> CoaxialMode:
    """Return a TE mode of a wall with an insert. It is named where b/a is least."""
    followed = _followed_modes(wall.sections, wall.insert)
    if mode not in followed:
        followed[mode] = _follow(wall, mode)
    return followed[mode]


@functools.lru_cache(maxsize=8)
def _followed_modes(sections: tuple[Section, ...], insert: Insert) -> dict[Mode, CoaxialMode]:
    """Return the modes found so far in one of the last few walls."""
    return {}


def _follow(wall: Wall, mode: Mode) -> CoaxialMode:
    assert wall.insert is not None
    z, radii = _first_points(wall.sections)
    for halvings in range(_MAX_HALVINGS + 1):
        shapes = _shapes(wall.insert, z, radii)
        start = int(shapes[:, 0].argmin())
        root = kernels.named_root(mode.m, mode.n, mode.root, shapes[start])
        roots = kernels.follow_root(mode.m, root, start, shapes) if root > 0 else z * math.nan
        if np.isnan(roots).any():
            raise gyro.SolverError(
                f"the root of {mode} is lost along the insert. Check the insert's radius and its "
                "slots, and their units"
            )
        long = np.flatnonzero(abs(np.diff(roots)) > _MAX_ROOT_STEP)
        if not long.size or halvings == _MAX_HALVINGS:
            break
        middles = (z[long] + z[long + 1]) / 2
        is_step = z[long] == z[long + 1]
        between = np.where(is_step, (radii[long] + radii[long + 1]) / 2, wall.radius_at(middles))
        z, radii = np.insert(z, long + 1, middles), np.insert(radii, long + 1, between)
    return CoaxialMode(wall=wall, mode=mode, z=z, wall_radius=radii, roots=roots, shapes=shapes)


def hollow_equivalent(wall: Wall, mode: Mode) -> Wall:
    """Return a hollow wall in which a TE mode has the same cutoffs: `wall`, if it has no insert."""
    return wall if wall.insert is None else coaxial_mode(wall, mode).hollow_wall


def usual_name(wall: Wall, mode: Mode) -> Mode:
    """Return the name under which lists hold a TE mode. Only slots can give it a second one."""
    return mode if wall.insert is None else coaxial_mode(wall, mode).usual_name


def insert_warnings(wall: Wall, mode: Mode, frequency: float) -> list[str]:
    """Warn where a wall's insert, if it has one, leaves the range of the model for this mode."""
    return [] if wall.insert is None else coaxial_mode(wall, mode).warnings(frequency)
