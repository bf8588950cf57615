"""Plane waves through flat dielectric layers, by transfer matrices (docs/theory/window.md).

A guide mode behaves as a plane wave at sin θ = kc/k, and each plane wave sees a transmission line.
A forward wave varies as exp(j(ωt − k n z)), where n = kz/k is its axial index.

For a TE wave, the line's voltage V is the transverse electric field and its current I the magnetic
field. A TM wave is solved on the dual line, where V is the magnetic field and I the electric one,
so that the same formulas hold for both. Admittances are in units of that of free space; lengths
are in metres and frequencies in hertz.

Arrays end in the axes (waves, points), and either may have the length 1.
"""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import Array, BoolArray, ComplexArray, IntArray
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_window._layers import Disk
from gyro_window._rf.batch_arrays import abs_squared, select_rows

# k = this times f. The reciprocal of the waveguide's HERTZ_PER_WAVENUMBER differs in its last bit,
# which is enough to change the path of a search.
WAVENUMBER_PER_HERTZ = 2 * math.pi / SPEED_OF_LIGHT
# A wave that decays by this much in a layer returns from its far face exp(−40) as strong, which is
# below rounding.
OPAQUE_NEPERS = 20.0
# Stands for n = 0 at cutoff, where sin(k n t)/n has a finite limit.
_INDEX_AT_CUTOFF = 1e-100


@attrs.frozen(eq=False)
class LayerArrays:
    """The distinct layers of a stack, as arrays of shape (layers, 1, points).

    `order` gives, for each position in the stack from the input, the index of its layer in these
    arrays. A mirrored stack uses a layer twice, and its matrix is computed once.
    """

    thickness: Array
    permittivity: Array
    loss_tangent: Array
    order: tuple[int, ...]

    @classmethod
    def from_disks(cls, disks: Sequence[Disk]) -> "LayerArrays":
        values = [(disk.thickness, disk.permittivity, disk.loss_tangent) for disk in disks]
        thickness, permittivity, loss_tangent = np.array(values, float).T[..., None, None]
        return cls(thickness, permittivity, loss_tangent, tuple(range(len(disks))))

    def for_rows(self, rows: IntArray | slice) -> "LayerArrays":
        return LayerArrays(
            select_rows(self.thickness, rows),
            select_rows(self.permittivity, rows),
            select_rows(self.loss_tangent, rows),
            self.order,
        )

    @property
    def complex_permittivity(self) -> ComplexArray:
        """ε = ε′ (1 − j tan δ)."""
        return np.asarray(self.permittivity * (1 - 1j * self.loss_tangent), complex)


@attrs.frozen(eq=False)
class PlaneWaves:
    """Incident waves, each with its polarisation and its share of the power.

    `sine_squared` is sin²θ in vacuum. It is 1 at cutoff, and over 1 for an evanescent wave.
    """

    sine_squared: Array
    is_tm: BoolArray
    share: Array


def axial_index(permittivity: Array, loss_tangent: Array, waves: PlaneWaves) -> tuple[Array, Array]:
    """Return n′ and n″, both at least 0, of n = n′ − j n″ = √(ε − sin²θ): Eq. (W2).

    Real arithmetic is several times as fast as numpy's complex square root. The larger part is
    found first and the smaller from 2 n′ n″ = ε′ tan δ, so that nothing cancels.
    """
    # n² = real − j loss
    real, loss = permittivity - waves.sine_squared, permittivity * loss_tangent
    larger = np.sqrt(0.5 * (np.sqrt(real * real + loss * loss) + np.abs(real))) + _INDEX_AT_CUTOFF
    smaller = 0.5 * loss / larger
    if real.min() >= 0:
        return larger, smaller
    return np.where(real >= 0, larger, smaller), np.where(real >= 0, smaller, larger)


def _vacuum_index(waves: PlaneWaves) -> ComplexArray:
    """Return n₀ = cos θ, on the branch that decays. It is also the admittance of either line."""
    cosine_squared = 1 - waves.sine_squared
    modulus = np.sqrt(np.abs(cosine_squared)) + _INDEX_AT_CUTOFF
    if cosine_squared.min() >= 0:
        return modulus.astype(complex)
    return np.where(cosine_squared >= 0, modulus, -1j * modulus)


