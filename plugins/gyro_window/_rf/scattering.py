"""The S-parameters of a stack between its two outer faces (docs/theory/window.md).

Flat layers do not couple modes, so each mode has its own two-port. It is found by solving the
stack once from each side. Frequencies are in hertz and the radius in metres.
"""

from collections.abc import Sequence

import numpy as np

from gyro.numerics import Array
from gyro_waveguide import CircularModes, Mode, Scattering
from gyro_window._layers import Disk
from gyro_window._rf.transmission_line import LayerArrays, PlaneWaves, solve_stack


def scatter_modes(
    disks: Sequence[Disk], modes: Sequence[Mode], frequency: float, radius: float
) -> Scattering:
    """Return the scattering of each mode, whether it propagates, is evanescent or is at cutoff."""
    return scatter_waves(disks, _mode_waves(modes, frequency, radius), np.array([frequency]))


def scatter_waves(disks: Sequence[Disk], waves: PlaneWaves, frequency: Array) -> Scattering:
    """Return the scattering of waves at frequencies, with those two axes flattened into one."""
    from_input = solve_stack(LayerArrays.from_disks(disks), waves, frequency)
    from_output = solve_stack(LayerArrays.from_disks(disks[::-1]), waves, frequency)
    # σ: S-parameters refer to the electric field, but a TM wave's V is its magnetic field.
    sign = np.where(waves.is_tm, -1.0, 1.0)
    voltage_1, current_1 = from_input.at_faces()
    voltage_2, current_2 = from_output.at_faces()
    # The last axis is the port that is driven. The second solve had z reversed, which reverses
    # the order of the faces and the sign of the magnetic field.
    voltage = np.stack([voltage_1, sign * voltage_2[::-1]], axis=-1)
    current = np.stack([current_1, -sign * current_2[::-1]], axis=-1)

    # Eq. (W10): the power through each face, as a Hermitian form in the two incident amplitudes.
    flow = current.conj()[..., :, None] * voltage[..., None, :]
    flow = (flow + flow.conj().swapaxes(-1, -2)) / 2
    absorption = (flow[:-1] - flow[1:]).reshape(len(disks), -1, 2, 2)
    absorption[[disk.loss_tangent == 0 for disk in disks]] = 0  # exactly, and not to rounding

    return Scattering(  # Eq. (W9)
        s11=(sign * from_input.reflected / from_input.incident).ravel(),
        s21=(voltage_1[-1] * np.sqrt(from_input.vacuum_index)).ravel(),
        s22=(sign * from_output.reflected / from_output.incident).ravel(),
        absorption=absorption,
    )


def transmitted_amplitudes(
    disks: Sequence[Disk], mixture: CircularModes, frequency: float, radius: float
) -> dict[Mode, complex]:
    """Return the amplitudes of the propagating modes that leave the stack, up to a common scale.

    The scale keeps the mixture defined behind an absorber, where the true amplitudes underflow.
    """
    modes = [mode for mode in mixture.amplitudes if mode.cutoff_frequency(radius) < frequency]
    waves = _mode_waves(modes, frequency, radius)
    fields = solve_stack(LayerArrays.from_disks(disks), waves, np.array([frequency]))
    # S21 = 2 n₀ exp(−Σ α)/A. Count each mode's attenuation from that of the least attenuated.
    nepers = fields.attenuation.sum(axis=0)
    s21 = (fields.vacuum_index / fields.incident * np.exp(nepers.min() - nepers)).ravel()
    s21 /= np.abs(s21).max()
    return {mode: mixture.amplitudes[mode] * gain for mode, gain in zip(modes, s21, strict=True)}


def _mode_waves(modes: Sequence[Mode], frequency: float, radius: float) -> PlaneWaves:
    """Return the plane wave of each mode, by Eq. (W1). A mode that is cut off is evanescent."""
    cutoffs = np.array([[mode.cutoff_frequency(radius)] for mode in modes])
    is_tm = np.array([[mode.family == "TM"] for mode in modes])
    return PlaneWaves((cutoffs / frequency) ** 2, is_tm, share=np.ones((1, 1)))
