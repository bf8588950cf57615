"""The report's maps of the beam's intensity, and its chart of where the power goes.

Each map shows the field of one mirror's current alone. Its extent comes from the ray-optics sizes
or the measured widths, with a margin chosen to show the beam and its first side lobes.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Map, Mark, Plot
from gyro.numerics import Array
from gyro.units import SHARE, format_quantity
from gyro_antenna._beam_quality import FieldPlane
from gyro_antenna._mirrors import EllipticMirror
from gyro_antenna._radiation import SymmetricCurrent, X, Y, Z, intensity, length_text
from gyro_antenna._report.layout import X_AXIS, Y_AXIS, Z_AXIS, side_curve
from gyro_antenna._report.map_currents import MapCurrents
from gyro_antenna._stair_cut import SolvedAntenna

# Points along a side of a map, and along y. Both are odd, so that one point lies in the middle.
_POINTS, _Y_POINTS = 101, 61
_RELATIVE_INTENSITY = Axis("Intensity of Ey, over its peak", limits=(0, 1))
_CONTOUR_LEVELS = (0.25, 0.5, 0.75)
_CONTOUR_CAPTION = "Contours are at 0.25, 0.5 and 0.75 of the peak."
_NOT_CONVERGED = " The mirror is sampled coarsely, so lobes outside the beam may be false."


def _intensity_in_symmetry_plane(mirror: MapCurrents, x: Array, z: Array) -> tuple[Array, bool]:
    """Return the intensity in y = 0, with shape (x, z), and whether it has converged."""
    points = x[:, None, None] * X + z[:, None] * Z
    return mirror.intensity(SymmetricCurrent.e_y_in_symmetry_plane, points)


def _intensity_across_beam(
    mirror: MapCurrents, line: Array, y_half_width: float
) -> tuple[Array, Array, bool]:
    """Return y, the intensity as (y, line) and its convergence, on the plane along y and a line."""
    y = np.linspace(-y_half_width, y_half_width, _Y_POINTS)
    # The intensity is even in y, so only y ≥ 0 is computed.
    points = line + y[_Y_POINTS // 2 :, None, None] * Y
    half, converged = mirror.intensity(SymmetricCurrent.e_y, points)
    return y, np.concatenate([half[:0:-1], half]), converged


def _relative_map(caption: str, values: Array, converged: bool, **map_keys: object) -> Map:
    return Map(
        colour=_RELATIVE_INTENSITY,
        values=values / np.max(values, where=np.isfinite(values), initial=1e-300),
        contours=_CONTOUR_LEVELS,
        caption=f"{caption} {_CONTOUR_CAPTION}{'' if converged else _NOT_CONVERGED}",
        **map_keys,  # type: ignore[arg-type]
    )


@attrs.frozen
class _BeamMaps:
    """Draws the fields of the currents on `mirrors`."""

    solved: SolvedAntenna
    mirrors: Sequence[MapCurrents]

    def _ray_optics_beam(self, x: Array) -> Array:
        """Return the z of the first mirror's central ray and two half-power borders, as (3, x)."""
        guide, mirror = self.solved.design.guide, self.solved.design.first_mirror
        assert mirror
        sin_alpha, _, cos_alpha = guide.reflected_direction
        paths = (x + 2 * mirror.vertex_distance) / sin_alpha
        half_widths = np.array([guide.beam_width_h_after(path) for path in paths]) / (2 * sin_alpha)
        return paths * cos_alpha + np.outer([0, -1, 1], half_widths)

    def first_mirror_beam(self) -> Iterator[Map]:
        """Draw the first mirror's beam from the side, and across an ellipse's line focus."""
        design = self.solved.design
        mirror, spot_width_e = design.first_mirror, design.rules.spot_width_e
        assert mirror
        max_x = max(1.2 * self.solved.plane.centre[0], 4 * mirror.vertex_distance)
        if isinstance(mirror, EllipticMirror):
            max_x = 1.4 * max(mirror.focal_separation, mirror.vertex_distance)
        x = np.linspace(design.guide.radius, max_x, _POINTS)
        rays_z = self._ray_optics_beam(x)
        z = np.linspace(rays_z.min(), rays_z.max(), _POINTS + 30)
        values, converged = _intensity_in_symmetry_plane(self.mirrors[0], x, z)
        ends = [0, -1]
        central_ray, *borders = rays_z[:, ends]
        curves = [Curve("Central ray", central_ray, x[ends], "thin")]
        curves += [Curve("Borders by ray optics", border, x[ends], "dashed") for border in borders]
        yield _relative_map(
            f"The field of the {mirror.name} alone, in y = 0.",
            values,
            converged,
            name="first_mirror_beam",
            title=f"The beam from the {mirror.name}, in the plane of symmetry",
            x=Z_AXIS,
            y=X_AXIS,
            xs=z,
            ys=x,
            curves=curves,
            to_scale=True,
        )
        if spot_width_e is not None:
            brightest = int(np.argmax(np.nan_to_num(values).max(axis=1)))
            yield self._line_focus(float(x[brightest]), rays_z[:, brightest], spot_width_e)

    def _line_focus(self, x: float, rays_z: Array, spot_width_e: float) -> Map:
        central_z, _, border_z = rays_z
        z = central_z + (border_z - central_z) * np.linspace(-1.5, 1.5, _POINTS)
        line = x * X + z[:, None] * Z
        y, values, converged = _intensity_across_beam(self.mirrors[0], line, 2.5 * spot_width_e)
        return _relative_map(
            "The field of the ellipse alone, near where it is brightest.",
            values,
            converged,
            name="line_focus",
            title=f"The ellipse's line focus, in the plane x = {length_text(x)}",
            x=Z_AXIS,
            y=Y_AXIS,
            xs=z,
            ys=y,
        )

    def focal_region(self) -> Map:
        """Draw the parabola's beam round its focus, from the side."""
        design, brightest = self.solved.design, self.solved.beam.brightest_point
        focus, width = design.rules.focus, design.rules.spot_width_h
        assert focus is not None and width is not None
        focal_distance = math.dist(focus, design.output_ray.start)
        depth_of_focus = 4 * width**2 / design.guide.wavelength
        half_size = max(4 * width, min(0.6 * focal_distance, depth_of_focus))
        offsets = np.linspace(-half_size, half_size, _POINTS)
        x, z = focus[0] + offsets, focus[2] + offsets
        curves = [side_curve("Focus of the rays", focus[None], "points")]
        if brightest is not None and np.abs(brightest - focus).max() < half_size:
            curves.append(side_curve("Brightest point", brightest[None], "points"))
        return _relative_map(
            "The field of the parabola alone, in y = 0.",
            *_intensity_in_symmetry_plane(self.mirrors[-1], x, z),
            name="focal_region",
            title="The focused beam, in the plane of symmetry",
            x=Z_AXIS,
            y=X_AXIS,
            xs=z,
            ys=x,
            curves=curves,
            to_scale=True,
        )

    def spot(self) -> Iterator[Figure]:
        """Draw the beam in the measuring plane, and its profiles through the peak."""
        plane, spot = self.solved.plane, self.solved.beam.spot
        offsets = 2.5 * spot.width_h * np.linspace(-1, 1, _POINTS)
        line = plane.at(spot.peak_u + offsets)
        y, values, converged = _intensity_across_beam(self.mirrors[-1], line, 2.5 * spot.width_e)
        widths = f"{length_text(spot.width_e)} (E) by {length_text(spot.width_h)} (H)"
        u_is_z = plane.u_axis is Z
        yield _relative_map(
            f"The half-power widths are {widths}.",
            values,
            converged,
            name="spot",
            title="The beam in the measuring plane",
            x=Z_AXIS if u_is_z else Axis("From the central ray, in y = 0", "m"),
            y=Y_AXIS,
            xs=spot.peak_u + offsets + (plane.centre[2] if u_is_z else 0),
            ys=y,
            to_scale=1 / 3 < spot.width_e / spot.width_h < 3,
        )
        # The peak is the one on y = 0, as in the metrics, even if the beam has a higher one.
        relative = values / spot.peak_intensity
        yield Plot(
            name="spot_profiles",
            title="Cuts through the peak",
            x=Axis("From the peak", "m"),
            y=Axis(_RELATIVE_INTENSITY.label),
            curves=[
                Curve("E: along y", y, relative[:, _POINTS // 2]),
                Curve("H: in the plane of symmetry", offsets, relative[_Y_POINTS // 2]),
            ],
            marks=[Mark("Half power", y=0.5)],
            compare=True,
        )


def _field_plane_map(solved: SolvedAntenna, number: int, plane: FieldPlane) -> Map:
    """Draw the intensity on one of the spec's `field_planes`."""
    (x, xs), (y, ys) = plane.axes()
    values = intensity(solved.field_on(plane)).sum(axis=2)
    peak = float(np.max(values, where=np.isfinite(values), initial=0))
    return Map(
        name=f"plane_{number}",
        title=f"Plane {number}, through ({', '.join(map(length_text, plane.center))})",
        x=x,
        y=y,
        colour=Axis("Intensity, all polarisations", "W/m^2"),
        xs=xs,
        ys=ys,
        values=values,
        contours=[peak / 2] if peak else [],
        to_scale=1 / 5 < plane.size[0] / plane.size[1] < 5,
        caption=f"The field of the {solved.design.mirrors[-1].name} alone, for "
        f"{format_quantity(solved.guide_power, 'W')} in the guide. The contour is at half of the "
        "plane's peak. Points within a wavelength of the mirror are blank.",
    )


def beam_figures(solved: SolvedAntenna, field_planes: Sequence[FieldPlane]) -> Iterator[Figure]:
    """Return the maps of the beam, and the chart of where the power goes."""
    maps = _BeamMaps(solved, [MapCurrents(solved, i) for i in range(len(solved.beam.mirrors))])
    yield from maps.spot()
    if solved.design.parabola:
        yield maps.focal_region()
    yield from maps.first_mirror_beam()
    for number, plane in enumerate(field_planes, 1):
        yield _field_plane_map(solved, number, plane)
    shares = solved.power_shares()
    yield Bars(
        name="antenna_power",
        title="Where the power goes",
        axis=Axis("Share of the incident power", SHARE),
        labels=list(shares),
        values=list(shares.values()),
        caption="The beam delivered is all that falls on the last mirror, side lobes included.",
    )
