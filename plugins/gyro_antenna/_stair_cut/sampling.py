"""The numbers of quadrature nodes at each refinement, and their cost (docs/theory/antenna.md).

Cost is counted in pairs of one current element and one observation point, each of which is one
pass through the field kernel's inner loop.
"""

import math

import attrs

import gyro
from gyro_antenna._stair_cut.blockage import clearances
from gyro_antenna._stair_cut.design_rules import Design

# The numbers of nodes across and along each mirror.
MirrorNodes = tuple[tuple[int, int], ...]

# The nodes per wavelength that give a mirror's field in every direction. The integrand's phase
# turns at most twice per wavelength, and a Gauss rule needs π/2 nodes per turn. For observers in
# the beam, the phases of the current and of the path nearly cancel, and far fewer nodes are enough.
_FULL_NODES_PER_WAVELENGTH = 3.2
_FULL_EXTRA_NODES = 10

# The refinements, Eq. (A38): at level i the node counts grow as _GROWTH**i. All are empirical.
_GROWTH = 1.35
_LEVELS = 10
_NODES_PER_WAVELENGTH, _EXTRA_NODES = 0.4, 14
# Without a parabola the measuring window extends far outside the beam, which needs more nodes.
_FIRST_LEVEL_WITHOUT_PARABOLA = 2
# The window and the launcher need refining up to this level, however small the mirrors are.
_MIN_LAST_LEVEL = 6

# Limits on time and memory: for one sampling, on one mirror, and on the size of any part.
_MAX_PAIRS = 2e10
_MAX_NODES = 1_000_000
MAX_WAVELENGTHS = 2000
MAX_KA = 300  # The wavenumber times the guide's radius.
# Mirrors that obstruct each other converge slowly, to metrics that blockage spoils in any case.
# So after this many samplings, they get a lower limit.
_MIN_SAMPLINGS_IF_BLOCKED, _MAX_PAIRS_IF_BLOCKED = 3, 1e9

# About how many points the searches for the peak, the widths and the brightest point evaluate.
_SEARCH_POINTS = 500


@attrs.frozen(kw_only=True)
class Sampling:
    """The nodes on the mirrors, along u and y in the measuring window, and on the launcher."""

    mirror_nodes: MirrorNodes
    window_nodes: tuple[int, int]
    launcher_node_factor: float

    def pairs(self, design: Design) -> float:
        """Estimate the cost of computing and measuring the beam once."""
        guide, factor = design.guide, self.launcher_node_factor
        nodes = [across * along for across, along in self.mirror_nodes]
        ka = guide.wavenumber * guide.radius * factor
        wavelengths = (guide.illuminated_length + design.mirrors[0].extent[1]) / guide.wavelength
        # Each term is sources times observers; symmetry in y halves the observers. The launcher's
        # two are rough fits to the node counts in `launcher`.
        aperture = (ka / 2 + 5) * (ka / 2 + 10) * nodes[0] / 2
        visor = (ka + 100) * (3 * factor * wavelengths + 40) * self.mirror_nodes[0][0] / 2
        between_mirrors = nodes[0] * nodes[1] / 2 if design.parabola else 0
        measurement = nodes[-1] * (math.prod(self.window_nodes) / 2 + _SEARCH_POINTS)
        return aperture + visor + between_mirrors + measurement

    def is_affordable(self, design: Design) -> bool:
        """Return whether this sampling stays within the limits on time and memory."""
        most_nodes = max(across * along for across, along in self.mirror_nodes)
        return most_nodes <= _MAX_NODES and self.pairs(design) <= _MAX_PAIRS


def _mirror_nodes(design: Design, per_wavelength: float, extra: float) -> MirrorNodes:
    per_metre = per_wavelength / design.guide.wavelength
    return tuple(
        (math.ceil(per_metre * arc + extra), math.ceil(per_metre * length + extra))
        for arc, length in (mirror.extent for mirror in design.mirrors)
    )


