"""Where the antenna stands in its own beam, by ray optics (docs/theory/antenna.md).

Neither solver models blockage, so both report the clearances, in metres, and warn of it.
"""

import math

import gyro
from gyro.units import format_quantity
from gyro_antenna._mirrors import EllipticMirror
from gyro_antenna._radiation import length_text
from gyro_antenna._stair_cut.design_rules import Design

CLEARANCE_METRICS = {
    "visor_clearance": gyro.Metric(
        "m", "How much longer the visor could be before rays from the first mirror hit it."
    ),
    "parabola_clearance": gyro.Metric(
        "m", "How far the parabola stays above the guide and the ellipse's edges, along x."
    ),
}


def clearances(design: Design) -> dict[str, float | None]:
    """Return the two clearances, which are negative where a part is in the way."""
    guide, mirror = design.guide, design.first_mirror
    visor = parabola = None
    if mirror:
        # Eq. (A18): a ray's path to the mirror and back to the visor's edge, seen along z.
        transverse_path = 2 * mirror.vertex_distance - guide.radius
        if isinstance(mirror, EllipticMirror):
            separation = mirror.focal_separation
            transverse_path += separation - math.hypot(separation, guide.radius)
        visor = transverse_path / math.tan(guide.beam_angle) - guide.visor_length
        if design.parabola:
            # x is concave along the cross-section, so it is least at one of the two edges.
            lowest_x = float(design.parabola.outline(2)[:, 0].min())
            parabola = lowest_x - max(mirror.edge_x, guide.radius)
    return {"visor_clearance": visor, "parabola_clearance": parabola}


def blockage_warnings(design: Design) -> list[str]:
    """Return a warning for each way in which the beam is blocked."""
    guide, warnings = design.guide, []
    visor_clearance, parabola_clearance = clearances(design).values()
    if visor_clearance is not None and visor_clearance < 0:
        warnings.append(
            f"Rays from the first mirror hit the visor, and this blockage is not modelled. "
            f"Shorten the visor from {length_text(guide.visor_length)} to "
            f"{length_text(guide.visor_length + visor_clearance)}, or widen the mirror."
        )
    if parabola_clearance is not None and parabola_clearance < 0:
        warnings.append(
            f"The parabola reaches {length_text(-parabola_clearance)} below the top of the guide "
            "or of the ellipse, where it may block the beam, and blockage is not modelled. Make "
            "it smaller, or move it toward the ellipse's focal line by raising focus_x."
        )
    if obstacle := _obstacle_before_focus(design):
        warnings.append(
            f"The beam from the parabola meets the {obstacle} before its focus, and this blockage "
            "is not modelled. Raise focus_x, or shorten the parabola's focal_length."
        )
    if guide.beam_angle + guide.divergence_h / 2 >= math.pi / 2:
        warnings.append(
            f"The beam leaves at {format_quantity(guide.beam_angle, 'rad', digits=3)} and spreads "
            "past 90 deg, back toward the guide, whose blockage is not modelled. Raise the radius "
            "or the frequency, to move away from cutoff."
        )
    return [gyro.Alarm(text) for text in warnings]


def _obstacle_before_focus(design: Design) -> str | None:
    """Return the name of the part that the central ray meets between parabola and focus, if any."""
    if not (design.first_mirror and design.parabola):
        return None
    guide, start, focus = design.guide, design.output_ray.start, design.parabola.focus
    # In the plane y = 0 each part is a line of constant x, over a range of z.
    walls = {
        "guide": (guide.radius, (-math.inf, guide.aperture_z + guide.visor_length)),
        "ellipse": (-design.first_mirror.vertex_distance, design.first_mirror.span),
    }
    for name, (x, (z_start, z_end)) in walls.items():
        if (start[0] - x) * (focus[0] - x) < 0:
            z = start[2] + (focus[2] - start[2]) * (x - start[0]) / (focus[0] - start[0])
            if z_start <= z <= z_end:
                return name
    return None
