"""The least purity and the largest reflection over a band, trapped-mode resonances included.

A resonance far narrower than the spacing of any grid still bends the amplitudes far from it. So
the amplitudes are sampled until a rational function fits them. Its poles show where to look, and
each extremum that it predicts is then solved for directly. The band is cut into sub-bands at the
ports' cutoffs, and these into panels, each with a fit of its own.

The window solvers search their bands on an adaptive grid instead. A window is a closed form that
gives thousands of frequencies at once, and tells how near a resonance is. Here each frequency is
a field solve that gives no such sign, so the samples must be few and the fit must find the poles.

Wavenumbers are in rad/m. The equations are those of docs/theory/guide.md.
"""

import collections
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, Converged
from gyro_taper._scattering.convergence import refine
from gyro_taper._scattering.power_ratios import purity
from gyro_taper._scattering.problem import ScatteringProblem
from gyro_taper._scattering.rational import Rational, fit_rational

# All of these constants are empirical.
# The numbers of Chebyshev points tried on a panel before it is halved. Each set holds the last.
_SAMPLE_COUNTS = (13, 25, 49)
# A first panel spans this many cycles of the main mode's phase.
_CYCLES_PER_PANEL = 8
# The solves of a panel: as a rule; set aside for one that waits; and at most, with its halves.
_USUAL_SOLVES_PER_PANEL, _RESERVED_SOLVES_PER_PANEL, _MAX_SOLVES_PER_PANEL = 30, 40, 1500
# As a fraction of its sub-band.
_NARROWEST_PANEL = 1e-7
_FIT_TOLERANCE = 1e-6
# A fit that a direct solve proves wrong is made again with that sample, this often in all.
_MAX_FITS = 3
# A band may spend this many times a single frequency's budget.
BAND_BUDGET_FACTOR = 6
# A fit is scanned at this many even points, and at these offsets round a pole or a zero, in units
# of its distance from the real axis.
_SCAN_POINTS = 300
_SCAN_OFFSETS = np.outer([-1, 1], 1.6 ** np.arange(-5, 15)).ravel()
# The highest peaks of a scan are zoomed in on: how many, how often, and with how many intervals.
_ZOOMED_PEAKS, _ZOOMS, _ZOOM_INTERVALS = 8, 3, 16

# The two objectives, each of which is maximised.
_MINUS_PURITY, _REFLECTED = range(2)


@attrs.frozen(kw_only=True, eq=False)
class BandExtrema:
    """The least purity and the largest reflected share of a band, which took `solves` solves.

    `is_complete` is false if the search ran out of effort, and so may have missed a resonance.
    `curves` has rows of k, purity and reflected share, for a plot.
    """

    purity: float
    reflected: float
    is_complete: bool
    curves: Array
    solves: int


def converge_band(problem: ScatteringProblem, with_reflection: bool) -> Converged[BandExtrema]:
    """Return the band's extrema.

    Each level has a search of its own, because a finer one moves a narrow resonance by more than
    its width, and hardly changes its height.
    """
    budget, searches = BAND_BUDGET_FACTOR * problem.method.budget / 2, list[BandExtrema]()

    def solve(level: int) -> BandExtrema:
        searches.append(_search(problem, level, with_reflection, budget / problem.cost(level)))
        return searches[-1]

    def distance(new: BandExtrema, old: BandExtrema) -> float:
        return max(abs(new.purity - old.purity), abs(new.reflected - old.reflected))

    def is_affordable(level: int) -> bool:
        last, allowed = searches[-1], BAND_BUDGET_FACTOR * problem.reduced_budget / 2
        return last.is_complete and last.solves * problem.cost(level) < allowed

    return refine(problem, solve, _extrapolate, distance, is_affordable)


def expected_solves(problem: ScatteringProblem, with_reflection: bool) -> int:
    """Estimate how many frequencies one level's search solves."""
    panels = _panel_count(problem, problem.band[1] - problem.band[0], with_reflection)
    cutoffs = len(_sub_band_edges(problem)) - 2
    return _USUAL_SOLVES_PER_PANEL * (panels + cutoffs)


def _extrapolate(weights: Sequence[float], levels: Sequence[BandExtrema]) -> BandExtrema:
    values = np.dot(weights, [(level.purity, level.reflected) for level in levels])
    least_purity, reflected = values.clip(0, 1).tolist()
    return attrs.evolve(levels[-1], purity=least_purity, reflected=reflected)


def _group_delay(problem: ScatteringProblem) -> float:
    """Return the main mode's dφ/dk along the chain, in metres, as a mean over the band."""
    samples, root = problem.samples, problem.main.root
    low, high = (
        samples.cumulative_integral(np.sqrt(np.maximum(k**2 - (root / samples.radius) ** 2, 0)))[-1]
        for k in problem.band
    )
    return float(high - low) / (problem.band[1] - problem.band[0])


