"""The iteration of the trust-region SQP.

Each iteration minimises the local model within the trust radius, and evaluates that step. The step
is accepted if its rank is better; if not, it is corrected to second order, or shortened. Then the
radius is updated, and new gradients join the model. Lengths are in the unit cube, in the maximum
norm. See docs/theory/optimizers.md. The constants here are empirical.
"""

from typing import NamedTuple

import numpy as np

from gyro.numerics import Array, BoolArray
from gyro_optimizers._sqp.finite_differences import Linearisation, linearise
from gyro_optimizers._sqp.kinks import Kink, find_kink
from gyro_optimizers._sqp.local_model import LocalModel, SqpStep
from gyro_optimizers._sqp.quadratic_programme import MoveBounds
from gyro_optimizers._trials import OBJECTIVE, Search, Trial, UnitCube, best_of, distance

# The trust radius grows after a step that achieves this share of its predicted reduction,
_GOOD_REDUCTION_RATIO = 0.4
# but not beyond this.
_MAX_RADIUS = 0.3
# A rejected step gets up to this many second-order corrections,
_MAX_CORRECTIONS = 3
# each of which aims inside the limits by this share of the latest change in the model's error.
_LIMIT_OVERSHOOT = 0.2
# If they fail, the step is cut to this share of its length.
_BACKTRACK_FACTOR = 0.3
# A step that shrank below the tolerance by this many rejections in a row is no sign of convergence.
_REJECTIONS_OF_A_POOR_MODEL = 3
# After this many rejections in a row, the centre is suspected of lying on an undetected kink.
_REJECTIONS_OF_A_HIDDEN_KINK = 2
# The gradient is then measured this many difference steps away from it.
_HIDDEN_KINK_CLEARANCE = 30
# A side move clears a known kink by this many times the model's error, and this many difference
# steps.
_KINK_CLEARANCE_IN_ERRORS = 8
_KINK_CLEARANCE_IN_STEPS = 5


