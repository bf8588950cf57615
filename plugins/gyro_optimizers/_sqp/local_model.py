"""The SQP's local model of the objective and the limits, and the step that minimises it.

As in a bundle method, each output is modelled by the highest of its tangent planes at the last few
points. Planes from both sides of a kink describe it, which no single gradient can. The curvature
comes from damped BFGS updates, or from Gauss-Newton if the objective is a sum of squares. Moves
are in the unit cube. See docs/theory/optimizers.md.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array
from gyro_optimizers._sqp.finite_differences import Linearisation
from gyro_optimizers._sqp.kinks import Kink
from gyro_optimizers._sqp.quadratic_programme import MoveBounds, Planes, solve_quadratic_programme
from gyro_optimizers._trials import OBJECTIVE, Trial

# How far inside a limit a step aims, as a distance. Chosen so that rounding cannot cross the limit.
_LIMIT_MARGIN = 1e-9
# γ of Eq. (O14): how strongly a plane is lowered for its error or its distance. Empirical.
_DOWNSHIFT_FACTOR = 5.0
# The first curvature, in units of the gradient over the trust radius. Empirical; being below 1,
# it lets the first step reach the edge of the trust region.
_INITIAL_CURVATURE = 0.3
# What `reduce_curvature` multiplies the curvature by. Empirical.
_CURVATURE_REDUCTION = 1e-3
# Powell's damping: one update leaves at least this share of the curvature along the move.
_DAMPING_THRESHOLD = 0.2


class SqpStep(NamedTuple):
    """A move that the local model proposes.

    Attributes:
        move: The change of each variable.
        predicted_reduction: The fall in the objective, or in a restoration step in total excess.
        multipliers: The Lagrange multiplier of each plane of each output, as (planes, outputs).
        is_restoration: Whether no move could meet the limits, so that this one lessens the excess.
    """

    move: Array
    predicted_reduction: float
    multipliers: Array
    is_restoration: bool

    @property
    def length(self) -> float:
        """The largest change in any one variable."""
        return float(np.abs(self.move).max())


class LocalModel:
    """The tangent planes and the curvature round the best point of one run of the SQP.

    The bundle lists the linearisations: the centre's, then those of the other pieces of a kink on
    which the centre lies, then the older ones, newest first. Each gives one plane per output.

    Attributes:
        centre: The linearisation at the best point.
        heights: Each plane's value at the centre, as (planes, outputs).
        gradients: Each plane's gradient, as (planes, outputs, variables).
        limits: The slice of the outputs that holds the limits' excesses.
        is_gauss_newton: Whether the objective is modelled from its residuals.
    """

    def __init__(self, centre: Linearisation, limit_count: int, use_gauss_newton: bool) -> None:
        output_count, self._dimension = centre.gradients.shape
        self.limits = slice(1, 1 + limit_count)
        self._residuals = slice(1 + limit_count, None)
        self.is_gauss_newton = use_gauss_newton and output_count > 1 + limit_count
        # Restoration steps minimise another function, so they have a BFGS matrix of their own.
        # The key is `is_restoration`.
        self._curvatures: dict[bool, Array] = {}
        self._bundle: list[Linearisation] = []
        self._other_pieces = 0
        self.move_to(centre)

    def move_to(self, centre: Linearisation) -> None:
        """Make a better point the centre."""
        self._other_pieces = 0
        self._set_bundle([centre, *self._bundle])

    def move_to_kink(self, trial: Trial, pieces: list[Linearisation], output: int) -> None:
        """Make `trial` the centre, given a linearisation of each piece of the kink in `output`.

        The old centre is dropped, since its finite differences may have straddled the kink.
        """
        highest = max(pieces, key=lambda piece: piece.at(trial.point)[output])
        others = [piece for piece in pieces if piece is not highest]
        self._other_pieces = len(others)
        self._set_bundle([Linearisation(trial, highest.gradients), *others, *self._bundle[1:]])

    def add(self, linearisation: Linearisation) -> None:
        """Add the planes of a point that is no better than the centre."""
        self._bundle.insert(1 + self._other_pieces, linearisation)
        self._set_bundle(self._bundle)

    def _set_bundle(self, bundle: list[Linearisation]) -> None:
        """Keep the leading linearisations, and find their planes' heights at the first one."""
        # Up to dimension + 1 pieces meet at an optimum. There is room for about twice as many.
        bundle = self._bundle = bundle[: 2 * self._dimension + 3]
        self.centre = bundle[0]
        centre = self.centre.trial
        self.gradients = np.array([member.gradients for member in bundle])
        self._outputs = np.array([member.trial.outputs for member in bundle])
        to_centre = centre.point - np.array([member.trial.point for member in bundle])
        predicted_change = (self.gradients @ to_centre[:, :, None])[:, :, 0]
        linearisation_error = centre.outputs - self._outputs - predicted_change
        # Where an output is not convex, a plane may pass above the centre, or close by chance.
        # It would block good moves, so it is lowered for its error and for its distance.
        distance_term = np.abs(self.gradients).max(axis=2) * (to_centre**2).sum(axis=1)[:, None]
        downshift = _DOWNSHIFT_FACTOR * np.maximum(-linearisation_error, distance_term)
        downshift[: 1 + self._other_pieces] = 0.0
        self.heights = centre.outputs - np.maximum(linearisation_error, downshift)  # Eq. (O14)

    def heights_through(self, kink: Kink, probes: list[Trial]) -> Array:
        """Return the kinked output's heights, shifted so that each piece passes through a probe."""
        moves = np.array([probe.point for probe in probes]) - self.centre.trial.point
        values = np.array([probe.outputs[kink.output] for probe in probes])
        heights = self.heights[:, kink.output]
        errors = values - (kink.gradients * moves).sum(axis=1) - heights[kink.planes]
        return heights + errors[kink.nearest_pieces(self.gradients[:, kink.output])]

    def reduce_curvature(self) -> None:
        """Scale the curvature down: BFGS mistakes the jump in gradient at a kink for curvature."""
        for curvature in self._curvatures.values():
            curvature *= _CURVATURE_REDUCTION

    def update_curvature(
        self, step: SqpStep, point: Array, measured: list[Linearisation], kink: Kink | None
    ) -> None:
        """Update the BFGS matrix from the change in the Lagrangian's gradient, Eq. (O18).

        `measured` holds the linearisation at `point`, where `step` led, or one for each piece of
        `kink`. Each piece is compared with itself, so that the jump between pieces is left out.
        """
        curvature = self._curvatures.get(step.is_restoration)
        if curvature is None:
            return
        multipliers = step.multipliers.sum(axis=0)
        gradient_change = np.zeros(self._dimension)
        if kink is not None:
            piece_gradients = np.array([piece.gradients[kink.output] for piece in measured])
            if kink.nearest_pieces(piece_gradients).tolist() != list(range(len(measured))):
                return  # a side move landed on another piece than its own
            multipliers[kink.output] = 0.0
            gradient_change = kink.multipliers @ (piece_gradients - kink.gradients)
        gradient_change += multipliers @ (measured[0].gradients - self.centre.gradients)
        _update_bfgs(curvature, point - self.centre.trial.point, gradient_change)

    def best_step(self, bounds: MoveBounds, heights: Array) -> SqpStep | None:
        """Return the best move within `bounds`, with the planes at `heights`.

        If no move meets the limits, return the one with the least total excess.
        """
        if bounds.radius <= 0:
            return None
        step = self._objective_step(bounds, heights)
        if step is None and not self.centre.trial.feasible:
            return self._restoration_step(bounds, heights)
        return step

    def _objective_step(self, bounds: MoveBounds, heights: Array) -> SqpStep | None:
        """Minimise the objective subject to the limits, Eq. (O15), if any move meets them."""
        limit_gradients = self.gradients[:, self.limits]
        steepness = np.abs(limit_gradients).sum(axis=2)
        excess = heights[:, self.limits] + _LIMIT_MARGIN * steepness
        largest_change = steepness * bounds.radius
        if (excess > largest_change).any():
            return None
        # The other planes stay below 0 in the whole trust region.
        reachable = excess > -largest_change
        limits = Planes(excess[reachable], limit_gradients[reachable])
        if self.is_gauss_newton:  # Eq. (O16)
            residuals = heights[:1, self._residuals]
            jacobian = self.centre.gradients[self._residuals]
            objective = Planes(np.zeros(1), 2 * residuals @ jacobian)
            curvature = 2 * jacobian.T @ jacobian
        else:
            objective = Planes(heights[:, OBJECTIVE], self.gradients[:, OBJECTIVE])
            curvature = self._bfgs_curvature(objective, bounds, is_restoration=False)
        solution = solve_quadratic_programme(objective, curvature, limits, bounds)
        if solution is None:
            return None
        move, row_multipliers = solution
        multipliers, objective_rows = np.zeros_like(heights), len(objective.heights)
        multipliers[:objective_rows, OBJECTIVE] = row_multipliers[:objective_rows]
        multipliers[:, self.limits][reachable] = row_multipliers[objective_rows:]
        reduction = _predicted_reduction(objective, curvature, move)
        return SqpStep(move, reduction, multipliers, is_restoration=False)

    def _restoration_step(self, bounds: MoveBounds, heights: Array) -> SqpStep | None:
        """Minimise the total excess, Eq. (O17).

        The total excess is the greatest sum of excesses over any set of limits, so each set gives
        a plane under it. A set is a row of ones and zeros over the outputs.
        """
        violated = np.zeros_like(heights)
        violated[:, self.limits] = self._outputs[:, self.limits] > 0
        # Besides the set violated at each point: the centre's, with any one limit added or removed.
        toggled = np.abs(violated[0] - np.eye(heights.shape[1])[self.limits])
        sets = np.vstack([violated, toggled])
        bundle_index = [*range(len(violated)), *[0] * len(toggled)]
        gradients = (sets[:, None, :] @ self.gradients[bundle_index])[:, 0]
        total_excess = Planes((sets * heights[bundle_index]).sum(axis=1), gradients)
        curvature = self._bfgs_curvature(total_excess, bounds, is_restoration=True)
        no_limits = Planes(total_excess.heights[:0], gradients[:0])
        solution = solve_quadratic_programme(total_excess, curvature, no_limits, bounds)
        if solution is None:
            return None
        move, set_multipliers = solution
        multipliers = set_multipliers[: len(violated), None] * violated
        multipliers[0] += set_multipliers[len(violated) :] @ toggled
        reduction = _predicted_reduction(total_excess, curvature, move)
        return SqpStep(move, reduction, multipliers, is_restoration=True)

    def _bfgs_curvature(self, planes: Planes, bounds: MoveBounds, *, is_restoration: bool) -> Array:
        """Return the BFGS matrix for this kind of step. It begins as a multiple of the identity."""
        if is_restoration not in self._curvatures:
            steepness = np.abs(planes.gradients[0]).max()
            if steepness == 0:
                return np.zeros((self._dimension, self._dimension))
            initial = _INITIAL_CURVATURE * steepness / bounds.radius
            self._curvatures[is_restoration] = np.eye(self._dimension) * initial
        return self._curvatures[is_restoration]


def _predicted_reduction(planes: Planes, curvature: Array, move: Array) -> float:
    """Return m(0) - m(move), for the model m that the step minimised."""
    after = (planes.heights + planes.gradients @ move).max() + move @ curvature @ move / 2
    return float(planes.heights.max() - after)


def _update_bfgs(curvature: Array, move: Array, gradient_change: Array) -> None:
    """Apply Eq. (O19) in place: a BFGS update, with Powell's damping to stay positive definite."""
    expected_change = curvature @ move
    # Both are the curvature along the move, times its length squared.
    measured, expected = float(move @ gradient_change), float(move @ expected_change)
    if expected <= 0:
        return
    if measured < _DAMPING_THRESHOLD * expected:
        theta = (1 - _DAMPING_THRESHOLD) * expected / (expected - measured)
        gradient_change = theta * gradient_change + (1 - theta) * expected_change
        measured = _DAMPING_THRESHOLD * expected
    curvature += gradient_change[:, None] * (gradient_change / measured)
    curvature -= expected_change[:, None] * (expected_change / expected)
