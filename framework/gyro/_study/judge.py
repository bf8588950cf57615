"""Scores designs against an objective and its limits, at their worst operating point."""

from typing import Any

import attrs
import numpy as np

from gyro._errors import InputError, PluginError
from gyro._interfaces import Scores
from gyro._registry import blaming, plugin_label
from gyro._spec.objective import Criteria, Limit, Measure, Term
from gyro._study.table import MetricTable, column_key
from gyro.numerics import Array

# The excess of a limit whose metric has no value: worse than any ordinary miss.
_NO_VALUE = 1e6


@attrs.frozen(eq=False)
class Judge:
    """Judges the rows of `nominal`. `samples` holds each row's tolerance samples, row after row."""

    criteria: Criteria
    nominal: MetricTable
    samples: MetricTable | None = None

    def values(self, measure: Measure, smooth: bool = False) -> Array:
        """Return a measure's values, with shape (designs, cases, entries).

        A case is an operating point or, for a tolerance statistic, one sample at one point.
        """
        if measure.statistic == "yield":
            return self._yield(smooth)[:, None, None]
        table = self.samples if measure.statistic and self.samples else self.nominal
        entry = measure.entry
        read = table.solved_numbers if measure.statistic else table.numbers
        by_cell = [
            read(column_key(c, entry.name), entry.metric, entry.index) for c in measure.cells
        ]
        values = np.full((table.size, len(by_cell), max(1, *(v.shape[1] for v in by_cell))), np.nan)
        for position, numbers in enumerate(by_cell):
            values[:, position, : numbers.shape[1]] = numbers
        if measure.statistic is None:
            return values
        values = values.reshape(self.nominal.size, -1, *values.shape[1:])
        if measure.statistic == "worst":
            return values.reshape(len(values), -1, values.shape[-1])
        known = np.ma.masked_invalid(values)
        summary = known.mean(axis=1) if measure.statistic == "mean" else known.std(axis=1, ddof=1)
        return np.ma.filled(summary, np.nan)

    def _excess(self, limit: Limit) -> Array:
        """Return the relative violation as (designs, cases, entries); -inf if no limit applies."""
        values = self.values(limit.measure)
        bound = np.array(limit.bound, dtype=float, ndmin=1)
        known = ~np.isnan(values)
        if isinstance(limit.bound, tuple) and values.shape[2] != len(bound):
            if known.any():
                message = (
                    f"{limit.measure.entry.name} has {values.shape[2]} entries, but there are "
                    f"{len(bound)} limits; give one for each, mirrored ones too, or one for all"
                )
                raise limit.measure.node.refusal(message, "objective.require")
            values, known = values[..., :1], known[..., :1]
        sign = 1 if limit.side == "max" else -1
        excess = sign * (values - bound) / np.where(bound == 0, 1, abs(bound))
        # One limit for a whole list skips entries with no value, such as a liquid's stress.
        exempt = (
            np.isnan(bound) if isinstance(limit.bound, tuple) else known.any(axis=2, keepdims=True)
        )
        return np.where(np.isnan(excess), np.where(exempt, -np.inf, _NO_VALUE), excess)

    def excess(self) -> Array:
        """Return each limit's relative violation, as (designs, limits); above 0 means missed."""
        columns = [np.empty((self.nominal.size, 0))]
        for limit in self.criteria.limits:
            worst = self._excess(limit).max(axis=1)
            if isinstance(limit.bound, tuple):
                columns.append(worst[:, [bound is not None for bound in limit.bound]])
            else:
                columns.append(worst.max(axis=1, keepdims=True))
        return np.hstack(columns)

    def feasible(self) -> np.ndarray:
        return (self.excess() <= 0).all(axis=1) & ~self.nominal.failed

    def sample_excess(self) -> Array:
        """Return each sample's worst excess over the ordinary limits, as (designs, samples)."""
        assert self.samples is not None
        worst = (
            Judge(self.criteria.nominal(), self.samples).excess().max(axis=1, initial=-_NO_VALUE)
        )
        return np.where(self.samples.failed, _NO_VALUE, worst).reshape(self.nominal.size, -1)

    def _yield(self, smooth: bool) -> Array:
        excess = self.sample_excess()
        if not smooth:
            return (excess <= 0).mean(axis=1)
        # A count of passes is flat almost everywhere. Blurring the limit over a twentieth of the
        # samples' spread gives a search a slope, even where none or all pass.
        low, high = np.quantile(excess, [0.1, 0.9], axis=1, keepdims=True)
        distance = excess / (0.05 * (high - low) + 1e-12)
        return (0.5 - 0.5 * distance / np.hypot(1, distance)).mean(axis=1)

    def _term(self, term: Term, smooth: bool) -> tuple[Array, Array | None]:
        arrays = [self.values(measure, smooth)[..., 0] for measure in term.measures.values()]
        try:
            arrays = list(np.broadcast_arrays(*arrays))
        except ValueError:
            raise InputError(
                "the metrics of one objective must share their operating points"
            ) from None
        designs, cases = arrays[0].shape
        known = ~np.isnan(arrays).any(axis=0)
        metrics = {name: array[known] for name, array in zip(term.measures, arrays, strict=True)}
        scores = np.full((designs, cases), np.inf)
        with blaming(term.objective):
            scores[known] = term.objective.score(metrics)
            terms = term.objective.residuals(metrics)
        if np.isnan(scores).any() or np.isneginf(scores).any():
            raise PluginError(f"{plugin_label(term.objective)} returned NaN or -inf as a score")
        if terms is None:
            return scores.max(axis=1), None
        residuals = np.full((designs, cases, terms.shape[1]), np.inf)
        residuals[known] = terms
        return scores.max(axis=1), residuals[np.arange(designs), scores.argmax(axis=1)]

    def scores(self, smooth: bool = False) -> Scores:
        """Return the scores. With no goal, the largest margin to the nearest limit wins."""
        excess = self.excess()
        parts = [self._term(term, smooth) for term in self.criteria.terms]
        value = np.sum([part[0] for part in parts], axis=0) if parts else self._crowding()
        failed = self.nominal.failed | np.isinf(value)
        terms = [part[1] for part in parts if part[1] is not None]
        return Scores(
            value=np.where(failed, np.inf, value),
            excess=np.where(failed[:, None], np.inf, excess),
            residuals=np.hstack(terms) if parts and len(terms) == len(parts) else None,
        )

    def _crowding(self) -> Array:
        """Return the excess over the nearest limit, leaving out flags, which have no margin."""
        sized = tuple(x for x in self.criteria.limits if x.measure.entry.metric.shape != "flag")
        excess = attrs.evolve(self, criteria=Criteria(limits=sized)).excess()
        return excess.max(axis=1, initial=-_NO_VALUE)

    def ranking(self) -> list[int]:
        """Return the scored rows in order: feasible ones by score, then the rest by violation."""
        scores = self.scores()
        order = np.lexsort((scores.value, np.maximum(scores.excess, 0).sum(axis=1)))
        return [int(row) for row in order if np.isfinite(scores.value[row])]

    def require_entries(self) -> None:
        """Refuse an index past the end of a list; its length is known only after a solve."""
        for measure in self.criteria.measures:
            entry = measure.entry
            for cell in measure.cells if isinstance(entry.index, int) else ():
                length = self.nominal.numbers(column_key(cell, entry.name), entry.metric).shape[1]
                if length and not -length <= int(entry.index or 0) < length:
                    message = (
                        f"{entry.name} has the entries [0] to [{length - 1}]; choose one of them"
                    )
                    raise measure.node.refusal(message, "objective")
        Judge(self.criteria.nominal(), self.nominal).excess()

    def miss_shares(self) -> list[dict[str, Any]]:
        """Return the share of the rows that miss each limit, largest first, failed rows aside."""
        found = []
        for limit in self.criteria.limits:
            missed = (self._excess(limit) > 0)[~self.nominal.failed].sum(axis=0)
            for point, entry in zip(*np.nonzero(missed), strict=True):
                name = (
                    limit.measure.labels[point] + f"[{entry}]" * limit.measure.entry.is_whole_list
                )
                share = float(missed[point, entry] / self.nominal.size)
                found.append({"metric": name, "side": limit.side, "share": share})
        return sorted(found, key=lambda entry: -entry["share"])

    def requirements(self, row: int = 0) -> list[dict[str, Any]]:
        """Return each limit on one design with its margin, which is negative where it is missed."""
        found = []
        for limit in self.criteria.limits:
            measure, sign = limit.measure, 1 if limit.side == "max" else -1
            excess = self._excess(limit)[row]
            values = np.broadcast_to(self.values(measure)[row], excess.shape)
            points = len(measure.labels)
            is_flag = measure.entry.metric.shape == "flag" and measure.statistic in (None, "worst")
            for point, entry in np.ndindex(points, excess.shape[1]):
                case = point + points * int(excess[point::points, entry].argmax())
                if excess[case, entry] == -np.inf:
                    continue
                bound: Any = limit.bound[entry] if isinstance(limit.bound, tuple) else limit.bound
                value = None if np.isnan(values[case, entry]) else float(values[case, entry])
                found.append(
                    {
                        "metric": measure.labels[point]
                        + f"[{entry}]" * measure.entry.is_whole_list,
                        "unit": measure.unit,
                        "value": value,
                        limit.side: bound,
                        "margin": None if value is None else sign * (bound - value) + 0.0,
                        "met": bool(excess[case, entry] <= 0),
                    }
                    | ({"flag": True} if is_flag and bound == (limit.side == "min") else {})
                )
        return found
