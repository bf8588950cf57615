"""Where the electrons that are not reflected land, and the load that they put on the wall.

They are carried adiabatically out of the strong field, and then traced without their charge.
"""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA
from gyro_gun._collector.layout import GAP_REACH, Layout, momentum
from gyro_gun._collector.reflection import Reflection
from gyro_gun._fields import Poisson, Refinement, arc_lengths, points_along, sample, triangulate
from gyro_gun._orbits import ARRIVED, Rays, Tracer, electrostatic

LOAD_WINDOW = 20e-3  # m; the load is a mean over this much of the contour, as the wall spreads heat
_CONTOUR_STEP = LOAD_WINDOW / 100
# Each level's rays, steps in a turn, and triangles across the widest radius. Empirical.
_LEVELS = ((2048, 20, 8), (8192, 24, 13), (32768, 32, 20))
_SWEEP_PHASES = 32  # in half a period; the other half repeats them
# Tracing starts where the field has fallen to this share, unless the beam first comes this near
# to the wall.
_FIELD_SHARE, _WALL_SHARE = 0.1, 0.9
# Multiples of these, modulo 1, fill the unit square evenly: 1/x and 1/x², where x³ = x + 1.
_LATTICE = 0.7548776662466927, 0.5698402909980532
_STRIKE_SHARES = 0.05, 0.95


@attrs.frozen(kw_only=True, eq=False)
class Landing:
    """The rays, all of one `ray_current`: their energies at the body's potential, and their ends.

    A ray that has neither `landed` nor `escaped` past the wall's end has turned back. `launches`
    holds the tracer and the starts of each phase of the sweep, for the figures.
    """

    layout: Layout
    depression: float
    reflection: Reflection
    ray_current: float
    energies: Array
    ends: Array
    landed: BoolArray
    escaped: BoolArray
    potentials: Array
    launches: list[tuple[Tracer, Array]]

    def current(self, rays: BoolArray) -> float:
        return self.ray_current * int(rays.sum())

    @property
    def reflected_current(self) -> float:
        beforehand = self.layout.beam.current * self.reflection.reflected_share(self.depression)
        return beforehand + self.current(~self.landed & ~self.escaped)

    @property
    def on_body(self) -> BoolArray:
        return self.landed & (self.ends[:, 0] < self.layout.gap[1])

    @property
    def recovered(self) -> Array:
        """The power that each ray returns to the supply, in W."""
        retarding = self.depression * self.layout.retarding_share(self.ends[:, 0])
        return self.ray_current * retarding * self.landed

    @property
    def heat(self) -> Array:
        """The power that each ray leaves in the wall, in W."""
        return self.ray_current * self.energies * self.landed - self.recovered

    @functools.cached_property
    def load(self) -> tuple[Array, Array]:
        """Points (z, r) along the contour, and the mean load round each in W/m², Eq. (E21)."""
        from scipy.spatial import KDTree

        contour = self.layout.contour
        points = points_along(contour, np.arange(0, arc_lengths(contour)[-1], _CONTOUR_STEP))
        heat = np.bincount(KDTree(points).query(self.ends)[1], self.heat, len(points))
        window = np.ones(min(round(LOAD_WINDOW / _CONTOUR_STEP), len(points)))
        areas = 2 * math.pi * points[:, 1] * _CONTOUR_STEP
        return points, np.convolve(heat, window, "same") / np.convolve(areas, window, "same")

    @property
    def peak_load(self) -> float:
        return float(self.load[1].max())

    @property
    def strike_range(self) -> list[float] | None:
        """The two z before which 5 % and 95 % of the heat lands."""
        if self.heat.sum() <= 0:
            return None
        order = np.argsort(self.ends[:, 0])
        heat = np.cumsum(self.heat[order])
        return self.ends[order, 0][np.searchsorted(heat / heat[-1], _STRIKE_SHARES)].tolist()

    def difference(self, other: "Landing") -> float:
        """Return the change of the peak load as a share of it, or of the strike over its length."""
        strike, other_strike = self.strike_range, other.strike_range
        if strike is None or other_strike is None:
            return float(strike != other_strike)
        shift = abs(np.subtract(strike, other_strike)).max()
        length = max(strike[1] - strike[0], LOAD_WINDOW)
        return max(abs(other.peak_load / self.peak_load - 1), float(shift / length))


def landings(layout: Layout, reflection: Reflection, depression: float) -> Iterator[Landing]:
    """Yield the landing with ever more rays, on ever finer meshes. Some electron must pass."""
    for level in _LEVELS:
        yield _land(layout, reflection, depression, *level)


