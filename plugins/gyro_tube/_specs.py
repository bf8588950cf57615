"""Writing quantities into a spec, and solving one.

Every trial design is solved from the same text that the finished spec holds, so rounding a
dimension cannot change a result afterward.
"""

import functools
import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from ruamel.yaml import YAML

import gyro
from gyro.units import format_quantity

Metrics = Mapping[str, Any]
_LINE_WIDTH = 100


def mm(length: float, digits: int = 4) -> str:
    return format_quantity(length, "m", "mm", digits)


def degrees(angle: float) -> str:
    return f"{math.degrees(angle):.4g} deg"


def shown(value: float, unit: str, digits: int = 3) -> str:
    return format_quantity(value, unit, digits=digits)


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def point_rows(points: Iterable[tuple[float, float]], indent: int, digits: int = 4) -> str:
    """Return rows of [z, r] as the lines of a list."""
    return "\n".join(f"{' ' * indent}- [{mm(z)}, {mm(r, digits)}]" for z, r in points)


def comment(text: str, indent: int = 2) -> str:
    margin = " " * indent + "# "
    return textwrap.fill(
        text, _LINE_WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )


@functools.lru_cache(maxsize=512)  # the searches come back to their trials
def solve(spec: str) -> gyro.Result:
    return gyro.Result(gyro.run(YAML(typ="base").load(spec), workers=1).data)


def spec_of(*stages: str, parameters: str = "") -> str:
    return "\n".join([parameters, "stages:", *stages])


def solve_stages(*stages: str, parameters: str = "") -> dict[str, Metrics]:
    """Return the metrics of each of these stages, by name."""
    result = solve(spec_of(*stages, parameters=parameters))
    return {name: stage.metrics for name, stage in result.stages.items()}
