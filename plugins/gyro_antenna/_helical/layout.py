"""From a spec to the wall, the mirrors and the window (docs/theory/launcher.md), in metres.

Everything here is wound toward +φ. A launcher for the other rotation is solved as its mirror
image, and `y_sign` turns the results back.
"""

import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna import launcher as keys
from gyro_antenna._beam_quality import RoundWindow
from gyro_antenna._helical.rays import Rays
from gyro_antenna._helical.wall import LauncherWall
from gyro_antenna._mirrors import (
    PROFILE_POINTS,
    Height,
    Paraboloid,
    QuasiParabolicMirror,
    ShapedMirror,
    Surface,
    axial_profile,
)
from gyro_antenna._radiation import length_text
from gyro_antenna._shapes import HeightTable
from gyro_waveguide import CircularModes, Mode

# The usual layout. All are empirical: the beam clears each part, and the mirrors catch it.
# Places along x, in units of the distance S in which a ray rises by one cut length.
_FOCAL_LENGTH, _MIRROR_X, _WINDOW_X = 0.65, (1.0, -1.3), 2.3
# The first mirror's half angle over ψ, and its ends from the central ray, in cut lengths.
_FAN, _FIRST_MIRROR_ENDS = 1.2, (-1.0, 1.4)
# The second mirror's length in cut lengths, and the third's sides in beam radii.
_SECOND_MIRROR_LENGTH, _THIRD_MIRROR_SIDE = 2.4, 5.0
# The width of the launcher's last reflection over the radius of its Gaussian beam.
_WIDTH_PER_RADIUS = {"dimpled": 3, "plain": 2}
# A relief deeper than this share of the radius is a slip of units, and no dimple.
_MAX_RELATIVE_RELIEF = 0.2


@attrs.frozen(kw_only=True, eq=False)
class MirrorLine:
    """The mirrors and the window, and the corners of the central ray from the cut to the window.

    `beam_radii` are the rule's H radii of the beam at each corner, and `rule_focal_lengths` its
    [H, E] for the two shaped mirrors.
    """

    quasi_parabola: QuasiParabolicMirror
    shaped: tuple[ShapedMirror, ...]
    window: RoundWindow
    central_ray: Array
    beam_radii: Array
    rule_focal_lengths: Array

    @property
    def mirrors(self) -> tuple[Surface, ...]:
        return (self.quasi_parabola, *self.shaped)


@attrs.frozen(kw_only=True, eq=False)
class Layout:
    """A launcher as built, and the wave that it is fed.

    `incident` are that wave's rays at z = 0. `design` are the rays, at the cut's start, for which
    the layout is made.
    """

    wall: LauncherWall
    conductivity: float | None
    incident: Rays
    design: Rays
    rotation: str
    line: MirrorLine | None

    @property
    def at_cut(self) -> Rays:
        """The incident wave's rays at the cut's start."""
        radius = self.wall.radius + self.wall.slope * self.wall.cut_start
        return attrs.evolve(self.incident, radius=radius)

    @property
    def y_sign(self) -> int:
        return 1 if self.rotation == "co" else -1

    def metal_profiles(self) -> dict[str, tuple[Array, Array]]:
        """Return z and the radius of each part's points, which the electron beam must clear."""
        z, sides = np.linspace(0, self.wall.tip, PROFILE_POINTS), np.linspace(-1, 1, PROFILE_POINTS)
        profiles = {"the launcher's wall": (z, self.wall.cone(z) - self.wall.relief_depth)}
        for mirror in self.line.mirrors if self.line else ():
            profiles[mirror.name] = axial_profile(mirror.patch(sides, sides)[0])
        return profiles


def lay_out(launcher: keys.HelicalLauncher, modes: CircularModes, frequency: float) -> Layout:
    """Fill in what the spec leaves out, or refuse a launcher that cannot work."""
    mode, rotation = modes.main, _rotation(launcher, modes)
    keys.require_rotating(mode, "modes")
    mode.require_propagating(launcher.radius, frequency)
    if launcher.cut is None or launcher.cut.start is None:
        raise gyro.InputError(
            "say where the cut starts, as in `cut: {start: 100 mm}`", "geometry.cut"
        )
    cut_radius = launcher.radius + launcher.slope * launcher.cut.start
    _require_no_cutoff(mode, frequency, cut_radius)
    design = design_rays(launcher, mode, frequency, launcher.design_radius or cut_radius)
    wall = LauncherWall(
        radius=launcher.radius,
        slope=launcher.slope,
        cut_start=launcher.cut.start,
        cut_length=launcher.cut.length or design.cut_length,
        helices=launcher.perturbations or (),
        table=oriented(launcher.table, rotation) if launcher.table else None,
    )
    _require_no_cutoff(mode, frequency, wall.radius + wall.slope * wall.tip)
    _require_sound_relief(wall)
    return Layout(
        wall=wall,
        conductivity=launcher.conductivity,
        incident=Rays(mode, frequency, launcher.radius),
        design=design,
        rotation=rotation,
        line=_mirror_line(launcher, wall, design, rotation) if launcher.window else None,
    )


