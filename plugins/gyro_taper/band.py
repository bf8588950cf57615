"""The least purity and the largest reflection over a band, trapped-mode resonances included.

A resonance far narrower than the spacing of any grid still bends the amplitudes far from it. So
the amplitudes are sampled until a rational function fits them. Its poles show where to look, and
each extremum that it predicts is then solved for directly.
"""

import collections
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray
from gyro_taper.convergence import Converged, converge
from gyro_taper.problem import Problem, purity
from gyro_taper.rational import Rational, fit_rational

# The numbers of samples tried on a panel before it is halved; each set holds the one before.
_SAMPLE_COUNTS = (13, 25, 49)
_CYCLES_PER_PANEL = 8
_MOST_SOLVES_PER_PANEL = 1500
_FIT_TOLERANCE = 1e-6
# A band may spend this many times a single frequency's budget.
BAND_BUDGETS = 6
# Where to look round a pole or a zero, in units of its distance from the real axis.
_OFFSETS = np.outer([-1, 1], 1.6 ** np.arange(-5, 15)).ravel()


@attrs.frozen(kw_only=True, eq=False)
class Extremes:
    """The worst of the band, and curves of k, purity and reflected share for a plot.

    `complete` is false if the search ran out of effort, and so may have missed a resonance.
    """

    purity: float
    reflected: float
    complete: bool
    curves: Array
    solves: int


def _delay(problem: Problem) -> float:
    """Return the main mode's mean dφ/dk along the route."""
    survey, root = problem.survey, problem.main.root
    low, high = (
        survey.accumulate(np.sqrt(np.maximum(k**2 - (root / survey.radius) ** 2, 0)))[-1]
        for k in problem.band
    )
    return float(high - low) / (problem.band[1] - problem.band[0])


def _panel_count(problem: Problem, width: float, with_reflection: bool) -> int:
    cycles = width * _delay(problem) / (2 * math.pi) * (2 if with_reflection else 1)
    return max(math.ceil(cycles / _CYCLES_PER_PANEL), 1)


def _edges(problem: Problem) -> list[float]:
    """Return the ends of the band, and the cutoffs of the two ports between them."""
    low, high = problem.band
    cutoffs = {
        mode.root / radius
        for radius in (problem.input_radius, problem.output_radius)
        for mode in problem.modes(high, radius)
    }
    edges = [low]
    for cutoff in sorted(cutoffs):
        if edges[-1] * (1 + 1e-9) < cutoff < high * (1 - 1e-9):
            edges.append(cutoff)
    return [*edges, high]


def expected_solves(problem: Problem, with_reflection: bool) -> int:
    """Estimate how many frequencies one level's search solves."""
    panels = _panel_count(problem, problem.band[1] - problem.band[0], with_reflection)
    return 30 * (panels + len(_edges(problem)) - 2)