class TrustRegionSqp(NamedTuple):
    """The settings of the SQP, which `run` starts from a point.

    Attributes:
        cube: The search space.
        limit_count: How many of a trial's outputs are limits.
        free: The variables that may move.
        tolerance: The length of step at which a run ends.
        difference_ratio: The finite-difference step, over the length of the last step.
        use_gauss_newton: Whether to model the objective from its residuals, if it has any.
    """

    cube: UnitCube
    limit_count: int
    free: BoolArray
    tolerance: float
    difference_ratio: float
    use_gauss_newton: bool = True

    def run(self, start: Trial, radius: float, iterations: int) -> Search[tuple[Trial, bool]]:
        """Iterate from `start`, with a first trust `radius`. Return (best trial, converged)."""
        measured = yield from self._linearise(start.point[None], radius)
        if not measured:
            return start, False
        model = LocalModel(measured[0], self.limit_count, self.use_gauss_newton)
        rejections, curvature_was_reduced = 0, False
        for _ in range(iterations):
            centre = model.centre.trial
            step = self._propose(model, radius, model.heights)
            if step is None:
                break
            kink = find_kink(model.gradients, step.multipliers, self._movable(centre, step))
            # A step that would reach the feasible region is tried, however short it is.
            may_reach_feasibility = not (centre.feasible or step.is_restoration or rejections)
            if step.length < self.tolerance and not may_reach_feasibility:
                if curvature_was_reduced or kink is None:
                    (last,) = yield (centre.point + step.move)[None]
                    return best_of(centre, last), rejections < _REJECTIONS_OF_A_POOR_MODEL
                # On a kink, the step may be short only because the curvature is overestimated.
                model.reduce_curvature()
                curvature_was_reduced = True
                continue
            (trial,) = yield (centre.point + step.move)[None]
            kink = self._confirm_kink(kink, model, step, trial)
            if not trial.rank < centre.rank:
                trial = yield from self._correct_step(model, step, radius, kink, trial)
                if kink is not None:  # the corrected point lies nearer to the kink
                    kink = kink._replace(side_moves=kink.side_moves / 3)
            radius = _next_radius(radius, centre, trial, step)
            rejections = 0 if trial.rank < centre.rank else rejections + 1
            if rejections > self.cube.dimension + 3:
                break
            if trial.is_over_cliff_from(centre):
                continue
            if kink is not None:
                yield from self._update_model_at_kink(model, step, trial, kink.side_moves, kink)
            elif rejections == _REJECTIONS_OF_A_HIDDEN_KINK:
                # A kink through the centre would have spoilt its finite differences. Take them
                # again a little way along the step.
                clearance = _HIDDEN_KINK_CLEARANCE * self._difference_step(step.length)
                side_move = min(clearance / step.length, 0.1) * step.move
                yield from self._update_model_at_kink(model, step, trial, side_move[None], None)
            else:
                yield from self._update_model(model, step, trial)
            if trial.rank < model.centre.trial.rank:  # better, but it has no finite gradients
                return trial, False
        return model.centre.trial, False

    def _propose(self, model: LocalModel, radius: float, heights: Array) -> SqpStep | None:
        """Return the model's best step within the trust region and the cube, on the lattice."""
        point, cube = model.centre.trial.point, self.cube
        # A stepped variable may move one whole step, until the radius falls to a quarter of that.
        whole_step = cube.lattice_step * (radius > cube.lattice_step / 4)
        max_move = np.maximum(radius, whole_step) * self.free
        bounds = MoveBounds(np.maximum(-max_move, -point), np.minimum(max_move, 1 - point))
        step = model.best_step(bounds, heights)
        if step is None or cube.all_continuous:
            return step
        rounded = cube.snap(point + step.move) - point
        stepped = cube.stepped & self.free
        if stepped.any() and cube.continuous.any():
            # Hold the stepped variables there, and let the continuous ones make up for it.
            bounds = MoveBounds(
                np.where(stepped, rounded, bounds.low), np.where(stepped, rounded, bounds.high)
            )
            return model.best_step(bounds, heights) or step._replace(move=rounded)
        return step._replace(move=rounded)

    def _confirm_kink(
        self, kink: Kink | None, model: LocalModel, step: SqpStep, trial: Trial
    ) -> Kink | None:
        """Return the kink with side moves long enough to clear it, given the model's error.

        Return None if they would be half as long as the step: then the planes differ by smooth
        curvature, not by a kink.
        """
        if kink is None or not trial.finite:
            return None
        predicted = (model.heights[kink.planes, kink.output] + kink.gradients @ step.move).max()
        error = abs(trial.outputs[kink.output] - predicted)
        lengths = np.abs(kink.side_moves).max(axis=1)
        if lengths.min() <= 0:
            return None
        rise = max(
            _KINK_CLEARANCE_IN_ERRORS * error,
            _KINK_CLEARANCE_IN_STEPS * self._difference_step(step.length) / lengths.min(),
        )
        is_sharp = rise * lengths.max() < 0.5 * step.length
        return kink._replace(side_moves=rise * kink.side_moves) if is_sharp else None

    def _correct_step(
        self, model: LocalModel, step: SqpStep, radius: float, kink: Kink | None, rejected: Trial
    ) -> Search[Trial]:
        """Try second-order corrections of a rejected step, then a shorter step. Return the last.

        A straight step leaves a curved limit, kink or valley. The correction shifts the planes by
        the error seen at the end of the step, and solves for the step again.
        """
        centre, trial = model.centre.trial, rejected
        previous_error = np.zeros_like(rejected.outputs)
        for _ in range(1 if step.is_restoration else _MAX_CORRECTIONS):
            left_kink = kink is not None and trial is rejected
            is_correctable = left_kink or model.is_gauss_newton or not trial.feasible
            if not (is_correctable and trial.finite):
                break
            error = trial.outputs - model.centre.at(trial.point)
            heights = model.heights + error  # Eq. (O20)
            if kink is not None:
                probes = yield trial.point + kink.side_moves
                if not all(probe.finite for probe in probes):
                    break
                heights[:, kink.output] = model.heights_through(kink, probes)
            if not step.is_restoration:
                # Overshoot a little, to land inside a curved limit rather than just outside it.
                overshoot = _LIMIT_OVERSHOOT * np.abs(error - previous_error)
                heights[:, model.limits] += overshoot[model.limits]
            corrected = self._propose(model, radius, heights)
            if corrected is None or distance(corrected.move, step.move) > step.length:
                break
            (trial,) = yield (centre.point + corrected.move)[None]
            if trial.rank < centre.rank:
                return trial
            previous_error = error
        (trial,) = yield (centre.point + _BACKTRACK_FACTOR * step.move)[None]
        # On a lattice, the shorter step may round back to the centre.
        return rejected if trial is centre else trial

    def _update_model(self, model: LocalModel, step: SqpStep, trial: Trial) -> Search[None]:
        """Add the gradients where the step led. A rejected step's may reveal a kink it crossed."""
        measured = yield from self._linearise(trial.point[None], step.length)
        if measured:
            model.update_curvature(step, trial.point, measured, None)
            if trial.rank < model.centre.trial.rank:
                model.move_to(measured[0])
            else:
                model.add(measured[0])

    def _update_model_at_kink(
        self, model: LocalModel, step: SqpStep, trial: Trial, side_moves: Array, kink: Kink | None
    ) -> Search[None]:
        """Add the gradients at `side_moves` from the better end of the step.

        If the step was rejected, add those where it led too. `kink` is None if only suspected.
        """
        output = kink.output if kink else OBJECTIVE
        best = best_of(model.centre.trial, trial)
        was_accepted = best is trial
        points = best.point + side_moves
        if not was_accepted:
            points = np.vstack([points, trial.point])
        measured = yield from self._linearise(points, step.length)
        if not measured:
            return
        if was_accepted:
            model.update_curvature(step, trial.point, measured, kink)
            model.move_to_kink(best, measured, output)
        else:
            *pieces, at_trial = measured
            model.move_to_kink(best, pieces, output)
            model.add(at_trial)

    def _movable(self, centre: Trial, step: SqpStep) -> BoolArray:
        """Return the continuous variables that are not on a bound where the step ends."""
        return self.cube.continuous & (np.abs(centre.point + step.move - 0.5) < 0.5 - 1e-9)

    def _difference_step(self, step_length: float) -> float:
        """Return δ of Eq. (O13), which shrinks with the SQP's steps."""
        return max(self.difference_ratio * step_length, self.tolerance / 100)

    def _linearise(self, points: Array, step_length: float) -> Search[list[Linearisation]]:
        return linearise(self.cube, self.free, points, self._difference_step(step_length))


def _next_radius(radius: float, centre: Trial, trial: Trial, step: SqpStep) -> float:
    """Return the trust radius after a step from `centre` that ended at `trial`, Eq. (O21)."""
    length = step.length
    if not trial.rank < centre.rank:
        return 0.5 * min(radius, 2 * length)
    if distance(trial.point, centre.point) < 0.5 * length:  # only a shortened step was accepted
        return min(radius, 0.6 * length)
    if centre.feasible:
        actual, predicted = centre.value - trial.value, step.predicted_reduction
    else:
        actual = centre.total_excess - trial.total_excess
        # Any step but a restoration step expects to meet every limit.
        predicted = step.predicted_reduction if step.is_restoration else centre.total_excess
    if actual > _GOOD_REDUCTION_RATIO * predicted:
        return min(max(radius, 2.5 * length), _MAX_RADIUS)
    return max(0.5 * radius, length)