@attrs.frozen(eq=False)
class StackFields:
    """The fields of waves that fall on a stack from the input."""

    # V and I at each face, from the input. They are those of the scaled matrices of Eq. (W4);
    # `at_faces` gives the true ones.
    scaled_voltage: list[ComplexArray]
    scaled_current: list[ComplexArray]
    # A and B of Eq. (W5). Only their ratio, the reflection coefficient of V, is free of the scale.
    incident: ComplexArray
    reflected: ComplexArray
    vacuum_index: ComplexArray
    # n, Y and the attenuation α in nepers of each distinct layer, and `LayerArrays.order`.
    index: ComplexArray
    admittance: ComplexArray
    attenuation: Array
    order: tuple[int, ...]

    def _decay_to_faces(self) -> list[Array]:
        """Return exp(−Σ α) over the layers between the input and each face."""
        decay = np.exp(-self.attenuation)
        factors = (decay[layer] for layer in self.order)
        return list(itertools.accumulate(factors, np.multiply, initial=np.ones_like(decay[0])))

    def at_faces(self) -> tuple[ComplexArray, ComplexArray]:
        """Return V and I, as (faces, waves, points), for an incident amplitude of 1: Eq. (W6)."""
        scale = 2 * np.sqrt(self.vacuum_index) / self.incident
        factors = [scale * decay for decay in self._decay_to_faces()]
        voltages = zip(self.scaled_voltage, factors, strict=True)
        currents = zip(self.scaled_current, factors, strict=True)
        return (
            np.array([voltage * factor for voltage, factor in voltages]),
            np.array([current * factor for current, factor in currents]),
        )

    def power_flow(self) -> Array:
        """Return Re(V I*), the share of a propagating wave's power through each face: Eq. (W7)."""
        scale = 4 * self.vacuum_index.real / abs_squared(self.incident)
        faces = zip(self.scaled_voltage, self.scaled_current, self._decay_to_faces(), strict=True)
        return np.array(
            [
                (voltage.real * current.real + voltage.imag * current.imag)
                * scale
                * (decay * decay)
                for voltage, current, decay in faces
            ]
        )

    def travelling_waves(self) -> tuple[ComplexArray, ComplexArray]:
        """Return V⁺ at the front face of each layer and V⁻ at its back face: Eq. (W8).

        Each wave is given where it enters the layer, so that it only decays from there.
        """
        voltage, current = self.at_faces()
        admittance = self.admittance[list(self.order)]
        forward = (voltage[:-1] + current[:-1] / admittance) / 2
        backward = (voltage[1:] - current[1:] / admittance) / 2
        return forward, backward


def solve_stack(
    layers: LayerArrays, waves: PlaneWaves, frequency: Array, *, shorten_opaque: bool = False
) -> StackFields:
    """Return the fields, by carrying an outgoing wave from the output back to the input.

    With `shorten_opaque`, a layer ends where the wave has decayed by `OPAQUE_NEPERS`. The
    reflection is the same, but A and B lose a common phase that varies quickly with frequency and
    would be mistaken for a resonance. Only the reflection is then valid.
    """
    index_real, extinction = axial_index(layers.permittivity, layers.loss_tangent, waves)
    vacuum_phase = layers.thickness * (WAVENUMBER_PER_HERTZ * frequency)  # k t
    attenuation = vacuum_phase * extinction
    if shorten_opaque and attenuation.max() > OPAQUE_NEPERS:
        excess = np.maximum(attenuation / OPAQUE_NEPERS, 1.0)
        vacuum_phase, attenuation = vacuum_phase / excess, attenuation / excess

    # Eq. (W3): Y = n on the line of a TE wave, and n/ε on the dual line of a TM wave.
    admittance = index = _complex(index_real, -extinction)
    if waves.is_tm.any():
        admittance = np.where(waves.is_tm, index / layers.complex_permittivity, index)

    # Eq. (W4): the entries of each layer's matrix, times exp(−α) so that none can overflow.
    # The tangent of β/2 gives both cos β and sin β, and numpy's tangent is vectorised.
    half_tangent = np.tan(0.5 * vacuum_phase * index_real)
    one_plus_cos = 2 / (1 + half_tangent * half_tangent)
    cos, sin = one_plus_cos - 1, half_tangent * one_plus_cos
    sinh = -0.5 * np.expm1(-2 * attenuation)  # exp(−α) sinh α
    cosh = 1 - sinh  # exp(−α) cosh α
    cos_phi, j_sin_phi = _complex(cos * cosh, sin * sinh), _complex(cos * sinh, sin * cosh)
    series, shunt = j_sin_phi / admittance, j_sin_phi * admittance

    # Nothing returns from beyond the output, so I = n₀ V there.
    vacuum_index = _vacuum_index(waves)
    voltages, currents = [np.ones(vacuum_index.shape, complex)], [vacuum_index]
    for layer in reversed(layers.order):
        voltage, current, diagonal = voltages[-1], currents[-1], cos_phi[layer]
        voltages.append(diagonal * voltage + series[layer] * current)
        currents.append(shunt[layer] * voltage + diagonal * current)

    # Eq. (W5): split the field at the input into the incident and the reflected wave.
    matched_current = vacuum_index * voltages[-1]
    return StackFields(
        scaled_voltage=voltages[::-1],
        scaled_current=currents[::-1],
        incident=matched_current + currents[-1],
        reflected=matched_current - currents[-1],
        vacuum_index=vacuum_index,
        index=index,
        admittance=admittance,
        attenuation=attenuation,
        order=layers.order,
    )


def _complex(real: Array, imaginary: Array) -> ComplexArray:
    """Return real + j imaginary, without the cost of complex arithmetic."""
    values = np.empty(real.shape, complex)
    values.real, values.imag = real, imaginary
    return values