class _Stretch:
    """A part of the band in which the same modes propagate, as a function of x from 0 to 1.

    At a port's cutoff the amplitudes have a branch point. Dividing them by √β, and letting k
    vary as the square of x there, makes them analytic again.
    """

    def __init__(
        self, problem: Problem, level: int, low: float, high: float, with_reflection: bool
    ) -> None:
        self.problem, self.level, self.with_reflection = problem, level, with_reflection
        self.at_cutoff = low != problem.band[0], high != problem.band[1]
        self.low, self.high, middle = low, high, (low + high) / 2
        self.main, self.delay = problem.main_output(middle), _delay(problem)
        outputs, inputs = (
            [mode.root / radius for mode in problem.modes(middle, radius)]
            for radius in (problem.output_radius, problem.input_radius)
        )
        self.outputs, self.inputs = len(outputs), len(inputs) * with_reflection
        self.cutoffs = np.array(outputs + inputs[: self.inputs])
        self.samples: dict[float, ComplexArray] = {}

    def wavenumber(self, x: Array) -> Array:
        # A hair inside, so that the modes are the same at both ends.
        margin = min(2e-9 * self.high / (self.high - self.low), 0.25)
        first, last = (math.sqrt(margin) / 2 if flag else 0.0 for flag in self.at_cutoff)
        x = first + x * (1 - first - last)
        shape = {
            (False, False): x,
            (True, False): x**2,
            (False, True): x * (2 - x),
            (True, True): np.sin(np.pi * x / 2) ** 2,
        }[self.at_cutoff]
        return self.low + (self.high - self.low) * shape

    def _root_beta(self, k: Array) -> Array:
        return np.maximum(1 - (self.cutoffs / k[:, None]) ** 2, 1e-16) ** 0.25

    def sample(self, x: float) -> ComplexArray:
        """Solve at x, and return the transmitted and then the reflected amplitudes, smoothed."""
        x = round(x, 15)
        if x not in self.samples:
            k = self.wavenumber(np.array([x]))
            waves = self.problem.waves(self.level, float(k[0]))
            leaving = np.zeros(len(self.cutoffs), complex)
            leaving[: min(self.outputs, len(waves.transmitted))] = waves.transmitted[: self.outputs]
            leaving[self.outputs :][: len(waves.reflected)] = waves.reflected[: self.inputs]
            advance = np.exp(1j * self.delay * (k - self.low))
            self.samples[x] = leaving * advance / self._root_beta(k)[0]
        return self.samples[x]

    def badness(self, x: Array, smoothed: ComplexArray) -> Array:
        """Return rows of minus the purity, and of the reflected share."""
        transmitted, reflected = np.split(
            smoothed * self._root_beta(self.wavenumber(x)), [self.outputs], axis=1
        )
        return np.array([-purity(transmitted, self.main), np.sum(np.abs(reflected) ** 2, axis=1)])

    def solved(self, low: float = 0.0, high: float = 1.0) -> tuple[Array, ComplexArray]:
        """Return the points sampled so far between two values of x, and the samples."""
        x = sorted(x for x in self.samples if low - 1e-14 <= x <= high + 1e-14)
        return np.array(x), np.array([self.samples[point] for point in x])

    def fit(self, low: float, high: float) -> Rational | None:
        x, values = self.solved(low, high)
        # Purity is a ratio, so the transmitted waves are fitted relative to their own size.
        scale = np.ones(values.shape[1])
        scale[: self.outputs] = max(np.abs(values[:, : self.outputs]).max(initial=0), 1e-250)
        fitted = fit_rational(x, values / scale, min(_FIT_TOLERANCE, self.problem.tolerance / 10))
        return fitted and attrs.evolve(fitted, values=fitted.values * scale)

    def scan(self, fitted: Rational, low: float, high: float) -> tuple[Array, Array]:
        """Return points that resolve a fit, and its badness there."""
        special = fitted.poles()
        if self.main is not None:
            special = np.append(special, fitted.zeros(self.main))
        special = special[np.abs(special.imag) < (high - low) / 50]
        near = special.real[:, None] + np.abs(special.imag)[:, None] * _OFFSETS
        x = np.append(np.linspace(low, high, 300), near[(low < near) & (near < high)])
        x = np.unique(x)
        return x, self.badness(x, fitted(x))

    def peak(self, fitted: Rational, x: Array, badness: Array, row: int) -> tuple[float, float]:
        """Return where a fit is worst by one measure, and how bad."""
        padded = np.pad(badness[row], 1, constant_values=-np.inf)
        tops = np.flatnonzero((padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:]))
        tops = tops[np.argsort(-badness[row, tops])[:8]]
        low, high = x[np.maximum(tops - 1, 0)], x[np.minimum(tops + 1, len(x) - 1)]
        for _ in range(3):
            grid = np.linspace(low, high, 17, axis=1)
            values = self.badness(grid.ravel(), fitted(grid.ravel()))[row].reshape(grid.shape)
            best, rows = values.argmax(axis=1), np.arange(len(grid))
            low, high = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, 16)]
        return float(grid.ravel()[values.argmax()]), float(values.max())

    def confirms(self, fitted: Rational, x: Array, badness: Array) -> bool:
        """Solve at a fit's worst points, and return whether the fit was right there."""
        slack, right = self.problem.tolerance / 10, True
        for row in range(1 + self.with_reflection):
            where, predicted = self.peak(fitted, x, badness, row)
            if predicted > self.badness(*self.solved())[row].max() + slack / 10:
                found = self.badness(np.array([where]), self.sample(where)[None])[row, 0]
                right &= bool(abs(found - predicted) <= slack)
        return right

    def resolve(self, low: float, high: float) -> Array | None:
        """Sample a panel until a fit holds, and return its curves; None if it is too wide."""
        for count in _SAMPLE_COUNTS:
            for fraction in np.sin(np.linspace(0, np.pi / 2, count)) ** 2:
                self.sample(low + (high - low) * fraction)
            for _ in range(3):
                fitted = self.fit(low, high)
                if fitted is None:
                    break
                x, badness = self.scan(fitted, low, high)
                if self.confirms(fitted, x, badness):
                    return np.vstack([self.wavenumber(x), badness])
        return None