def design_rays(
    launcher: keys.HelicalLauncher, mode: Mode, frequency: float, radius: float
) -> Rays:
    """Return the rays for which the launcher is laid out, given the wave that it is fed."""
    rays = Rays(launcher.design_mode or mode, launcher.design_frequency or frequency, radius)
    if rays.frequency <= rays.mode.cutoff_frequency(radius):
        raise gyro.InputError(
            f"the layout is for {rays.mode}, which is cut off at its frequency in a radius of "
            f"{length_text(radius)}. Check design_mode, design_frequency and design_radius",
            "geometry",
        )
    return rays


def oriented(table: HeightTable, rotation: str) -> HeightTable:
    """Turn a table of the part as built into that of the part wound toward +φ, or back."""
    return table if rotation == "co" else table.mirror_image()


def _rotation(launcher: keys.HelicalLauncher, modes: CircularModes) -> str:
    # A finished design is hardware, which cannot turn into its mirror image to suit the wave.
    is_finished = launcher.design_mode or launcher.table
    wound = launcher.rotation or ("co" if is_finished else modes.rotation or "co")
    if modes.rotation not in (None, wound):
        raise gyro.InputError(
            f"the launcher is wound for a {wound}-rotating wave, but it is fed a "
            f"{modes.rotation}-rotating one, which would leave as stray radiation. Write "
            f"`rotation: {modes.rotation}`, and design any tables for that rotation",
            "geometry.rotation",
        )
    return wound


def _require_no_cutoff(mode: Mode, frequency: float, radius: float) -> None:
    if radius <= 0 or frequency <= mode.cutoff_frequency(radius):
        raise gyro.InputError(
            f"the wall narrows to {length_text(radius)}, where {mode} is cut off. Raise the slope",
            "geometry.slope",
        )


def _require_sound_relief(wall: LauncherWall) -> None:
    depths = {"perturbations": sum(abs(helix.amplitude) for helix in wall.helices)}
    if wall.table:
        depths["relief"], z = float(abs(wall.table.heights).max()), wall.table.second
        if z[0] > 0 or z[-1] < wall.tip * (1 - 1e-6):
            raise gyro.InputError(
                f"the table runs from z = {length_text(z[0])} to {length_text(z[-1])}, but the "
                f"wall from 0 to {length_text(wall.tip)}. Extend it, or check the cut",
                "geometry.relief",
            )
    for name, depth in depths.items():
        if depth > _MAX_RELATIVE_RELIEF * wall.radius:
            raise gyro.InputError(
                f"a relief of {length_text(depth)} is too deep for a radius of "
                f"{length_text(wall.radius)}; check its unit. Dimples are tens of microns deep",
                f"geometry.{name}",
            )


def _quasi_parabola(
    stated: keys.QuasiParabola, wall: LauncherWall, rays: Rays
) -> tuple[QuasiParabolicMirror, float]:
    """Return the first mirror, and the z at which the central ray meets it."""
    tangent = math.tan(rays.beam_angle)
    focal_length = stated.focal_length or _FOCAL_LENGTH * rays.cut_length * tangent
    z = wall.cut_start + wall.cut_length / 2 + focal_length / tangent
    z = z if stated.z is None else stated.z
    low, high = (z + end * rays.cut_length for end in _FIRST_MIRROR_ENDS)
    mirror = QuasiParabolicMirror(
        focal_length=focal_length,
        caustic_radius=rays.caustic_radius,
        half_angle=stated.half_angle or min(_FAN * rays.half_bounce_angle, math.pi / 2),
        z_range=stated.z_range or (low, high),
    )
    (section,), (normals,) = mirror.patch(np.zeros(1), np.linspace(-1, 1, 65))
    outermost = max(wall.radius, wall.radius + wall.slope * wall.tip)
    if np.hypot(*section.T[:2]).min() <= outermost or normals[:, 0].min() <= 0:
        raise gyro.InputError(
            f"with a focal length of {length_text(focal_length)} the quasi-parabola cuts into the "
            "launcher. State a longer one",
            "geometry.quasi_parabola",
        )
    return mirror, z


