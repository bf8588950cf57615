"""The heat and stress of a window in an output line, where waves fall on both of its faces.

The line finds those waves. The window is then a batch of one row, as in `transfer-matrix`. Units
are SI, and the equations are in docs/theory/window.md.
"""

from collections.abc import Iterator

import numpy as np

import gyro
from gyro.numerics import Array
from gyro_waveguide.geometry import EnteringWaves, WindowConditions, WindowLoads
from gyro_window._designs import DesignBatch, build_batch
from gyro_window._evaluation.validity import (
    check_heat_and_stress_inputs,
    common_warnings,
    load_warnings,
    temperature_warnings,
)
from gyro_window._layers import Stack
from gyro_window._rf import ONE_ROW, GuideModes, scatter_modes
from gyro_window._thermal import (
    MAX_HEATING_MODES,
    MAX_HEATING_ROOT,
    bending_stress,
    peak_temperature_rise,
)

# The modes that are left out of the heating may account for this share of the loss, which is a
# fifth of the temperature's stated error.
_MAX_OMITTED_SHARE = 1e-3


def line_loads(
    stack: Stack, order: tuple[int, ...], conditions: WindowConditions, waves: EnteringWaves | None
) -> WindowLoads:
    """Return the loads on a stack that has its radius. The temperature needs `waves`."""
    excitation, omitted = _heating_modes(stack, conditions.frequency, waves)
    design = build_batch(conditions, stack, order, excitation, varied={})
    assert design is not None
    check_heat_and_stress_inputs(design)
    warnings = [*common_warnings(design), *(text for _, text in load_warnings(design))]
    rise = stress = np.full(len(stack.disks), np.nan)
    if conditions.pressure is not None:
        stress = bending_stress(design)[:, 0]
    if waves is not None:
        rise = _temperature_rise(design)
        warnings += [text for _, text in temperature_warnings(ONE_ROW, rise[:, None])]
        warnings += _omission_warnings(omitted)
    return WindowLoads(temperature_rise=rise, bending_stress=stress, warnings=warnings)


def _temperature_rise(design: DesignBatch) -> Array:
    if design.response.excitation.wave_count:
        return peak_temperature_rise(design, ONE_ROW)[:, 0]
    return np.array([0.0 if disk.state == "solid" else np.nan for disk in design.disks])


def _heating_modes(
    stack: Stack, frequency: float, waves: EnteringWaves | None
) -> tuple[GuideModes, float]:
    """Return the modes that lose the most in the window, and the share of the loss left out.

    An evanescent mode carries no power by which to rank it, so each `share` is one of the loss.
    """
    assert stack.radius is not None
    modes = waves.modes if waves else ()
    amplitudes, loss = np.zeros((2, 0), complex), np.zeros(0)
    if waves is not None:
        amplitudes = np.array([waves.from_input, waves.from_output])
        matrices = scatter_modes(stack.disks, modes, frequency, stack.radius).absorption
        # Eq. (W10), over faces i and j, mode m and layer l.
        loss = np.einsum("im,lmij,jm->m", amplitudes.conj(), matrices, amplitudes).real.clip(0)
    share = loss / (loss.sum() or 1.0)
    ranked = np.argsort(-share, kind="stable").tolist()
    kept = [i for i in ranked if share[i] > 0 and modes[i].root <= MAX_HEATING_ROOT]
    kept = sorted(kept[:MAX_HEATING_MODES])
    kept_share = float(share[kept].sum())
    excitation = GuideModes.from_both_sides(
        [modes[i] for i in kept], amplitudes[:, kept], share[kept] / (kept_share or 1), stack.radius
    )
    return excitation, float(share.sum()) - kept_share


def _omission_warnings(omitted: float) -> Iterator[str]:
    if omitted > _MAX_OMITTED_SHARE:
        yield gyro.Alarm(
            f"The temperature leaves out {100 * omitted:.2g} % of the window's loss, since it "
            f"takes at most {MAX_HEATING_MODES} modes, with Bessel roots up to {MAX_HEATING_ROOT}. "
            "The window may be hotter than reported."
        )