def full_sampling(design: Design) -> Sampling:
    """Return a sampling that gives the field in every direction, and not in the beam alone."""
    nodes = _mirror_nodes(design, _FULL_NODES_PER_WAVELENGTH, _FULL_EXTRA_NODES)
    return Sampling(mirror_nodes=nodes, window_nodes=(0, 0), launcher_node_factor=1.0)


def scaled_sampling(design: Design, scale: float, oblique_plane: bool) -> Sampling:
    """Return the sampling of Eq. (A38), whose node counts grow with `scale` from 1, the coarsest.

    On a plane oblique to the beam the phase runs fast along u, which then gets twice the nodes.
    """
    window = math.ceil(min(26 * scale, 20 + 16 * scale))
    return Sampling(
        mirror_nodes=_mirror_nodes(design, _NODES_PER_WAVELENGTH * scale, _EXTRA_NODES * scale),
        window_nodes=(2 * window if oblique_plane else window, window),
        launcher_node_factor=scale**0.25,
    )


def refinement_sequence(design: Design, oblique_plane: bool) -> list[Sampling]:
    """Return two or more ever finer samplings, or refuse an antenna that is too large."""
    _require_size_within_limits(design)
    full = full_sampling(design).mirror_nodes
    is_blocked = (clearances(design)["parabola_clearance"] or 0) < 0
    samplings: list[Sampling] = []
    for level in range(0 if design.parabola else _FIRST_LEVEL_WITHOUT_PARABOLA, _LEVELS):
        sampling = scaled_sampling(design, _GROWTH**level, oblique_plane)
        is_wasted = (
            is_blocked
            and len(samplings) >= _MIN_SAMPLINGS_IF_BLOCKED
            and sampling.pairs(design) > _MAX_PAIRS_IF_BLOCKED
        )
        if is_wasted or not sampling.is_affordable(design):
            break
        # Once the previous level resolves every direction, this one is needed only to confirm it.
        previous_is_full = bool(samplings) and _has_at_least(samplings[-1].mirror_nodes, full)
        samplings.append(sampling)
        if level >= _MIN_LAST_LEVEL and previous_is_full:
            break
    if len(samplings) < 2:
        raise gyro.InputError(
            f"the mirrors are too many wavelengths across: physical-optics stops at "
            f"{_MAX_NODES:,} nodes on one, and at {_MAX_PAIRS:.0e} pairs of nodes. Check the "
            "units, make them smaller, or use ray-optics",
            "geometry",
        )
    return samplings


def _has_at_least(nodes: MirrorNodes, needed: MirrorNodes) -> bool:
    return all(
        across >= needed_across and along >= needed_along
        for (across, along), (needed_across, needed_along) in zip(nodes, needed, strict=True)
    )


def _require_size_within_limits(design: Design) -> None:
    guide = design.guide
    # Each part's size in metres, and its limit in wavelengths.
    sizes = {
        "guide's radius": (guide.radius, MAX_KA / (2 * math.pi)),
        "visor": (guide.illuminated_length, MAX_WAVELENGTHS),
        **{mirror.name: (max(mirror.extent), MAX_WAVELENGTHS) for mirror in design.mirrors},
    }
    for name, (size, limit) in sizes.items():
        if size > limit * guide.wavelength:
            raise gyro.InputError(
                f"the {name} measures {size / guide.wavelength:.0f} wavelengths, over the limit of "
                f"{limit:.0f} for physical-optics. Check the units, make it smaller, or use "
                "ray-optics",
                "geometry",
            )


def _field_plane_pairs(design: Design, point_count: int) -> float:
    """Return the cost of the fully sampled field at this many points; infinite if over a limit."""
    full = full_sampling(design)
    if not full.is_affordable(design):
        return math.inf
    return full.pairs(design) + math.prod(full.mirror_nodes[-1]) * point_count


def require_affordable_field_planes(design: Design, point_count: int) -> None:
    """Refuse `field_planes` with so many points in all that they would take too long."""
    if _field_plane_pairs(design, point_count) > _MAX_PAIRS:
        raise gyro.InputError(
            f"these planes would take over {_MAX_PAIRS:.0e} pairs of mirror node and point. Ask "
            "for fewer planes or fewer points, or make the mirrors smaller",
            "solver.field_planes",
        )