def _mirror_line(
    launcher: keys.HelicalLauncher, wall: LauncherWall, rays: Rays, rotation: str
) -> MirrorLine:
    assert launcher.window
    first, z1 = _quasi_parabola(launcher.quasi_parabola or keys.QuasiParabola(), wall, rays)
    stated, tangent = launcher.mirrors or (keys.Mirror(), keys.Mirror()), math.tan(rays.beam_angle)
    x1, stated_x = -first.focal_length, [*(mirror.x for mirror in stated), launcher.window.x]
    x2, x3, x_window = (
        usual * rays.cut_length * tangent if x is None else x
        for x, usual in zip(stated_x, (*_MIRROR_X, _WINDOW_X), strict=True)
    )
    for holds, rule, key in (
        (
            x2 > rays.radius,
            f"be above the guide's radius, {length_text(rays.radius)}",
            "mirrors[0]",
        ),
        (x3 < x2, f"be below the second mirror's, {length_text(x2)}", "mirrors[1]"),
        (x_window > x3, f"be above the third mirror's, {length_text(x3)}", "window"),
    ):
        if not holds:
            raise gyro.InputError(f"the beam zigzags, so this x must {rule}", f"geometry.{key}.x")
    z2 = z1 + (x2 - x1) / tangent  # Eq. (L5)
    z3 = z2 + (x2 - x3) / tangent
    corners = (0, z1 + x1 / tangent), (x1, z1), (x2, z2), (x3, z3), (x_window, z3)
    ray = np.array([[x, rays.caustic_radius, z] for x, z in corners])
    legs = np.linalg.norm(np.diff(ray, axis=0), axis=1)
    powers, radii = _focusing_rule(rays, wall, first, legs, launcher.window.waist)
    directions, side = np.diff(ray, axis=0) / legs[:, None], _THIRD_MIRROR_SIDE * radii[3]
    sizes = (_SECOND_MIRROR_LENGTH * rays.cut_length, first.size[1]), (side, side)
    shaped = []
    for index, mirror in enumerate(stated):
        turn = directions[index + 2] - directions[index + 1]
        normal = turn / np.linalg.norm(turn)
        cosine = float(normal @ directions[index + 2])
        power_h, power_e = (
            1 / np.array(mirror.focal_lengths) if mirror.focal_lengths else powers[index]
        )
        height: Height = Paraboloid(power_h * cosine / 2, power_e / (2 * cosine))  # Eq. (L6)
        size = mirror.size or sizes[index]
        if mirror.table:
            height = oriented(mirror.table, rotation)
            size = float(np.ptp(mirror.table.first)), float(np.ptp(mirror.table.second))
        shaped.append(
            ShapedMirror(
                name=f"mirror {index + 2}",
                centre=ray[index + 2],
                normal=normal,
                cos_incidence=cosine,
                size=size,
                height=height,
            )
        )
    return MirrorLine(
        quasi_parabola=first,
        shaped=tuple(shaped),
        window=RoundWindow(
            centre=ray[-1], radius=launcher.window.radius, waist=launcher.window.waist
        ),
        central_ray=ray,
        beam_radii=radii,
        rule_focal_lengths=1 / powers,
    )


def _focusing_rule(
    rays: Rays, wall: LauncherWall, first: QuasiParabolicMirror, legs: Array, waist: float
) -> tuple[Array, Array]:
    """Match the launcher's Gaussian beam to the window's with two thin lenses: Eq. (L7).

    Return 1/f as (mirror, [H, E]), and the beam's H radius at each corner of the central ray.
    """
    wavelength, (to_first, to_second, between, to_window) = rays.wavelength, legs

    def radius(q: Array) -> Array:
        return np.sqrt(-wavelength / (math.pi * (1 / q).imag))

    widths = np.array(
        [
            math.sin(rays.beam_angle) * rays.cut_length,
            2 * rays.half_bounce_angle * first.focal_length,
        ]
    )
    launched = widths / _WIDTH_PER_RADIUS["dimpled" if wall.is_dimpled else "plain"]
    # The H waist lies at the cut, and the E waist on the first mirror.
    q1 = 1j * math.pi * launched**2 / wavelength + [to_first, 0]
    q2, q3 = q1 + to_second, np.array(1j * math.pi * waist**2 / wavelength - to_window)
    w2, w3 = radius(q2), radius(q3)
    diffraction = wavelength * between / (math.pi * w2**2)
    second = (1 / q2).real + (1 - np.sqrt(np.maximum((w3 / w2) ** 2 - diffraction**2, 0))) / between
    third = (1 / (between + 1 / (1 / q2 - second))).real - (1 / q3).real
    return np.array([second, third]), np.array([launched[0], radius(q1)[0], w2[0], w3, waist])