def _land(
    layout: Layout, reflection: Reflection, depression: float, count: int, steps: int, cells: int
) -> Landing:
    phases = _SWEEP_PHASES if layout.is_swept else 1
    sweeps = np.cos(math.pi * (np.arange(phases) + 0.5) / phases)
    start = min(_first_plane(layout, sweep) for sweep in sweeps[[0, -1]])
    clear_of_gap = layout.gap[0] - GAP_REACH * float(layout.wall.radius_at(layout.gap[0]))
    entrance = min(start, clear_of_gap) - layout.wall.input_radius / 2
    poisson = _vacuum_field(layout, entrance, depression, cells)
    potentials = electrostatic(poisson.applied)

    energy, p_perp, shares = layout.electrons
    passing = np.flatnonzero(reflection.passes(depression))
    passing = passing[np.argsort(energy[passing])]
    cumulative = np.cumsum(shares[passing])
    chosen = passing[np.searchsorted(cumulative / cumulative[-1], (np.arange(count) + 0.5) / count)]
    ends, arrived, launches = np.empty((count, 2)), np.empty(count, dtype=bool), []
    for phase, sweep in enumerate(sweeps):
        own = np.arange(phase, count, phases)  # so each phase has the whole range of energies
        tracer = Tracer(
            elements=poisson.elements,
            table=layout.table(sweep),
            steps_per_turn=steps,
            exit_plane=layout.contour[-1, 0],
            stop_if_mirrored=False,  # in a weak field the motion along B may reverse for a moment
        )
        lattice = (0.5 + np.outer(phase * len(own) + np.arange(len(own)), _LATTICE)) % 1
        starts = _launch(
            layout, tracer, poisson, start, energy[chosen[own]], p_perp[chosen[own]], lattice
        )
        traced = tracer.trace(Rays(starts, np.zeros(len(own))), potentials)
        ends[own], arrived[own] = traced.ends, traced.fates == ARRIVED
        launches.append((tracer, starts))
    # A wall that ends in a step toward the axis catches the rays that meet that step.
    escaped = arrived & (ends[:, 1] < layout.wall.output_radius)
    return Landing(
        layout=layout,
        depression=depression,
        reflection=reflection,
        ray_current=layout.beam.current * cumulative[-1] / count,
        energies=energy[chosen],
        ends=ends,
        landed=~escaped & (ends[:, 0] > entrance + 1e-9),
        escaped=escaped,
        potentials=potentials,
        launches=launches,
    )


def _first_plane(layout: Layout, sweep: float) -> float:
    """Return the z up to which the electrons are carried adiabatically."""
    z = layout.path(sweep)
    radius, wall, compression = layout.field_line(z, sweep)
    larmor_radius = layout.larmor_radius(layout.electrons[1].max())
    edge = radius + (layout.thickness / 2 + larmor_radius) / np.sqrt(compression)
    adiabatic = (
        (compression >= _FIELD_SHARE)
        & (z + GAP_REACH * wall <= layout.gap[0])
        & (edge < _WALL_SHARE * wall)
    )
    return float(z[max(int(np.append(adiabatic, False).argmin()) - 1, 0)])


def _vacuum_field(layout: Layout, entrance: float, depression: float, cells: int) -> Poisson:
    boundary = layout.boundary(entrance, depression)
    largest = boundary.polygon[:, 1].max() / cells
    body, gap, _ = layout.parts(entrance)
    at_gap = min(gap[:, 1].min() / cells, 4 * arc_lengths(gap)[-1] / cells)
    refinements = [
        Refinement(gap, at_gap, 1 / 4),
        Refinement(body[[0, -1]], 2 * body[:, 1].min() / cells, 1 / 2),
    ]
    return Poisson(triangulate(boundary.polygon, refinements, largest, largest), boundary)


def _launch(
    layout: Layout,
    tracer: Tracer,
    poisson: Poisson,
    z: float,
    energy: Array,
    p_perp: Array,
    lattice: Array,
) -> Array:
    """Return z, r, pz, pr and pθ of electrons whose guiding centres are on the plane z, Eq. (E20).

    `lattice` gives each one's phase of gyration and its place across the beam, from 0 to 1.
    """
    table, beam = tracer.table, layout.beam
    radii = abs(beam.radius + layout.thickness * (lattice[:, 1] - 0.5))
    centre = table.field_line(table.field(beam.z, radii)[0], z, layout.wall.radius_at(z))
    _, axial, radial = table.field(z, centre)
    field = np.hypot(axial, radial)
    cos_tilt, sin_tilt = axial / field, radial / field
    p_perp = p_perp * np.sqrt(field / table.strength(beam.z, radii))
    larmor_radius = p_perp / (CYCLOTRON_WAVENUMBER_PER_TESLA * field)
    cos, sin = np.cos(2 * math.pi * lattice[:, 0]), np.sin(2 * math.pi * lattice[:, 0])
    # In Cartesian axes, with the guiding centre on the x axis.
    x, y = centre + larmor_radius * cos * cos_tilt, larmor_radius * sin
    points = np.column_stack([z - larmor_radius * cos * sin_tilt, np.hypot(x, y)])
    potential = np.nan_to_num(sample(poisson.elements, poisson.applied[:, None], points)[0, :, 0])
    p_along = np.sqrt(np.maximum(momentum(np.maximum(energy + potential, 0)) ** 2 - p_perp**2, 0))
    px, py = p_along * sin_tilt - p_perp * sin * cos_tilt, p_perp * cos
    pz, r = p_along * cos_tilt + p_perp * sin * sin_tilt, points[:, 1]
    return np.column_stack([points, pz, (x * px + y * py) / r, (x * py - y * px) / r])
