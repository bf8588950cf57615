"""The wall that best matches a fixed target G: Eqs. (L23) and (L24) of docs/theory/launcher.md.

The relief is a sum of helices and of harmonics of φ whose amplitudes are splines in z. One pass of
the transposed bounces gives the gradient by all of their parameters, and no mirror is computed.

The relief δ is the wall's departure from its cone. `Bounces` carries the field from one reflection
at the wall to the next. γ is the overlap Σ G × (the waves that leave the cut). A merit is a
function to minimise, with its gradient. `moves` are changes of its parameters, in the units below.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_antenna._helical import (
    EDGE_AZIMUTH,
    MAX_RIPPLE_WAVENUMBER,
    PAST_TIP,
    RESIDUAL,
    Bounces,
    LauncherWall,
    Layout,
    helix_profile,
    wall_table,
)
from gyro_antenna._synthesis.bases import spline_basis
from gyro_antenna.launcher import Perturbation

# All are empirical. The highest order of the free relief, and its knots in each bounce length.
_TOP_ORDER, _KNOTS_PER_BOUNCE = 8, 2
# Neither its orders nor its knots go past this share of the model's steepest ripple.
_RIPPLE_MARGIN = 0.7
# The weight of the mean of (a ∇²δ)² of the free relief.
_SMOOTHING = 0.1
# The relief and the wall load are penalised from these shares of their limits on, by these weights.
_RELIEF_MARGIN, _RELIEF_WEIGHT, _LOAD_MARGIN, _LOAD_WEIGHT = 0.9, 10.0, 0.92, 1.0
# The search's units: of a helix's and of a spline's depth, in 1/k_r; of a phase, in radians; and of
# a helix's start and length, as a share of that length.
_DEPTH_UNIT, _SPLINE_UNIT, _PHASE_UNIT, _PLACE_UNIT = 0.04, 0.04, 0.3, 0.15
# The unit of a twist, as the radians that it adds over the helix's length.
_TWIST_UNIT = 3 * _PHASE_UNIT
# The wall load is limited in the cells of which more than this share is metal.
_LEAST_METAL = 0.25
# How far a helix's five parameters may move in one step, in those units; and the step of the
# differences that give its profile's derivatives.
_HELIX_RANGE, _DIFFERENCE = 4.0, 1e-4
# Those parameters, in the order of a helix's moves.
_HELIX_PARAMETERS = ("amplitude", "phase", "twist", "start", "length")
_PARAMETER_COUNT = len(_HELIX_PARAMETERS)
# L-BFGS remembers this many steps, which is all that a round takes. It stops early once a step
# gains less than this share of the power, or after this many evaluations for each iteration.
_REMEMBERED_STEPS, _LEAST_GAIN, _EVALUATIONS_PER_ITERATION = 30, 1e-7, 2

Merit = Callable[[Array], tuple[float, Array]]


@attrs.define(kw_only=True)
class Limit:
    """The most that a quantity may reach, if anything, and the factor on its penalty's weight."""

    most: float | None
    strictness: float = 1.0


