"""The thresholds of all axial modes of a cavity's own TE mode, by the single-mode linear theory.

They need not stem from a cold resonance, so they include the backward waves and the oscillations
of the output taper, which the nonlinear solver cannot find by itself. Units are SI.
"""

from collections.abc import Iterator
from typing import NamedTuple

import attrs

from gyro.numerics import Array, ComplexArray
from gyro_beam._competition.competition import EXTRA_HALF_WAVES, Competition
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
    candidates = _working_family_only(tube, cavity, max_current)
    for family in candidates.families:
        beam = candidates.beams[0]
        search, band = candidates.search(family, beam)
        bound = search.lower_bound(beam, band, max_current, search.classes)
        if bound < max_current:
            yield from search.thresholds(beam, band, bound, max_current)


def lowest_axial_threshold(
    tube: BeamSolver, cavity: Cavity, max_current: float
) -> ThresholdField | None:
    """Return the lowest threshold, refined, with its field; None if it is above `max_current`."""
    candidates = _working_family_only(tube, cavity, max_current)
    if not candidates.families:
        return None
    (family,), (beam,) = candidates.families, candidates.beams
    lowest = candidates.lowest_threshold(family, beam, is_excluded=lambda _: False)
    if lowest is None:
        return None
    search, _ = candidates.search(family, beam)
    fine = search.determinant.refined().refined()
    return ThresholdField(lowest, *fine.profile(lowest.k, beam, lowest.current, search.classes))


def _working_family_only(tube: BeamSolver, cavity: Cavity, max_current: float) -> CandidateModes:
    """Return the working family as the one candidate, or none if the beam is out of step."""
    competition = Competition(
        tube=tube,
        cavity=cavity,
        single_mode_cavity=cavity,
        max_harmonic=tube.harmonic,
        half_waves=cavity.resonance.axial_index + EXTRA_HALF_WAVES,
    )
    candidates = competition.candidates([tube], max_current)
    return attrs.evolve(candidates, only=competition.working_family)