def _search(problem: Problem, level: int, with_reflection: bool, allowance: float) -> Extremes:
    stretches, panels = [], collections.deque[tuple[_Stretch, float, float]]()
    for low, high in itertools.pairwise(_edges(problem)):
        stretch = _Stretch(problem, level, low, high, with_reflection)
        if len(stretch.cutoffs):
            stretches.append(stretch)
            ends = np.linspace(0, 1, _panel_count(problem, high - low, with_reflection) + 1)
            panels.extend((stretch, *pair) for pair in itertools.pairwise(ends.tolist()))
    allowance = min(allowance, _MOST_SOLVES_PER_PANEL * len(panels))
    curves, complete = [np.zeros((3, 0))], True
    while panels:
        stretch, low, high = panels.popleft()
        if (resolved := stretch.resolve(low, high)) is not None:
            curves.append(resolved)
        elif sum(len(s.samples) for s in stretches) + 40 * len(panels) < allowance and (
            high - low > 1e-7
        ):
            panels.extend([(stretch, low, (low + high) / 2), (stretch, (low + high) / 2, high)])
        else:
            complete = False
    solved = [np.vstack([s.wavenumber(s.solved()[0]), s.badness(*s.solved())]) for s in stretches]
    worst = np.hstack([curves[0], *solved]).max(axis=1, initial=-1)
    points = np.hstack([*curves, *solved]) * [[1], [-1], [1]]
    is_cut_off = problem.main_output(problem.band[0]) is None
    return Extremes(
        purity=0.0 if is_cut_off else float(-worst[1]),
        reflected=max(float(worst[2]), 0.0),
        complete=complete,
        curves=points[:, np.argsort(points[0])],
        solves=sum(len(stretch.samples) for stretch in stretches),
    )


def _combine(weights: Sequence[float], levels: Sequence[Extremes]) -> Extremes:
    values = np.dot(weights, [(level.purity, level.reflected) for level in levels]).clip(0, 1)
    return attrs.evolve(levels[-1], purity=float(values[0]), reflected=float(values[1]))


def converge_band(problem: Problem, with_reflection: bool) -> Converged[Extremes]:
    """Return the band's extremes.

    Each level has a search of its own, because a finer model moves a narrow resonance by more
    than its width, and hardly changes its height.
    """
    budget, searches = BAND_BUDGETS * problem.method.budget / 2, list[Extremes]()

    def solve(level: int) -> Extremes:
        searches.append(_search(problem, level, with_reflection, budget / problem.cost(level)))
        return searches[-1]

    def affordable(level: int) -> bool:
        seconds = searches[-1].solves * problem.cost(level)
        return searches[-1].complete and seconds < BAND_BUDGETS * problem.patience / 2

    return converge(
        problem,
        solve,
        _combine,
        lambda new, old: max(abs(new.purity - old.purity), abs(new.reflected - old.reflected)),
        affordable,
    )
