"""The heat and stress of a line's windows, from the waves that meet each one.

A window works out its own loads, as a `LoadedTwoPort`. This module finds the waves that enter its
two faces, and refines them until the temperatures have converged.
"""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_taper._scattering import ScatteringProblem, refine
from gyro_waveguide import Mode
from gyro_waveguide.geometry import (
    EnteringWaves,
    LoadedTwoPort,
    PlacedTwoPort,
    WindowConditions,
    WindowLoads,
)

# Of each window's greatest rise. It is under half of the error of the window's own conduction.
_TOLERANCE = 2e-3


@attrs.frozen(kw_only=True, eq=False)
class _RecordingTwoPort(PlacedTwoPort):
    """A two-port that keeps the waves whose loss a field method asks for, order after order."""

    entered: list[EnteringWaves] = attrs.field(factory=list)

    def absorbed(
        self, modes: Sequence[Mode], k: float, from_input: ComplexArray, from_output: ComplexArray
    ) -> Array:
        self.entered.append(EnteringWaves(modes, from_input[:, 0], from_output[:, 0]))
        return super().absorbed(modes, k, from_input, from_output)

    def take_waves(self) -> EnteringWaves:
        """Return the waves of all the azimuthal orders, and forget them."""
        modes, from_input, from_output = zip(*self.entered, strict=True)
        self.entered.clear()
        every_mode = [mode for of_order in modes for mode in of_order]
        return EnteringWaves(every_mode, np.concatenate(from_input), np.concatenate(from_output))


def window_loads(
    windows: Mapping[str, PlacedTwoPort],
    conditions: WindowConditions,
    problem: ScatteringProblem | None = None,
) -> WindowLoads:
    """Return the loads of all the layers, window after window. `windows` is by spec path.

    Without the `problem` there is no temperature, and the call only checks the inputs.
    """
    if not windows:
        warning = "The line has no window, so cooling and pressure have no effect."
        return WindowLoads(np.zeros(0), np.zeros(0), [warning])
    if problem is None or not conditions.cooling or conditions.power is None:
        return _joined([_loads(path, each, conditions, None) for path, each in windows.items()])
    return _converged_loads(windows, conditions, problem)


def _converged_loads(
    windows: Mapping[str, PlacedTwoPort], conditions: WindowConditions, problem: ScatteringProblem
) -> WindowLoads:
    # The hot rings move with the amplitude of a weak mode, which converges more slowly than its
    # share of the power. So the temperature has a refinement of its own.
    chain = [
        _RecordingTwoPort(**attrs.asdict(each, recurse=False))
        if isinstance(each, PlacedTwoPort)
        else each
        for each in problem.chain
    ]
    recorders = [each for each in chain if isinstance(each, _RecordingTwoPort)]
    recorded = attrs.evolve(problem, chain=chain, tolerance=_TOLERANCE)

    def solve(level: int) -> list[WindowLoads]:
        recorded.waves(level, problem.k)
        return [
            _loads(path, window, conditions, window.take_waves())
            for path, window in zip(windows, recorders, strict=True)
        ]

    best = refine(
        recorded,
        solve,
        _extrapolate,
        _relative_change,
        is_affordable=lambda level: problem.cost(level) <= problem.level_budget,
    )
    loads = _joined(best.answer)
    if best.error > _TOLERANCE:
        alarm = gyro.Alarm(
            f"The waves at the windows have not converged, so temperature_rise may be off by "
            f"{100 * best.error:.2g} %. A smaller tolerance allows more time."
        )
        loads = loads._replace(warnings=[*loads.warnings, alarm])
    return loads


def _extrapolate(
    weights: Sequence[float], levels: Sequence[list[WindowLoads]]
) -> list[WindowLoads]:
    return [
        window[-1]._replace(
            temperature_rise=np.dot(weights, [each.temperature_rise for each in window]).clip(0)
        )
        for window in zip(*levels, strict=True)
    ]


def _relative_change(new: list[WindowLoads], old: list[WindowLoads]) -> float:
    """Return the most that a layer's rise has changed, over the greatest rise in its window."""
    changes = []
    for finer, coarser in zip(new, old, strict=True):
        rises = np.nan_to_num([finer.temperature_rise, coarser.temperature_rise])
        changes.append(np.ptp(rises, axis=0).max(initial=0) / (rises.max(initial=0) or 1.0))
    return float(max(changes))


def _loads(
    path: str, window: PlacedTwoPort, conditions: WindowConditions, waves: EnteringWaves | None
) -> WindowLoads:
    """Return one window's loads, with its place in the line in its errors and warnings."""
    if not isinstance(window.part, LoadedTwoPort):
        unknown = np.full(len(window.part.thicknesses), np.nan)
        warning = f"{path} is of a type that gives no heat or stress, so its entries are null."
        return WindowLoads(unknown, unknown, [warning])
    try:
        loads = window.part.loads(conditions, window.start_radius, waves)
    except gyro.InputError as error:
        raise gyro.InputError.of(
            attrs.evolve(fault, path=fault.path.replace("geometry", path, 1))
            for fault in error.faults
        ) from None
    # A note on materials is the same wherever they are, and is said once.
    placed = [w if isinstance(w, gyro.Note) else type(w)(f"{path}: {w}") for w in loads.warnings]
    return loads._replace(warnings=placed)


def _joined(windows: Sequence[WindowLoads]) -> WindowLoads:
    rises, stresses, warnings = zip(*windows, strict=True)
    every_warning = [warning for of_window in warnings for warning in of_window]
    return WindowLoads(np.concatenate(rises), np.concatenate(stresses), every_warning)