def _panel_count(problem: ScatteringProblem, width: float, with_reflection: bool) -> int:
    # A reflected wave may travel the chain twice.
    cycles = width * _group_delay(problem) / (2 * math.pi) * (2 if with_reflection else 1)
    return max(math.ceil(cycles / _CYCLES_PER_PANEL), 1)


def _sub_band_edges(problem: ScatteringProblem) -> list[float]:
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


class _SubBand:
    """The k from `low` to `high`, in which the same modes propagate, as a function of x in [0, 1].

    At a port's cutoff the amplitudes have a branch point. Dividing them by √β, and letting k
    vary as the square of x there, makes them analytic again. A sample is a vector of such smoothed
    amplitudes: the transmitted ones, and then any reflected ones.
    """

    def __init__(
        self, problem: ScatteringProblem, level: int, low: float, high: float, with_reflection: bool
    ) -> None:
        self.problem, self.level, self.with_reflection = problem, level, with_reflection
        self.ends_at_cutoff = low != problem.band[0], high != problem.band[1]
        self.low, self.high, middle = low, high, (low + high) / 2
        self.main, self.delay = problem.main_output_index(middle), _group_delay(problem)
        outputs, inputs = (
            [mode.root / radius for mode in problem.modes(middle, radius)]
            for radius in (problem.output_radius, problem.input_radius)
        )
        self.output_count, self.input_count = len(outputs), len(inputs) * with_reflection
        self.cutoffs = np.array(outputs + inputs[: self.input_count])
        self.samples: dict[float, ComplexArray] = {}

    def wavenumber(self, x: Array) -> Array:
        """Return k at x."""
        # Stay just clear of a cutoff, so that the modes are the same at both ends.
        margin = min(2e-9 * self.high / (self.high - self.low), 0.25)
        first, last = (math.sqrt(margin) / 2 if flag else 0.0 for flag in self.ends_at_cutoff)
        x = first + x * (1 - first - last)
        fraction = {
            (False, False): x,
            (True, False): x**2,
            (False, True): x * (2 - x),
            (True, True): np.sin(np.pi * x / 2) ** 2,
        }[self.ends_at_cutoff]
        return self.low + (self.high - self.low) * fraction

    def _sqrt_beta_over_k(self, k: Array) -> Array:
        return np.maximum(1 - (self.cutoffs / k[:, None]) ** 2, 1e-16) ** 0.25

    def sample(self, x: float) -> ComplexArray:
        """Solve at x, unless that has been done, and return the smoothed amplitudes."""
        x = round(x, 15)
        if x not in self.samples:
            k, outputs = self.wavenumber(np.array([x])), self.output_count
            waves = self.problem.waves(self.level, float(k[0]))
            leaving = np.zeros(len(self.cutoffs), complex)
            leaving[: min(outputs, len(waves.transmitted))] = waves.transmitted[:outputs]
            leaving[outputs:][: len(waves.reflected)] = waves.reflected[: self.input_count]
            # Eq. (G37). Without the main mode's delay, the phases vary more slowly.
            advance = np.exp(1j * self.delay * (k - self.low))
            self.samples[x] = leaving * advance / self._sqrt_beta_over_k(k)[0]
        return self.samples[x]

    def sampled(self, low: float = 0.0, high: float = 1.0) -> tuple[Array, ComplexArray]:
        """Return the points sampled so far between two values of x, and their samples."""
        x = sorted(x for x in self.samples if low - 1e-14 <= x <= high + 1e-14)
        return np.array(x), np.array([self.samples[point] for point in x])

    def objectives(self, x: Array, smoothed: ComplexArray) -> Array:
        """Return rows of minus the purity, and of the reflected share."""
        transmitted, reflected = np.split(
            smoothed * self._sqrt_beta_over_k(self.wavenumber(x)), [self.output_count], axis=1
        )
        return np.array([-purity(transmitted, self.main), np.sum(np.abs(reflected) ** 2, axis=1)])

    def resolve_panel(self, low: float, high: float) -> Array | None:
        """Sample a panel of x until a fit holds, and return its rows of k and the objectives.

        Return None if the panel is too wide for one fit.
        """
        for count in _SAMPLE_COUNTS:
            for fraction in np.sin(np.linspace(0, np.pi / 2, count)) ** 2:
                self.sample(low + (high - low) * fraction)
            for _ in range(_MAX_FITS):
                fit = self._fit(low, high)
                if fit is None:
                    break
                x = self._scan_points(fit, low, high)
                objectives = self.objectives(x, fit(x))
                if self._solves_confirm(fit, x, objectives):
                    return np.vstack([self.wavenumber(x), objectives])
        return None

    def _fit(self, low: float, high: float) -> Rational | None:
        x, values = self.sampled(low, high)
        # Purity is a ratio, so the transmitted waves are fitted relative to their own size.
        scale, transmitted = np.ones(values.shape[1]), slice(self.output_count)
        scale[transmitted] = max(np.abs(values[:, transmitted]).max(initial=0), 1e-250)
        fit = fit_rational(x, values / scale, min(_FIT_TOLERANCE, self.problem.tolerance / 10))
        return fit and attrs.evolve(fit, values=fit.values * scale)

    def _scan_points(self, fit: Rational, low: float, high: float) -> Array:
        """Return points that resolve a fit, its narrow poles and the main mode's zeros included."""
        features = fit.poles()
        if self.main is not None:
            features = np.append(features, fit.zeros(self.main))
        narrow = features[np.abs(features.imag) < (high - low) / 50]
        near = narrow.real[:, None] + np.abs(narrow.imag)[:, None] * _SCAN_OFFSETS
        even = np.linspace(low, high, _SCAN_POINTS)
        return np.unique(np.append(even, near[(low < near) & (near < high)]))

    def _solves_confirm(self, fit: Rational, x: Array, objectives: Array) -> bool:
        """Solve where a fit exceeds the worst sample, and return whether the fit was right."""
        allowed, is_right = self.problem.tolerance / 10, True
        for objective in (_MINUS_PURITY, _REFLECTED) if self.with_reflection else (_MINUS_PURITY,):
            where, predicted = self._maximum(fit, x, objectives[objective], objective)
            if predicted > self.objectives(*self.sampled())[objective].max() + allowed / 10:
                found = self.objectives(np.array([where]), self.sample(where)[None])[objective, 0]
                is_right &= bool(abs(found - predicted) <= allowed)
        return is_right

    def _maximum(
        self, fit: Rational, x: Array, scanned: Array, objective: int
    ) -> tuple[float, float]:
        """Return the x and the value of the maximum of a fit's objective, given its scan."""
        padded = np.pad(scanned, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((scanned >= padded[:-2]) & (scanned >= padded[2:]))
        peaks = peaks[np.argsort(-scanned[peaks])[:_ZOOMED_PEAKS]]
        low, high = x[np.maximum(peaks - 1, 0)], x[np.minimum(peaks + 1, len(x) - 1)]
        for _ in range(_ZOOMS):
            grid = np.linspace(low, high, _ZOOM_INTERVALS + 1, axis=1)
            values = self.objectives(grid.ravel(), fit(grid.ravel()))[objective].reshape(grid.shape)
            best, rows = values.argmax(axis=1), np.arange(len(grid))
            low = grid[rows, np.maximum(best - 1, 0)]
            high = grid[rows, np.minimum(best + 1, _ZOOM_INTERVALS)]
        return float(grid.ravel()[values.argmax()]), float(values.max())


def _search(
    problem: ScatteringProblem, level: int, with_reflection: bool, max_solves: float
) -> BandExtrema:
    """Return the extrema at one level. A panel that no fit resolves is halved, if time allows."""
    sub_bands, panels = [], collections.deque[tuple[_SubBand, float, float]]()
    for low, high in itertools.pairwise(_sub_band_edges(problem)):
        sub_band = _SubBand(problem, level, low, high, with_reflection)
        if len(sub_band.cutoffs):
            sub_bands.append(sub_band)
            ends = np.linspace(0, 1, _panel_count(problem, high - low, with_reflection) + 1)
            panels.extend((sub_band, *pair) for pair in itertools.pairwise(ends.tolist()))
    max_solves = min(max_solves, _MAX_SOLVES_PER_PANEL * len(panels))

    def solves() -> int:
        return sum(len(each.samples) for each in sub_bands)

    fitted, is_complete = [], True
    while panels:
        sub_band, low, high = panels.popleft()
        if (rows := sub_band.resolve_panel(low, high)) is not None:
            fitted.append(rows)
        elif (
            solves() + _RESERVED_SOLVES_PER_PANEL * len(panels) < max_solves
            and high - low > _NARROWEST_PANEL
        ):
            panels.extend([(sub_band, low, (low + high) / 2), (sub_band, (low + high) / 2, high)])
        else:
            is_complete = False
    solved = [np.zeros((3, 0))]
    for sub_band in sub_bands:
        x, samples = sub_band.sampled()
        solved.append(np.vstack([sub_band.wavenumber(x), sub_band.objectives(x, samples)]))
    # The extrema come from direct solves alone. The fits only add points to the curves.
    _, worst_minus_purity, worst_reflected = np.hstack(solved).max(axis=1, initial=-1).tolist()
    k, minus_purity, reflected = np.hstack([*fitted, *solved])
    is_main_cut_off = problem.main_output_index(problem.band[0]) is None
    return BandExtrema(
        purity=0.0 if is_main_cut_off else -worst_minus_purity,
        reflected=max(worst_reflected, 0.0),
        is_complete=is_complete,
        curves=np.array([k, -minus_purity, reflected])[:, np.argsort(k)],
        solves=solves(),
    )
