"""The interfaces that plugins implement: Geometry, Solver, Objective and Optimizer.

A plugin is a frozen attrs class in SI units, with a `type_name` and fields made by `gyro.key`.
Its docstring is its entry in the reference. It checks rules that span several keys in
`__attrs_post_init__`, and raises InputError.
"""

import abc
from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro._plugin import ModeSet, Plugin
from gyro._solution import Batch, Export, Metric, Output, Solution
from gyro.figures import Figure, Setting, Sketch
from gyro.numerics import Array


class Geometry(Plugin, abc.ABC):
    """A part to be made.

    `opt_in_keys` names keys that make it another part when they are set, such as a wall's insert.
    Then only a solver that lists them in its `opts_in` takes it, so none can ignore them unawares.
    """

    opt_in_keys: ClassVar[tuple[str, ...]] = ()

    def figures(self) -> Iterable[Figure]:
        """Return drawings of the part, for the report."""
        return ()

    def exports(self) -> Iterable[Export]:
        """Return files from which the part can be made."""
        return ()


class Solver(Plugin, abc.ABC):
    """A physical model. The same design always gives the same answer.

    `takes_geometry` and `takes_modes` name the capabilities that it needs: a class, a
    runtime-checkable protocol, a union of these, or None if it needs no such section. `gives_wave`
    says that its solutions have an `output`, which a later stage may take. `outputs` declares
    whatever else it hands on. `opts_in` names the geometry's `opt_in_keys` that it models.
    """

    metrics: ClassVar[Mapping[str, Metric]]
    takes_geometry: ClassVar[type | UnionType | None] = Geometry
    takes_modes: ClassVar[type | UnionType | None] = ModeSet
    opts_in: ClassVar[tuple[str, ...]] = ()
    gives_wave: ClassVar[bool] = False
    outputs: ClassVar[Mapping[str, Output]] = {}
    headline_metrics: ClassVar[Mapping[str, str]] = {}
    check_metrics: ClassVar[tuple[str, ...]] = ()
    chain_length: ClassVar[int] = 1
    chain_needs_same_geometry: ClassVar[bool] = False

    @abc.abstractmethod
    def solve(self, geometry: Any, modes: Any) -> Solution:
        """Solve one design that passed `check`. Raise SolverError if it has no answer."""

    def check(self, geometry: Any, modes: Any) -> None:
        """Raise InputError if the model cannot take this design. It runs before every solve."""
        return

    @classmethod
    def expected_modes(cls, modes: Any) -> ModeSet | None:
        """Return modes like those that will leave when `modes` are fed, or None if not known.

        They are of the right class and symmetry; their shares mean nothing. With them gyro refuses,
        before any solving, a later stage that cannot take this one's wave.
        """
        return None

    @classmethod
    def check_expected_modes(cls, modes: Any) -> None:
        """Raise InputError if `check` would refuse every wave of the symmetry of these modes."""
        return

    def cost(self, geometry: Any, modes: Any) -> float:
        """Estimate the CPU seconds per design (per row, if batched), within a factor of a few.

        Searches size their effort by it, so it must come from the design, not from a clock.
        """
        return 0.01

    def solve_batch(self, geometry: Any, modes: Any, varied: Mapping[str, Array]) -> Batch | None:
        """Solve many variants of one checked design at once, or return None to decline.

        `varied` maps paths such as `geometry.layers[0].thickness` to one value per row. Each is
        within its key's range, but `check` has not seen the rows. Decline any path that you do
        not know. A row's answer must not depend on the other rows.
        """
        return None

    def solve_near(self, geometry: Any, modes: Any, neighbour: Solution) -> Solution:
        """Solve a point of a sweep, starting from the solution of the point before it.

        A sweep is cut into chains of up to `chain_length` points, and each begins with `solve`.
        With `chain_needs_same_geometry`, points that differ in geometry or modes are not chained.
        """
        return self.solve(geometry, modes)

    def figures(self, geometry: Any, modes: Any, solution: Solution) -> Iterable[Figure]:
        """Return the plots of a solution. This runs only when a report is written."""
        return ()

    def operating_point(self, geometry: Any, modes: Any, solution: Solution) -> Iterable[Setting]:
        """Return the conditions for which the metrics hold, such as the voltage and the mode."""
        return ()

    def sketch(self, geometry: Any, modes: Any, solution: Solution) -> Sketch | None:
        """Return this stage's share of the whole tube's drawing and DXF file."""
        return None

    def exports(self, geometry: Any, modes: Any, solution: Solution) -> Iterable[Export]:
        """Return files for other programs. This runs only when a results folder is written."""
        return ()


class Objective(Plugin, abc.ABC):
    """What makes one design better than another. gyro itself handles `require`."""

    @abc.abstractmethod
    def uses(self) -> Iterable[str]:
        """Return the metrics that `score` reads, such as `vswr_max` or `absorbed_power[2]`."""

    @abc.abstractmethod
    def score(self, metrics: Mapping[str, Array]) -> Array:
        """Return one score per design, lower being better, from one array per metric used."""

    def residuals(self, metrics: Mapping[str, Array]) -> Array | None:
        """If the score is a sum of squares, return its terms, unsquared, as (designs, terms)."""
        return None


@attrs.frozen(kw_only=True, eq=False)
class Scores:
    """How good each of a set of points is.

    `value` has shape (points,): lower is better, at any scale, and +inf marks a failed point.
    `excess` has shape (points, limits): how far each limit is exceeded, relative to its size.
    A point is feasible where no entry is above 0; a failed point has +inf throughout.
    `residuals`, if the objective has them, is (points, terms), and `value` is its sum of squares.
    """

    value: Array
    excess: Array
    residuals: Array | None = None


class Problem(abc.ABC):
    """A search over the unit cube: 0 is each variable's lower bound, and 1 its upper bound.

    `levels[i]` is 0 for a continuous variable. Otherwise the variable has that many values,
    evenly spaced from 0 to 1, and `evaluate` rounds to the nearest. `start` is the spec's own
    design, moved inside the bounds. `cost` estimates the CPU seconds per point, and `keep` is
    how many distinct designs the user wants.
    """

    levels: NDArray[np.int64]
    start: Array
    cost: float
    keep: int

    @abc.abstractmethod
    def evaluate(self, points: Array) -> Scores:
        """Score points of shape (points, variables). Larger sets run faster, and in parallel."""

    def expect(self, evaluations: int) -> None:
        """Say about how many points the search will evaluate in all, for the progress bar."""
        return

    def warn(self, message: str) -> None:
        """Add a warning to the result."""
        return


class Optimizer(Plugin, abc.ABC):
    """A search method. gyro itself handles `vary`, `keep` and `seed`."""

    @abc.abstractmethod
    def search(self, problem: Problem, random: np.random.Generator) -> Array:
        """Return the distinct local optima found, of shape (optima, variables), in any order.

        gyro ranks them: feasible ones by value, then the rest by the sum of their excesses.
        Take all chance from `random`: a resumed run replays the search.
        """