class WallSearch:
    """The wall's `helices` and spline `coefficients`, on the grid of `bounces`.

    `relief_limit` is in metres, and `field_limit` in the (A/m)² of |H|² for one watt.
    """

    def __init__(self, layout: Layout, bounces: Bounces, relief: Limit, field: Limit) -> None:
        self._layout, self._bounces = layout, bounces
        self.relief_limit, self.field_limit = relief, field
        wall, rays, z = layout.wall, layout.incident, bounces.z
        self.helices = wall.helices
        # A table that the spec gives stays, times this factor, under what the search adds.
        self.table_factor = 1.0
        self._table = attrs.evolve(wall, helices=()).relief(bounces.phi, z)
        self._depth_unit = 1 / rays.radial_wavenumber
        self._end = wall.tip + PAST_TIP * layout.design.bounce_length
        self._is_wall = (z >= 0) & (z <= self._end)
        self._is_metal = (bounces.metal > _LEAST_METAL) & self._is_wall

        # A steeper ripple would leave the model's range, where the search could exploit its errors.
        steepest = _RIPPLE_MARGIN * MAX_RIPPLE_WAVENUMBER * rays.radial_wavenumber
        highest_valid = math.floor(steepest * wall.radius)
        # The order that bunches the field round the wall is always kept, and if valid its double.
        bunching = round(math.pi / rays.half_bounce_angle)
        top_order = min(max(_TOP_ORDER, 2 * bunching), highest_valid)
        self._orders = np.arange(max(top_order, bunching) + 1)
        spacing = max(layout.at_cut.bounce_length / _KNOTS_PER_BOUNCE, math.pi / steepest)
        intervals = math.ceil(self._end / spacing)
        self._basis = spline_basis(0, self._end, intervals)
        self._splines, self._second = self._splines_at(z), self._splines_at(z, 2)
        self._harmonics = self._harmonics_at(bounces.phi)
        self.coefficients = np.zeros((len(self._orders), self._splines.shape[1]), complex)

    def _splines_at(self, z: Array, derivative: int = 0) -> Array:
        # Without the first two splines, the wall leaves the input guide with no step and no kink.
        inside = (z >= 0) & (z <= self._end * (1 + 1e-12))
        return self._basis(np.clip(z, 0, self._end), derivative)[:, 2:] * inside[:, None]

    def _harmonics_at(self, phi: Array) -> ComplexArray:
        """Return the harmonics exp(j order (φ − 90°)), as (phi, orders)."""
        return np.exp(1j * np.outer(phi - EDGE_AZIMUTH, self._orders))

    def _helix_relief(self, helices: tuple[Perturbation, ...]) -> Array:
        wall = attrs.evolve(self._layout.wall, helices=helices, table=None)
        return self.table_factor * self._table + wall.relief(self._bounces.phi, self._bounces.z)

    def _free_relief(self, coefficients: ComplexArray) -> Array:
        return (self._harmonics @ coefficients @ self._splines.T).real

    def relief(self) -> Array:
        """Return δ on the grid."""
        return self._helix_relief(self.helices) + self._free_relief(self.coefficients)

    def wall(self) -> LauncherWall:
        """Return the wall as it stands: its helices, or else one table that holds everything."""
        wall = attrs.evolve(self._layout.wall, helices=self.helices)
        if wall.table:
            scaled = attrs.evolve(wall.table, heights=self.table_factor * wall.table.heights)
            wall = attrs.evolve(wall, table=scaled)
        if not self.coefficients.any():
            return wall
        table = wall_table(attrs.evolve(self._layout, wall=wall), int(self._orders[-1]))
        free = (
            self._harmonics_at(table.first) @ self.coefficients @ self._splines_at(table.second).T
        )
        table = attrs.evolve(table, heights=table.heights + free.real)
        return attrs.evolve(wall, helices=(), table=table)

    def scale_relief(self, factor: float) -> None:
        """Make the whole relief shallower."""
        self.helices = tuple(attrs.evolve(h, amplitude=factor * h.amplitude) for h in self.helices)
        self.coefficients = factor * self.coefficients
        self.table_factor *= factor

    def leaving(self) -> ComplexArray:
        """Return the waves that leave the cut."""
        factors = self._bounces.wall_factors(self.relief() * self._is_wall)
        return self._bounces.leaving(self._bounces.solve(factors, RESIDUAL).amplitudes) + 0j

    def relief_merit(self, target: ComplexArray, residual: float = RESIDUAL) -> Merit:
        """Return −|γ|² with the limits' penalties, and its gradient, as a function of δ."""
        bounces, inside_target = self._bounces, self._bounces.leaving_transposed(target)
        # A fixed number of bounces keeps the merit smooth.
        count = bounces.solve(bounces.wall_factors(self.relief() * self._is_wall), residual).bounces

        def merit(relief: Array) -> tuple[float, Array]:
            relief = relief * self._is_wall
            factors, slopes = bounces.wall_factors(relief), bounces.wall_factors(relief, True)
            field = bounces.solve(factors, 0.0, count)
            overlap = (inside_target * field.amplitudes).sum()
            value, weights, direct = -(abs(overlap) ** 2), -overlap.conjugate() * inside_target, 0.0
            if most := self.field_limit.most:
                h = bounces.surface_field(factors, field.amplitudes)
                weight = _LOAD_WEIGHT * self.field_limit.strictness
                intensity = (abs(h) ** 2).sum(axis=0) * self._is_metal
                penalty, by_intensity = _excess(intensity, _LOAD_MARGIN * most, weight)
                by_field = by_intensity * h.conj()
                value += penalty
                weights = weights + bounces.surface_field_transposed(factors, by_field)
                direct = (by_field * bounces.surface_field(slopes, field.amplitudes)).sum(axis=0)
            gradient = 2 * (bounces.relief_gradient(factors, slopes, field, weights) + direct).real
            if most := self.relief_limit.most:
                weight = _RELIEF_WEIGHT * self.relief_limit.strictness
                penalty, by_depth = _excess(abs(relief), _RELIEF_MARGIN * most, weight)
                value, gradient = value + penalty, gradient + by_depth * np.sign(relief)
            return float(value), gradient * self._is_wall

        return merit

    def _moved(self, helix: Perturbation, moves: Array) -> Perturbation:
        """Return a helix whose five parameters are moved by so many of the search's units."""
        amplitude, phase, twist, start, length = moves.tolist()
        turn = _TWIST_UNIT / helix.length * twist  # about the helix's middle
        stretch = math.exp(_PLACE_UNIT * length)
        return attrs.evolve(
            helix,
            amplitude=helix.amplitude + _DEPTH_UNIT * self._depth_unit * amplitude,
            phase=helix.phase + _PHASE_UNIT * phase + turn * (helix.start + helix.length / 2),
            twist=helix.twist + turn,
            start=helix.start + _PLACE_UNIT * helix.length * start,
            length=helix.length * stretch,
            ramp=helix.ramp * stretch,
        )

    def helix_merit(self, of_relief: Merit) -> Merit:
        """Return the merit as a function of the moves of every helix."""
        free, phi, z = self._free_relief(self.coefficients), self._bounces.phi, self._bounces.z

        def merit(all_moves: Array) -> tuple[float, Array]:
            pairs = list(zip(self.helices, all_moves.reshape(-1, _PARAMETER_COUNT), strict=True))
            helices = tuple(self._moved(*pair) for pair in pairs)
            value, by_relief = of_relief(self._helix_relief(helices) + free)
            gradient = []
            for helix, moves in pairs:
                by_profile = np.exp(1j * helix.order * (phi - EDGE_AZIMUTH)) @ by_relief
                for step in _DIFFERENCE * np.eye(_PARAMETER_COUNT):
                    up, down = (
                        helix_profile(self._moved(helix, moves + s), z) for s in (step, -step)
                    )
                    gradient.append((by_profile @ (up - down)).real / (2 * _DIFFERENCE))
            return value, np.array(gradient)

        return merit

    def _spline_change(self, moves: Array) -> ComplexArray:
        unit = _SPLINE_UNIT * self._depth_unit
        return unit * np.ascontiguousarray(moves).view(complex).reshape(self.coefficients.shape)

    def spline_merit(self, of_relief: Merit) -> Merit:
        """Return the merit, with the smoothing, as a function of the moves of the coefficients."""
        fixed, radius = self._helix_relief(self.helices), self._layout.wall.radius
        hoop = (self._orders**2 / radius)[:, None]  # the azimuthal part of −a ∇²
        weight = _SMOOTHING / (len(self._harmonics) * self._is_wall.sum())

        def merit(moves: Array) -> tuple[float, Array]:
            c = self.coefficients + self._spline_change(moves)
            value, by_relief = of_relief(fixed + self._free_relief(c))
            bend = (
                self._harmonics @ (radius * c @ self._second.T - hoop * c @ self._splines.T)
            ).real
            by_bend = 2 * weight * self._harmonics.conj().T @ bend
            gradient = (self._harmonics.conj().T @ by_relief - hoop * by_bend) @ self._splines
            gradient += radius * by_bend @ self._second
            unit = _SPLINE_UNIT * self._depth_unit
            return value + weight * (bend**2).sum(), unit * gradient.ravel().view(float)

        return merit

    def improve_helices(self, target: ComplexArray, iterations: int) -> None:
        """Vary the amplitude, phase, twist, start and length of each helix."""
        bounds = np.tile([-_HELIX_RANGE, _HELIX_RANGE], (len(self.helices), _PARAMETER_COUNT, 1))
        # A helix that began before z = 0 would leave a step there.
        earliest = [-max(h.start, 0) / (_PLACE_UNIT * h.length) for h in self.helices]
        bounds[:, _HELIX_PARAMETERS.index("start"), 0] = np.maximum(earliest, -_HELIX_RANGE)
        merit = self.helix_merit(self.relief_merit(target))
        moves = _minimise(
            merit, _PARAMETER_COUNT * len(self.helices), iterations, bounds.reshape(-1, 2)
        )
        self.helices = tuple(map(self._moved, self.helices, moves.reshape(-1, _PARAMETER_COUNT)))

    def improve_freely(self, target: ComplexArray, iterations: int) -> None:
        """Vary the splines."""
        merit = self.spline_merit(self.relief_merit(target))
        moves = _minimise(merit, 2 * self.coefficients.size, iterations, None)
        self.coefficients = self.coefficients + self._spline_change(moves)


def _excess(values: Array, start: float, weight: float) -> tuple[float, Array]:
    """Return the weighted mean of max(values/start − 1, 0)², and its gradient."""
    excess = np.maximum(values / start - 1, 0)
    return weight * float((excess**2).mean()), 2 * weight / (start * excess.size) * excess


def _minimise(merit: Merit, size: int, iterations: int, bounds: Array | None) -> Array:
    from scipy import optimize

    options = {
        "maxiter": iterations,
        "maxfun": _EVALUATIONS_PER_ITERATION * iterations,
        "maxcor": _REMEMBERED_STEPS,
        "ftol": _LEAST_GAIN,
        "gtol": 0,
    }
    return optimize.minimize(
        merit, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
