"""The thresholds of all axial modes of a cavity's own TE mode, by the single-mode linear theory.

They need not stem from a cold resonance, so they include the backward waves and the oscillations
of the output taper, which the nonlinear solver cannot find by itself. Units are SI.
"""

from collections.abc import Iterator
from typing import NamedTuple

import attrs

from gyro.numerics import Array, ComplexArray
from gyro_beam._competition.competition import Competition
from gyro_beam._linear import CandidateModes, LinearThreshold
from gyro_beam._steady import Cavity
from gyro_beam._tube import BeamSolver


class ThresholdField(NamedTuple):
    """A threshold, and its V and I at each `z`, as (nodes, 2)."""

    threshold: LinearThreshold
    z: Array
    field: ComplexArray


def rough_axial_thresholds(
    tube: BeamSolver, cavity: Cavity, max_current: float
) -> Iterator[LinearThreshold]:
    """Yield the thresholds by rising current, unrefined and so good to some per cent."""
    yield from _working_family_only(tube, cavity, max_current).all_thresholds()[0]


def lowest_axial_threshold(
    tube: BeamSolver, cavity: Cavity, max_current: float
) -> ThresholdField | None:
    """Return the lowest threshold, refined, with its field; None if it is above `max_current`."""
    candidates = _working_family_only(tube, cavity, max_current)
    (beam,) = candidates.beams
    for lowest in candidates.first_to_start(beam, 1):
        return ThresholdField(lowest, *candidates.profile(lowest, beam))
    return None


def _working_family_only(tube: BeamSolver, cavity: Cavity, max_current: float) -> CandidateModes:
    """Return the working family as the one candidate."""
    competition = Competition.of(tube, cavity)
    candidates = competition.candidates([tube], max_current)
    return attrs.evolve(candidates, only=competition.working_family)
