"""One design, as both methods see it: a route, a band and an incident wave."""

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_taper.model import Model, Order, Waves
from gyro_waveguide import Section, straight_sections
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.coupled import STEP, Survey
from gyro_waveguide.geometry import Piece, staircase
from gyro_waveguide.modes import Mode

WAVENUMBER_PER_HZ = 2 * math.pi / SPEED_OF_LIGHT
# A wall steeper than this is all but a step, and is solved as a few of them.
_SHEER_SLOPE = 50.0
# Past this slope a corner is sharp enough to converge slowly and unevenly, as a step does.
_ROUGH_SLOPE = 1.5
# At the usual tolerance, a finer level of a rough wall or a band may take this share of its budget.
# On a smooth wall it may take this many times the cost of level 1.
_USUAL_TOLERANCE, _USUAL_SHARE, _SMOOTH_EFFORT = 1e-4, 0.25, 15


def _merge_steps(route: Sequence[Piece]) -> Sequence[Piece]:
    """Reduce the steps at one plane to those that a wave can see: to the least radius and back."""
    merged: list[Piece] = []
    for is_step, group in itertools.groupby(route, lambda piece: piece.length == 0):
        pieces = list(group)
        if is_step and len(pieces) > 1:
            first, last = pieces[0].start_radius, pieces[-1].end_radius
            least = min(first, *(piece.end_radius for piece in pieces))
            steps = straight_sections([pieces[0].start] * 3, [first, least, last])
            pieces = [step for step in steps if step.start_radius != step.end_radius]
        merged += pieces
    return merged or route


@attrs.frozen(kw_only=True, eq=False)
class Problem:
    """What is to be solved. `k` is the centre's wavenumber, and `band` holds the two edges'."""

    method: type[Model]
    route: Sequence[Piece] = attrs.field(converter=_merge_steps)
    k: float
    band: tuple[float, float]
    incident: dict[Mode, complex]
    main: Mode
    tolerance: float
    _models: dict[int, list[Model]] = attrs.field(factory=dict, init=False)

    @property
    def input_radius(self) -> float:
        return self.route[0].start_radius

    @property
    def output_radius(self) -> float:
        return self.route[-1].end_radius

    @functools.cached_property
    def orders(self) -> list[Order]:
        return sorted({Order.of(mode) for mode in self.incident})

    @functools.cached_property
    def survey(self) -> Survey:
        return Survey.of(self.route, self.band[1])

    @functools.cached_property
    def steepest(self) -> float:
        return float(np.abs(self.survey.slope).max())

    @property
    def is_lossy(self) -> bool:
        return bool(self.survey.lossy.any())

    @property
    def is_rough(self) -> bool:
        return self.steepest > _ROUGH_SLOPE or STEP in self.survey.kinds

    @functools.cached_property
    def first_level(self) -> int:
        """The first level whose answer can be trusted."""
        return max(self.method.first_level, 2 * self.is_rough)

    @property
    def _strictness(self) -> float:
        return max(_USUAL_TOLERANCE / self.tolerance, 1)

    @property
    def patience(self) -> float:
        """The most CPU seconds of a level that gains little. A smaller tolerance allows more."""
        return self.method.budget * min(_USUAL_SHARE * self._strictness, 1)

    @functools.cached_property
    def allowance(self) -> float:
        """The most CPU seconds that one level may take at the centre frequency.

        A wall with no corner converges fast unless it sits on a sharp resonance, whose place no
        level fixes well. An optimizer is drawn to those, so there the effort is kept small.
        """
        if self.is_rough:
            return self.patience
        slope, joints = self.survey.slope, self.survey.bounds[1:-1]
        kinks = np.append(slope[joints] - slope[joints - 1], slope[[0, -1]])
        if self.first_level > 1 or np.abs(kinks).max() > 1e-3:
            return self.method.budget
        return min(_SMOOTH_EFFORT * self._strictness * self.cost(1), self.method.budget)

    def models(self, level: int) -> list[Model]:
        """Return a model of each order."""
        if level not in self._models:
            survey, k = self.survey, self.band[1]
            if self.steepest > _SHEER_SLOPE:
                survey = Survey.of(
                    [p for piece in self.route for p in _stepped(piece, k, level)], k
                )
            self._models[level] = [self.method(survey, order, k, level) for order in self.orders]
        return self._models[level]

    def cost(self, level: int) -> float:
        """Estimate the CPU seconds of one frequency."""
        return sum(model.cost for model in self.models(level))

    def weights(self, level: int) -> Sequence[float]:
        """Return the weights of the last levels' answers that best estimate the limit."""
        return self.method.weights(self.models(level)[0].survey, level)

    def modes(self, k: float, radius: float) -> list[Mode]:
        """Return the modes that propagate at a radius, in the order in which `waves` has them."""
        return [mode for order in self.orders for mode in order.propagating(k * radius)]

    def feed(self, order: Order, k: float) -> ComplexArray:
        """Return the incident amplitudes of one order's modes that propagate at the input."""
        modes = order.propagating(k * self.input_radius)
        return np.array([self.incident.get(mode, 0) for mode in modes], complex)

    def waves(self, level: int, k: float) -> Waves:
        """Return the answer to the incident wave."""
        answers = [m.respond(k, self.feed(m.order, k)[:, None]) for m in self.models(level)]
        return Waves(
            np.concatenate([answer.reflected[:, 0] for answer in answers]),
            np.concatenate([answer.transmitted[:, 0] for answer in answers]),
            np.sum([answer.absorbed[:, 0] for answer in answers], axis=0),
        )

    def main_output(self, k: float) -> int | None:
        """Return where the main mode stands among the transmitted ones, if it is one of them."""
        outputs = self.modes(k, self.output_radius)
        return outputs.index(self.main) if self.main in outputs else None


def purity(transmitted: ComplexArray, main: int | None) -> np.ndarray:
    """Return the main mode's share of amplitudes shaped (..., modes); 0 where nothing passes."""
    if main is None:
        return np.zeros(transmitted.shape[:-1])
    sizes = np.abs(transmitted)
    # Scaled first, because the squares of waves that tunnel far would underflow.
    shares = (sizes / np.maximum(sizes.max(axis=-1, keepdims=True), 1e-300)) ** 2
    return shares[..., main] / np.maximum(shares.sum(axis=-1), 1e-300)


def vswr(reflected: float) -> float | None:
    """Return the VSWR for a reflected share, or None if all of the power returns."""
    gamma = math.sqrt(reflected)
    return (1 + gamma) / (1 - gamma) if gamma < 1 - 1e-7 else None


def _stepped(piece: Piece, k: float, level: int) -> Sequence[Piece]:
    rise = abs(piece.end_radius - piece.start_radius)
    if not isinstance(piece, Section) or not 0 < _SHEER_SLOPE * piece.length < rise:
        return [piece]
    treads = min(2**level, math.ceil(300 * k * piece.length))
    return staircase(piece, np.linspace(piece.start, piece.end, treads + 1))
