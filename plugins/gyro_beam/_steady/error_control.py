"""What the refinements of the start current and of the power share. See docs/theory/beam.md."""

import math
from collections.abc import Iterator
from typing import TypeVar

import gyro
from gyro_beam._steady.circuit_interaction import CircuitInteraction
from gyro_beam._steady.growth_scan import FINAL_TOLERANCE

# Each refinement costs about four times as much as the one before.
_MAX_REFINEMENTS = 3
# At a low efficiency the beam's current is nearly all reactive, so its work needs more digits.
# Below this efficiency the tolerance falls in proportion, down to this share. Both are empirical.
_LOW_EFFICIENCY = 0.2
_LEAST_TOLERANCE_SHARE = 0.02

_Interaction = TypeVar("_Interaction", bound=CircuitInteraction)


def refinements(coarsest: _Interaction) -> Iterator[tuple[_Interaction, _Interaction]]:
    """Yield each interaction with the next finer one, as far as the memory allows."""
    coarse = coarsest
    for _ in range(_MAX_REFINEMENTS):
        if not coarse.cavity.fits_in_memory(coarse.grid_level + 1):
            return
        fine = coarse.refined()
        yield coarse, fine
        coarse = fine


def resolutions(coarsest: _Interaction) -> Iterator[_Interaction]:
    """Yield an interaction, and then each of its refinements."""
    yield coarsest
    yield from (fine for _, fine in refinements(coarsest))


def final_tolerance(efficiency: float) -> float:
    """Return the tolerance of the iteration for a reported state of this electronic efficiency."""
    return FINAL_TOLERANCE * min(max(efficiency / _LOW_EFFICIENCY, _LEAST_TOLERANCE_SHARE), 1)


def relative_change(finer: float, coarser: float) -> float:
    """Return the error estimate of Eq. (B29)."""
    return abs(finer / coarser - 1)


def unconverged_warning(quantity: str, error: float) -> str:
    """Return the warning for an answer that the finest grid did not confirm."""
    if math.isinf(error):
        return gyro.Alarm(
            f"The {quantity} could not be confirmed on a finer grid, so its error is unknown. "
            "Shorten the wall, or move the design away from the edge of oscillation."
        )
    return gyro.Alarm(
        f"The {quantity} still moved by {error:.1%} in the last refinement of the grid and the "
        "electrons. Take that as its error, or raise the solver's resolution."
    )
