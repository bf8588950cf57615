"""A result: the JSON of a run, in memory or read back from its folder."""

import functools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gyro._errors import InputError, nearest_hint
from gyro._study.rows import Rows
from gyro._study.runner import RESULT_FORMAT, Run

RESULT_FILE = "result.json"
_STUDIES = {"sweep": "a sweep", "designs": "an optimizer", "tolerance": "a tolerance section"}


@attrs.frozen(slots=False, eq=False)
class Origin:
    """What a result and its stages came from: a run in this process, a folder, or both."""

    run: Run | None
    folder: Path | None

    @functools.cached_property
    def figures(self) -> dict[str, dict[str, np.ndarray]]:
        """The data of each figure. Some take long to compute, so they wait to be asked for."""
        from gyro._output import columns

        if self.folder and (self.folder / "curves").is_dir():
            try:
                return dict(columns.stored_figure_columns(self.folder))
            except (OSError, ValueError) as error:
                cause = f"cannot read the curves in {self.folder} ({error})"
                raise InputError(f"{cause}; run its spec again") from None
        if self.run is None:
            raise InputError(
                "this result has no curves: they are kept only by the process that ran it, and in "
                "a results folder. Run its spec again, or give `out` to keep them"
            )
        return dict(columns.figure_columns(self.run))

    def __reduce__(self) -> tuple[Any, ...]:
        # A solver's fields may be large, or impossible to pickle.
        return Origin, (None, self.folder)


@attrs.frozen(repr=False)
class Result:
    """The answer to a spec, in SI units. `data` holds every field of result.json.

    `folder` is the results folder, if one was written.
    """

    data: Mapping[str, Any]
    folder: Path | None = attrs.field(default=None, eq=False)
    _origin: Origin = attrs.field(
        default=attrs.Factory(lambda self: Origin(None, self.folder), takes_self=True),
        eq=False,
        kw_only=True,
    )
    # For a stage's result: its name, and those of all the stages.
    _stage: str | None = attrs.field(default=None, eq=False, kw_only=True)
    _chain: tuple[str, ...] = attrs.field(default=(), eq=False, kw_only=True)

    @property
    def metrics(self) -> Any:
        """The metrics of the spec's design, or of the best one found."""
        return self.data["metrics"]

    @property
    def units(self) -> Any:
        """The SI unit of each metric."""
        return self.data["units"]

    @property
    def feasible(self) -> bool:
        """Whether every requirement holds."""
        return self.data["feasible"]

    @property
    def warnings(self) -> Sequence[str]:
        return self.data["warnings"]

    @property
    def designs(self) -> Sequence[Mapping[str, Any]]:
        """The ranked designs of an optimizer, or of a sweep with a goal."""
        return self.data.get("designs", ())

    @property
    def sweep(self) -> Sequence[Mapping[str, Any]]:
        """One `{parameters, metrics, feasible}` for each point of the sweep."""
        return self.data.get("sweep", ())

    @property
    def tolerance(self) -> Any:
        """The yield and the spread of each metric; None without a tolerance run."""
        return self.data.get("tolerance")

    @property
    def stages(self) -> Mapping[str, "Result"]:
        """Each stage's own result."""
        stages = self.data.get("stages", {})
        return {
            name: Result(data, self.folder, origin=self._origin, stage=name, chain=tuple(stages))
            for name, data in stages.items()
        }

    @property
    def curves(self) -> Mapping[str, Mapping[str, tuple[np.ndarray, np.ndarray]]]:
        """The report's plots: `curves[plot][label]` is a pair of arrays, x and y."""
        plots = {}
        for name, table in self._figures().items():
            if len(table) == 3 and next(iter(table)) == "curve":
                labels, x, y = table.values()
                plots[name] = {k: (x[labels == k], y[labels == k]) for k in dict.fromkeys(labels)}
        return plots

    def table(self, name: str) -> dict[str, np.ndarray]:
        """Return columns by their headings, as `pandas.DataFrame` takes them.

        `name` is "sweep", "designs", "tolerance" (for the samples), or that of a figure.
        """
        from gyro._output import columns

        if name not in _STUDIES:
            if name not in (figures := self._figures()):
                hint = nearest_hint(str(name), [*(s for s in _STUDIES if s in self.data), *figures])
                raise InputError(f"there is no table '{name}'. {hint}")
            return {heading: column.copy() for heading, column in figures[name].items()}
        if not (study := self.data.get(name)):
            holder = next((s for s, own in self.stages.items() if own.data.get(name)), None)
            cure = f"ask .stages[{holder!r}]" if holder else f"add {_STUDIES[name]} to the spec"
            raise InputError(f"this result has no table '{name}'; {cure}")
        if isinstance(study, Rows):
            return columns.sweep_columns(study)
        if name != "tolerance":
            return columns.point_columns(study, self.units)
        if self._origin.run is None:
            raise InputError(
                "the samples of a tolerance run are not stored. Run its spec again: the same seed "
                "draws the same samples"
            )
        return columns.sample_columns(self._origin.run, self._stage)

    def _figures(self) -> dict[str, dict[str, np.ndarray]]:
        from gyro._output.study_figures import file_name

        if self._stage is None:
            return self._origin.figures
        # A figure's name begins with its stage's. Those of `window_2` are not those of `window`.
        own, *every = (f"{file_name(stage)}_" for stage in (self._stage, *self._chain))
        longer = tuple(prefix for prefix in every if len(prefix) > len(own))
        return {
            name.removeprefix(own): table
            for name, table in self._origin.figures.items()
            if name.startswith(own) and not name.startswith(longer)
        }

    def _repr_html_(self) -> str:
        from gyro._output.notebook import result_html

        return result_html(self.data, self._origin.run, self._stage)

    def __repr__(self) -> str:
        return f"Result(feasible={self.feasible}, metrics={self.metrics})"


def json_pieces(value: Any, indent: str = "") -> Iterator[str]:
    """Yield a result's JSON bit by bit, so that a long sweep is never held as one string."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        for position, (key, item) in enumerate(value.items()):
            yield f"{',' if position else '{'}\n{inner}{json.dumps(key)}: "
            yield from json_pieces(item, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, list | Rows) and value and isinstance(value[0], Mapping | str):
        for position, item in enumerate(value):
            yield f"{',' if position else '['}\n{inner}{json.dumps(item, allow_nan=False)}"
        yield f"\n{indent}]"
    else:
        yield json.dumps(value, allow_nan=False)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a stored result, from its folder or from its result.json."""
    file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    try:
        data = json.loads(file.read_bytes())
    except OSError as error:
        cure = "If the run was interrupted, finish it with `gyro resume`"
        raise InputError(f"cannot read {file}: {error.strerror}. {cure}") from None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or not isinstance(data.get("format"), int):
        raise InputError(f"{file} is not a result of gyro; name a results folder")
    if data["format"] > RESULT_FORMAT:
        raise InputError(f"{file} has the result format {data['format']}; upgrade gyro to read it")
    if missing := {"metrics", "units", "feasible", "warnings"} - data.keys():
        raise InputError(f"{file} lacks {', '.join(sorted(missing))}; run its spec again")
    return Result(data, file.parent)
