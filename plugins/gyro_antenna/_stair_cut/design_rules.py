"""The ray-optics design rules of Wada and Nakajima (1992), in metres and radians.

They size and place the visor and the mirrors. "Wada's (3)" is that equation of their paper, and
Eq. (A2) is that of docs/theory/antenna.md. The H plane is the plane of symmetry, y = 0, and an E
width is along y, the beam's polarisation.
"""

import functools
import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna._mirrors import (
    PROFILE_POINTS,
    AxialMirror,
    CollimatingMirror,
    CylindricalMirror,
    EllipticMirror,
    FocusingMirror,
    axial_profile,
)
from gyro_antenna._radiation import length_text
from gyro_antenna.antenna import Ellipse, FirstMirror, Parabola, StairCutAntenna, require_symmetric
from gyro_waveguide import CircularModes, Mode
from gyro_waveguide.constants import SPEED_OF_LIGHT


@attrs.frozen(kw_only=True)
class CutGuide:
    """The guide with its visor, and the rays that leave it.

    `bessel_root` is the mode's χ, a zero of J1.
    """

    radius: float
    wavelength: float
    bessel_root: float
    stated_visor_length: float | None = None

    @functools.cached_property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @functools.cached_property
    def beam_angle(self) -> float:
        """α, between the rays and the axis: Eq. (A1), Wada's (1)."""
        return math.asin(min(1.0, self.bessel_root / (self.wavenumber * self.radius)))

    @property
    def reflected_direction(self) -> Array:
        """The unit vector (sin α, 0, cos α) of the rays in y = 0, after the first mirror."""
        return np.array([math.sin(self.beam_angle), 0, math.cos(self.beam_angle)])

    @property
    def optical_visor_length(self) -> float:
        """L_o, the visor that would reflect every ray without diffraction: Eq. (A2), Wada's (3)."""
        return 2 * self.radius / math.tan(self.beam_angle)

    @property
    def beam_width_h(self) -> float:
        """D_H, the beam's width at the cut, in the H plane: Eq. (A3), Wada's (4)."""
        return 4 * self.radius * math.cos(self.beam_angle)

    @property
    def divergence_h(self) -> float:
        """θ_H, the beam's full half-power angle in the H plane: Eq. (A4), Wada's (5)."""
        return self.wavelength / self.beam_width_h

    @property
    def min_visor_length(self) -> float:
        """L_min, the visor that also reflects the diffracted rays: Eq. (A5), Wada's (7)."""
        return 2 * self.radius / math.tan(self.beam_angle - self.divergence_h / 2)

    @property
    def visor_length(self) -> float:
        """L, the visor as built."""
        return self.stated_visor_length or self.min_visor_length

    @functools.cached_property
    def illuminated_length(self) -> float:
        """The length of visor that the guide's rays reach; the rest is in shadow."""
        return min(self.visor_length, self.optical_visor_length)

    @property
    def aperture_z(self) -> float:
        """z_c, at which the whole pipe ends and the visor starts."""
        return -self.optical_visor_length / 2

    def beam_width_h_after(self, path: float) -> float:
        """Return the H width after this length of path from the cut: Eq. (A6), Wada's (30)."""
        return self.beam_width_h + 2 * path * math.tan(self.divergence_h / 2)


@attrs.frozen(kw_only=True, eq=False)
class RuleValues:
    """What the rules give for the mirrors and the focus, whatever sizes the spec states.

    Each field is the `ray-optics` metric of that name, and is None without the mirror it needs.
    """

    ellipse_z_range: tuple[float, float] | None = None
    ellipse_extra_height: float | None = None
    beam_width_e: float | None = None
    parabola_size: tuple[float, float] | None = None
    focus: Array | None = None
    spot_width_e: float | None = None
    spot_width_h: float | None = None


@attrs.frozen(eq=False)
class Ray:
    """A half line, with a direction of unit length."""

    start: Array
    direction: Array

    def at(self, distance: float) -> Array:
        return self.start + distance * self.direction


