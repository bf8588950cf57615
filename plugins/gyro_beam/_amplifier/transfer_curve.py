"""The output against the drive: from the linear range to saturation, and to the given drive.

Each field is the guess for the next, 2 dB above it. Only the answers are carried on to finer grids.
Powers are in W. The equations are those of docs/theory/amplifier.md.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from gyro.numerics import ComplexArray, parabola_peak
from gyro_beam._amplifier.driven_circuit import DrivenCircuit, decibels
from gyro_beam._field import IterationHistory, NotConverged
from gyro_beam._steady import CircuitInteraction, refinements

MAX_DRIVE_TO_SATURATE = 0.1  # of the beam's power
# The rest are empirical. The curve begins where the wave has this share of the beam's power, or ten
# times less, again and again, until the beam changes the profile by less than the second share.
_FIRST_POWER = 0.01
_MAX_FIRST_CHANGE = 0.1
_MAX_FIRST_TRIES = 10
_DRIVE_STEP = 10**0.2
_MAX_HALVINGS = 3  # of a step that fails
_ITERATION_TOLERANCE = 1e-4
# The maximum is that of a parabola through three drives 0.7 dB apart, which may move so often.
_PEAK_STEP = 10**0.07
_MAX_PEAK_MOVES = 8
# At a maximum the output hardly depends on the drive, which is so many times less certain.
_SATURATING_DRIVE_LEEWAY = 5


class TransferCurve:
    """The profiles that have been solved on one grid, by their drives.

    `like` is a profile of the same shape as they, which is also the guess for the first of them.
    """

    def __init__(self, circuit: DrivenCircuit, like: ComplexArray) -> None:
        self.circuit, self._like = circuit, like
        self.profiles: dict[float, ComplexArray] = {}
        self._history = IterationHistory()

    @classmethod
    def from_linear(cls, circuit: DrivenCircuit, linear: ComplexArray) -> "TransferCurve":
        """Begin with a drive at which the field is still nearly the `linear` profile."""
        beam_power = circuit.interaction.inputs.beam.power
        drive = _FIRST_POWER * beam_power / max(circuit.power_gain(linear), 1)
        for _ in range(_MAX_FIRST_TRIES):
            curve = cls(circuit, linear)
            try:
                change = curve.profile(drive) - linear
            except NotConverged:
                change = linear
            if all(
                np.linalg.norm(change[part]) < _MAX_FIRST_CHANGE * np.linalg.norm(linear[part])
                for part in (slice(None), -1)
            ):
                return curve
            drive /= 10
        raise NotConverged

    def output(self, drive: float) -> float:
        return drive * self.circuit.power_gain(self.profile(drive))

    def profile(self, drive: float) -> ComplexArray:
        """Return the profile under a drive, which is reached in steps from those below it."""
        while self.profiles and drive > _DRIVE_STEP * (highest := max(self.profiles)):
            self._solve(_DRIVE_STEP * highest)
        if drive not in self.profiles:
            self._solve(drive)
        return self.profiles[drive]

    def _solve(self, drive: float, halvings: int = 0) -> None:
        drives = sorted(self.profiles)
        above = bisect.bisect(drives, drive)
        guess = self.profiles[drives[0]] if drives else self._like
        if above and len(drives) > 1:  # a line in ln(drive) through the two nearest
            low, high = drives[min(above, len(drives) - 1) - 1 :][:2]
            share = min(math.log(drive / low, high / low), 2)
            guess = (1 - share) * self.profiles[low] + share * self.profiles[high]
        try:
            self.profiles[drive] = self.circuit.solve(
                drive, guess, _ITERATION_TOLERANCE, self._history, self._like
            )
        except NotConverged:
            if not above or halvings == _MAX_HALVINGS:
                raise
            self._history = IterationHistory()
            self._solve(math.sqrt(drive * drives[above - 1]), halvings + 1)
            self._solve(drive, halvings + 1)

    def first_maximum(self) -> tuple[float, float] | None:
        """Raise the drive until the output falls, and return the drive and output at the top."""
        limit = MAX_DRIVE_TO_SATURATE * self.circuit.interaction.inputs.beam.power
        drive = min(self.profiles)
        while self.output(_DRIVE_STEP * drive) > self.output(drive):
            if drive > limit:
                return None
            drive *= _DRIVE_STEP
        rough, _ = self._vertex([drive / _DRIVE_STEP, drive, drive * _DRIVE_STEP])
        top = self.maximum_near(rough)
        return top if top[0] < limit else None

    def maximum_near(self, drive: float) -> tuple[float, float]:
        """Return the drive and the output at the maximum that is nearest to a drive."""
        drives = [drive / _PEAK_STEP, drive, drive * _PEAK_STEP]
        for _ in range(_MAX_PEAK_MOVES):
            middle, low, high = (self.output(drives[i]) for i in (1, 0, 2))
            if middle >= max(low, high):
                return self._vertex(drives)
            if low > middle:
                drives = [drives[0] / _PEAK_STEP, *drives[:2]]
            else:
                drives = [*drives[1:], drives[2] * _PEAK_STEP]
        raise NotConverged

    def _vertex(self, drives: list[float]) -> tuple[float, float]:
        """Return the top of the parabola through three drives, Eq. (D6)."""
        top, output = parabola_peak(np.log(drives), np.array([self.output(d) for d in drives]))
        return math.exp(top), float(output)

    def on(self, finer: CircuitInteraction, drive: float) -> "TransferCurve":
        """Return a curve on a finer grid, with the nearest profile to a drive as its guess."""
        circuit = DrivenCircuit(finer, self.circuit.k)
        nearest = min(self.profiles, key=lambda known: abs(math.log(known / drive)))
        return TransferCurve(circuit, circuit.resampled(self.circuit, self.profiles[nearest]))


class Saturation(NamedTuple):
    """The first maximum of the output against the drive, and its `error` in dB."""

    drive: float
    output: float
    error: float


def saturation(coarsest: TransferCurve, tolerance: float) -> Saturation | None:
    """Return the first maximum, refined until it moves by under `tolerance` dB, Eq. (D8)."""
    if (top := coarsest.first_maximum()) is None:
        return None
    found, curve = Saturation(*top, math.inf), coarsest
    for _, interaction in refinements(coarsest.circuit.interaction):
        curve = curve.on(interaction, found.drive)
        try:
            drive, output = curve.maximum_near(found.drive)
        except NotConverged:
            break
        drive_error = abs(decibels(drive / found.drive)) / _SATURATING_DRIVE_LEEWAY
        found = Saturation(drive, output, max(abs(decibels(output / found.output)), drive_error))
        if found.error < tolerance:
            break
    return found


class DrivenState(NamedTuple):
    """A `profile` under a `drive`, on the grid of `circuit`, and the `error` of its gain in dB."""

    circuit: DrivenCircuit
    drive: float
    profile: ComplexArray
    error: float


def driven_state(coarsest: TransferCurve, drive: float, tolerance: float) -> DrivenState:
    """Return the state under a drive, refined until its gain moves by under `tolerance` dB."""
    state, curve = DrivenState(coarsest.circuit, drive, coarsest.profile(drive), math.inf), coarsest
    for _, interaction in refinements(coarsest.circuit.interaction):
        coarse, curve = curve, curve.on(interaction, drive)
        try:
            error = abs(decibels(curve.output(drive) / coarse.output(drive)))
        except NotConverged:
            break
        state = DrivenState(curve.circuit, drive, curve.profile(drive), error)
        if error < tolerance:
            break
    return state
