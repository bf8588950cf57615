"""The launcher from which a synthesis starts: Eqs. (L19) and (L20) of docs/theory/launcher.md.

A helix of order l couples the incident mode to two satellites, of azimuthal orders m − l and m + l.
Their beat with it bunches the field on the wall. β₋ and β₊ are their axial wavenumbers.
"""

import math

import attrs
import numpy as np

import gyro
from gyro.numerics import Array
from gyro_antenna._helical import Layout, design_rays, lay_out
from gyro_antenna._radiation import gauss_rule, length_text
from gyro_antenna.launcher import Cut, HelicalLauncher, Perturbation, require_rotating
from gyro_waveguide import CircularModes, Mode

# All are empirical. The wall before the cut, in cut lengths; the helices' length, as a share of
# that; and each ramp, as a share of a helix.
_CUT_START, _HELIX_LENGTH, _RAMP = 3, 0.7, 0.25
# The coupling to each satellite, integrated along a helix, in radians.
_COUPLING = 0.8
_PHASE_NODES = 8


def starting_layout(
    launcher: HelicalLauncher, modes: CircularModes, frequency: float, *, keep_wall: bool
) -> Layout:
    """Lay the launcher out. Unless it has its own, it gets a cut and two helices by rule."""
    if not launcher.window:
        raise gyro.InputError(
            "a synthesis needs the beam that it should make; add "
            "`window: {radius: 44 mm, waist: 20 mm}`, with your sizes",
            "geometry",
        )
    cut = launcher.cut or Cut()
    if cut.start is None:
        require_rotating(modes.main, "modes")
        modes.main.require_propagating(launcher.radius, frequency)
        length = design_rays(launcher, modes.main, frequency, launcher.radius).cut_length
        launcher = attrs.evolve(launcher, cut=attrs.evolve(cut, start=_CUT_START * length))
    layout = lay_out(launcher, modes, frequency)
    if keep_wall or layout.wall.is_dimpled:
        return layout
    if layout.wall.cut_start < layout.at_cut.cut_length:
        raise gyro.InputError(
            "dimples need a wall of one cut length or more before the cut, "
            f"{length_text(layout.at_cut.cut_length)}, and do best with three. Move the cut, or "
            "shape the mirrors alone with `wall: fixed`",
            "geometry.cut.start",
        )
    # The first bunches the field along z, and the second round the wall.
    orders = 1, round(math.pi / layout.incident.half_bounce_angle)
    helices = tuple(_starting_helix(layout, order) for order in orders)
    return lay_out(attrs.evolve(launcher, perturbations=helices), modes, frequency)


def _satellites(layout: Layout, order: int) -> tuple[Mode | None, ...]:
    """Return the two modes that a helix feeds, Eq. (L19); None if its n would be under 1."""
    mode = layout.incident.mode
    shift = round(order * layout.incident.half_bounce_angle / math.pi)
    # Past m = 0 the rays pass the axis on its other side, and n is counted from there.
    indices = [(mode.m + side * order, mode.n - side * shift) for side in (-1, 1)]
    indices = [(abs(m), n + min(m, 0)) for m, n in indices]
    return tuple(Mode("TE", m, n) if n >= 1 else None for m, n in indices)


def _starting_helix(layout: Layout, order: int) -> Perturbation:
    wall, rays, satellites = layout.wall, layout.incident, _satellites(layout, order)
    k, narrowest = rays.wavenumber, float(wall.cone(np.array([0, wall.tip])).min())
    for satellite in filter(None, satellites):
        if satellite.root >= k * narrowest:
            raise gyro.InputError(
                f"the dimples would feed {satellite}, which is cut off. Raise the radius well "
                f"above {length_text(satellite.root / k)}",
                "geometry.radius",
            )

    def betas(z: Array) -> tuple[Array, Array, Array]:
        """Return β₋, β and β₊. A missing satellite's is mirrored from the other's."""
        lower, main, upper = (
            np.sqrt(k**2 - ((mode or rays.mode).root / wall.cone(z)) ** 2)
            for mode in (satellites[0], rays.mode, satellites[1])
        )
        return (
            lower if satellites[0] else 2 * main - upper,
            main,
            upper if satellites[1] else 2 * main - lower,
        )

    length = _HELIX_LENGTH * wall.cut_start
    lower, main, upper = betas(np.array(length / 2))
    twist = float(lower - upper) / 2
    # The satellites beat on from the helix's middle to the last reflection before the cut.
    last_bounce = wall.tip - (wall.cut_length + layout.at_cut.bounce_length) / 2
    z, dz = gauss_rule(_PHASE_NODES, length / 2, last_bounce)
    phase = order * rays.half_bounce_angle + twist * length / 2
    phase += float(dz @ (betas(z)[0] - betas(z)[2]) / 2 + math.pi * (lower + upper > 2 * main))
    middle = np.array(wall.cut_start / 2)
    coupling_per_depth = rays.mode.root**2 / (wall.cone(middle) ** 3 * betas(middle)[1])
    return Perturbation(  # Eq. (L20)
        order=order,
        amplitude=float(_COUPLING / (coupling_per_depth * (1 - _RAMP) * length)),
        twist=twist,
        phase=float(phase % (2 * math.pi)),
        length=length,
        ramp=_RAMP * length,
    )