@attrs.frozen(kw_only=True, eq=False)
class Design:
    """An antenna at one frequency, as built: with the spec's sizes, or else those of the rules."""

    mode: Mode
    guide: CutGuide
    rules: RuleValues = RuleValues()
    first_mirror: AxialMirror | None = None
    parabola: FocusingMirror | None = None

    @property
    def mirrors(self) -> list[CylindricalMirror]:
        """The mirrors, in the order in which the beam meets them."""
        return [mirror for mirror in (self.first_mirror, self.parabola) if mirror]

    def metal_profiles(self) -> dict[str, tuple[Array, Array]]:
        """Return each part's points as the distance past the pipe's end and the radius."""
        z = np.linspace(0, self.guide.visor_length, PROFILE_POINTS)
        profiles = {"the visor": (z, np.full_like(z, self.guide.radius))}
        for mirror in self.mirrors:
            z, radii = axial_profile(mirror.grid(PROFILE_POINTS, PROFILE_POINTS))
            profiles[f"the {mirror.name}"] = z - self.guide.aperture_z, radii
        return profiles

    @functools.cached_property
    def output_ray(self) -> Ray:
        """The beam's central ray, from where it leaves the last mirror."""
        assert self.first_mirror
        if self.parabola:
            (middle,), _ = self.parabola.cross_section(np.zeros(1))
            focus = self.parabola.focus
            return Ray(middle, (focus - middle) / math.dist(focus, middle))
        vertex_distance = self.first_mirror.vertex_distance
        start = np.array([-vertex_distance, 0, vertex_distance / math.tan(self.guide.beam_angle)])
        return Ray(start, self.guide.reflected_direction)


def design_antenna(antenna: StairCutAntenna, modes: CircularModes, frequency: float) -> Design:
    """Apply the design rules for the strongest mode, or refuse an antenna they do not cover."""
    design = Design(mode=modes.main, guide=_cut_guide(antenna, modes.main, frequency))
    if antenna.vlasov_mirror:
        focal_length = antenna.vlasov_mirror.focal_length
        width = 4 * focal_length  # Wada's (2)
        return _add_first_mirror(design, antenna.vlasov_mirror, focal_length, width)
    if antenna.ellipse:
        design = _add_ellipse(design, antenna.ellipse)
        if antenna.parabola:
            design = _add_parabola(design, antenna.ellipse, antenna.parabola)
    return design


def _cut_guide(antenna: StairCutAntenna, mode: Mode, frequency: float) -> CutGuide:
    require_symmetric(mode)
    mode.require_propagating(antenna.radius, frequency)
    guide = CutGuide(
        radius=antenna.radius,
        wavelength=SPEED_OF_LIGHT / frequency,
        bessel_root=mode.root,
        stated_visor_length=antenna.visor_length,
    )
    if guide.beam_angle <= guide.divergence_h / 2:
        raise gyro.InputError(
            f"{mode} is so near cutoff that its beam spreads by more than its angle to the axis, "
            "and no visor is long enough to reflect it. Raise the radius or the frequency",
            "geometry.radius",
        )
    return guide


def _add_first_mirror(
    design: Design, stated: FirstMirror, vertex_distance: float, width: float
) -> Design:
    """Add the ellipse or the Vlasov mirror, whose full width along y at x = 0 is `width`."""
    guide, radius, half_width = design.guide, design.guide.radius, width / 2
    is_ellipse = isinstance(stated, Ellipse)
    key, size_key = ("ellipse", "width") if is_ellipse else ("vlasov_mirror", "focal_length")
    if vertex_distance <= radius:
        raise gyro.InputError(
            f"the mirror's vertex is {length_text(vertex_distance)} from the axis, inside the "
            f"guide's radius of {length_text(radius)}. Raise its {size_key}",
            f"geometry.{key}.{size_key}",
        )
    alpha, half_divergence = guide.beam_angle, guide.divergence_h / 2
    z_range = (  # Eq. (A10), Wada's (28)
        (vertex_distance - radius) / math.tan(alpha + half_divergence) + guide.aperture_z,
        (half_width + 3 * radius) / math.tan(alpha - half_divergence) + guide.aperture_z,
    )
    # Eq. (A11), Wada's (25) and (26): at this angle into the visor's shadow the field is -10 dB.
    shadow_angle = math.sqrt(
        (half_width - radius) * guide.wavelength * math.sin(alpha) / (8 * radius * half_width)
    )
    extra_height = half_width / math.sin(alpha) * math.tan(shadow_angle)

    edge_x = extra_height if stated.extra_height is None else stated.extra_height
    span = stated.z_range or z_range
    mirror: AxialMirror
    if isinstance(stated, Ellipse):
        separation = stated.focal_separation
        mirror = EllipticMirror(
            span=span, vertex_distance=vertex_distance, edge_x=edge_x, focal_separation=separation
        )
        far_vertex_x = separation + vertex_distance
    else:
        mirror = CollimatingMirror(span=span, vertex_distance=vertex_distance, edge_x=edge_x)
        far_vertex_x = math.inf
    if not -vertex_distance * (1 - 1e-6) < edge_x < far_vertex_x:
        fault, cure = "have no surface", f"above {length_text(-vertex_distance)}"
        if edge_x > 0:
            fault, cure = "close on itself", f"below {length_text(far_vertex_x)}"
        raise gyro.InputError(
            f"with its edges at x = {length_text(edge_x)} the mirror would {fault}. Give an "
            f"extra_height {cure}",
            f"geometry.{key}.extra_height",
        )
    rules = RuleValues(
        ellipse_z_range=z_range, ellipse_extra_height=extra_height, beam_width_e=width
    )
    return attrs.evolve(design, first_mirror=mirror, rules=rules)


