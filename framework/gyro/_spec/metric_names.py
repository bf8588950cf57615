"""Names of metrics as a spec writes them, such as `absorbed_power[2]`."""

import re
from collections.abc import Mapping

import attrs

from gyro._errors import InputError
from gyro._solution import Metric
from gyro._spec.hints import key_hint
from gyro._spec.nodes import Node
from gyro.kinds import Quantity, fold


@attrs.frozen
class MetricEntry:
    """A metric of one solver, or one entry of it."""

    name: str
    metric: Metric
    index: int | str | None

    def __str__(self) -> str:
        if self.index is None:
            return self.name
        return self.name + (f"[{self.index}]" if isinstance(self.index, int) else f".{self.index}")

    @property
    def is_whole_list(self) -> bool:
        return self.metric.shape == "list" and self.index is None

    def require_one_number(self) -> None:
        if self.is_whole_list:
            raise InputError(f"{self.name} is a list; name one entry, as in {self.name}[0]")

    def require_key(self, given: frozenset[str]) -> None:
        """Refuse a metric that is always null without a solver key that the spec lacks."""
        if self.metric.needs and self.metric.needs not in given:
            raise InputError(
                f"{self.name} has no value without solver.{self.metric.needs}; add that"
            )


def find_entry(text: str, metrics: Mapping[str, Metric], bound: Node | None = None) -> MetricEntry:
    """Return the numeric metric, or entry of one, that `text` names.

    `bound` is the metric's limit or target, if any, and only serves to choose a hint.
    """
    match = re.fullmatch(r"([^.\[\]]+)(?:\[(-?[0-9]{1,9})\]|\[(.+)\]|\.(.+))?", text.strip())
    written = match[1] if match else text
    name = next((name for name in metrics if fold(name) == fold(written)), None)
    if name is None or match is None:
        hint = key_hint(written, {k: Quantity(m.unit) for k, m in metrics.items()}, bound)
        raise InputError(f"'{written}' is not a metric here. {hint}")
    metric, position, label = metrics[name], match[2], match[3] or match[4]
    if metric.shape in ("text", "table", "matrix"):
        raise InputError(f"{name} is not a number; choose another metric")
    if metric.shape == "map":
        if label is None:
            raise InputError(f"{name} maps names to values; name one, as in {name}.NAME")
        return MetricEntry(name, metric, metric.entry(label))
    if metric.shape == "list" and label is None:
        return MetricEntry(name, metric, None if position is None else int(position))
    if position is not None or label is not None:
        form = f"{name}[0]" if metric.shape == "list" else name
        raise InputError(f"{name} has no such entry; write {form}")
    return MetricEntry(name, metric, None)
