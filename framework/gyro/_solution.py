"""What a solver declares and returns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from gyro._plugin import ModeSet


@attrs.frozen
class Metric:
    """The declaration of one result of a solver, in the SI `unit` ('' for none).

    By `shape` its value is a number, a list of numbers, a matrix (a list of such lists), a map
    from names to numbers, a flag, text, or a table: a list of mappings, whose units `columns`
    gives. Any value may be None, where it does not apply. `needs` names a solver key without which
    it is always None, so that an objective that asks for it is refused. In a map, an absent name
    counts as 0; `entry` turns a name as a user wrote it into the map's own spelling, or raises
    InputError.
    """

    unit: str
    help: str
    shape: Literal["number", "list", "matrix", "map", "flag", "text", "table"] = attrs.field(
        default="number", kw_only=True
    )
    needs: str | None = attrs.field(default=None, kw_only=True)
    columns: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    entry: Any = attrs.field(default=str, kw_only=True)


@attrs.frozen
class Output:
    """The declaration of an object that a solver hands to later stages, such as a beam.

    It is an instance of `cls`. A later stage takes it as `${STAGE.NAME}`, in any key whose kind is
    a `Record` or a `Part` of that class. If it carries power, `sink` names that entry of the
    solution's `power_sinks`, and the power budget follows it into the later stage.
    """

    cls: type
    help: str
    sink: str | None = attrs.field(default=None, kw_only=True)


class Companion(Protocol):
    """Something that travels with a wave, such as the spent beam. It is frozen and hashable."""

    def through(self, geometry: Any) -> tuple[Sequence[str], "Companion | None"]:
        """Return the warnings of passing this geometry, and what leaves it, if anything does."""


@attrs.frozen(kw_only=True)
class Wave:
    """The wave that leaves a part, which a later stage takes as `${NAME.output}`.

    The frequency and the power fill that stage's solver keys of the same names. gyro passes
    the `companion` through that stage's geometry, and hands it on with that stage's wave.
    """

    modes: ModeSet
    frequency: float
    power: float | None = None
    companion: Companion | None = None


@attrs.frozen(kw_only=True, eq=False)
class Solution:
    """The answer for one design.

    `metrics` holds every declared metric. `power_sinks` says, in watts and by place, where
    the power went that does not leave as `output`. `fields` is the solver's own: whatever its
    `figures`, `exports` and `solve_near` need. `outputs` holds the objects that the solver
    declares under that name; one that this design does not have is left out. `verdict` is the
    outcome in one sentence, for the top of the report. A solver that lays the part out itself
    gives that as `as_built`, which a wave's companion then passes in place of the geometry.
    """

    metrics: Mapping[str, Any]
    warnings: Sequence[str] = ()
    verdict: str = ""
    output: Wave | None = None
    outputs: Mapping[str, Any] = attrs.field(factory=dict)
    power_sinks: Mapping[str, float] = attrs.field(factory=dict)
    fields: Any = None
    as_built: Any = None


@attrs.frozen(kw_only=True, eq=False)
class Batch:
    """The answers for many designs, by row.

    A number metric is an array of shape (rows,), a list metric one of shape (rows, entries).
    NaN stands for None, and a metric left out is None in every row. `errors` gives the reason
    for each row that has no answer.
    """

    metrics: Mapping[str, NDArray[np.float64]]
    errors: Mapping[int, str] = attrs.field(factory=dict)
    warnings: Mapping[int, Sequence[str]] = attrs.field(factory=dict)


@attrs.frozen
class Export:
    """A file for the results folder, such as a DXF drawing. `name` is a bare file name."""

    name: str
    content: bytes
    description: str


def _as_tuple(sentences: Iterable[str]) -> tuple[str, ...]:
    return tuple(sentences)


@attrs.frozen
class FileReading:
    """How a user's file was understood. A plugin or a record offers it as its `file_reading`.

    `summary` is a sentence for the terminal and the report: which columns, units and rows were
    taken. Each of the `guesses` is a sentence on a choice that the file left open, and on how to
    settle it; it becomes an alarm in the result.
    """

    summary: str
    guesses: tuple[str, ...] = attrs.field(default=(), converter=_as_tuple)