def _add_ellipse(design: Design, ellipse: Ellipse) -> Design:
    guide, separation, half_width = design.guide, ellipse.focal_separation, ellipse.width / 2
    semi_major = (half_width + math.hypot(half_width, separation)) / 2  # Eq. (A7)
    design = _add_first_mirror(design, ellipse, semi_major - separation / 2, ellipse.width)
    rules = attrs.evolve(
        design.rules,
        # Eq. (A12): where the central ray meets the second focal line.
        focus=np.array([separation, 0, 2 * semi_major / math.tan(guide.beam_angle)]),
        # Eq. (A13), Wada's (14).
        spot_width_e=separation * guide.wavelength / (ellipse.width * math.sin(guide.beam_angle)),
    )
    return attrs.evolve(design, rules=rules)


def _add_parabola(design: Design, ellipse: Ellipse, parabola: Parabola) -> Design:
    guide, line_focus, spot_width_e = design.guide, design.rules.focus, design.rules.spot_width_e
    assert line_focus is not None and spot_width_e is not None
    sin_alpha, _, cos_alpha = map(float, guide.reflected_direction)
    separation, focal_length = ellipse.focal_separation, parabola.focal_length

    # Eq. (A15). `focal_distance` is Wada's f_q, from the mirror's middle to the focus. It is also
    # how far that middle lies before the ellipse's focal line, along the central ray.
    offset = (separation - parabola.focus_x - 2 * focal_length * sin_alpha) / cos_alpha
    focal_distance = focal_length + offset**2 / (4 * focal_length)
    focus_z = line_focus[2] + offset * sin_alpha - 2 * focal_length * cos_alpha
    focus = np.array([parabola.focus_x, 0, focus_z])

    size = (  # Eq. (A16), Wada's (30) and (33)
        guide.beam_width_h_after(float(line_focus[2]) / cos_alpha - focal_distance),
        spot_width_e + (ellipse.width - spot_width_e) * focal_distance * sin_alpha / separation,
    )
    if min(size) <= 0:
        raise gyro.InputError(
            f"the parabola would stand {length_text(focal_distance)} before the ellipse's focal "
            "line, where there is no beam to size it for. Change its focal_length, or bring "
            "focus_x nearer to the ellipse's focal_separation",
            "geometry.parabola.focal_length",
        )
    width_h, width_e = parabola.size or size
    mirror = FocusingMirror(
        span=(-width_e / 2, width_e / 2),
        focus=focus,
        incident_direction=guide.reflected_direction,
        focal_length=focal_length,
        offset=offset,
        width=width_h,
    )
    spot_width_h = focal_distance * guide.wavelength / size[0]  # Eq. (A17), Wada's (31)
    rules = attrs.evolve(design.rules, focus=focus, parabola_size=size, spot_width_h=spot_width_h)
    return attrs.evolve(design, parabola=mirror, rules=rules)
