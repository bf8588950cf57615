"""The dielectric heating of one layer, by slice along z and as a Bessel series in the radius.

The heating follows |E|², with its standing wave (docs/theory/window.md). It is averaged round the
axis, which is exact for a rotating mode and for a beam. Modes of one azimuthal index interfere, so
a few per cent of a second mode move the hot rings a good deal.

Results are for unit incident power and a disk of unit radius; times P/a², they are in W/m².
"""

import functools
import itertools

import attrs
import numpy as np

from gyro.numerics import Array, ComplexArray, IntArray
from gyro_waveguide import Mode
from gyro_waveguide.sections import normalisation, transverse_field
from gyro_window._rf import (
    WAVENUMBER_PER_HERTZ,
    BeamSpectrum,
    GuideModes,
    LayerArrays,
    PlaneWaves,
    ordered_sum,
    solve_stack,
)
from gyro_window._thermal.conduction import bessel_basis

# Empirical: with so many, the temperature agrees with a finite-volume solution to 0.5 %.
SLICES_PER_LAYER = 16
# A limit on the work, which grows as the square of the number of modes.
MAX_HEATING_MODES = 80
# By interference, a mode with less of the power changes |E|² by under a part in a thousand.
_MIN_HEATING_SHARE = 1e-7


def heating_modes(mixture: GuideModes) -> list[int]:
    """Return the indices of the modes that are strong enough to affect the heating."""
    return np.flatnonzero(mixture.share > _MIN_HEATING_SHARE).tolist()


def mode_heating(
    layers: LayerArrays,
    mixture: GuideModes,
    rows: IntArray,
    frequency: Array,
    position: int,
    terms: int,
    cooled_rim: bool,
) -> Array:
    """Return the heating of the layer at `position` in the stack, as (slices, rows, terms).

    This is Eq. (W21), as a sum over pairs of modes: each pair's integral along z, times the series
    of the product of its radial profiles.
    """
    mixture = mixture.subset(heating_modes(mixture))
    pairs, radial_series = _radial_products(mixture.modes, terms, cooled_rim)
    waves = mixture.plane_waves(rows, frequency)
    amplitudes = np.array(mixture.amplitudes)[:, None]
    if mixture.from_output is None:
        amplitudes = amplitudes * (waves.sine_squared < 1)
    losses = _slice_losses(
        layers, waves, frequency, amplitudes, pairs, position, mixture.from_output
    )
    weights = np.concatenate(losses, axis=1)
    # One small product for each row, so that a row's rounding does not depend on the others.
    return (np.ascontiguousarray(weights.transpose(2, 0, 1)) @ radial_series).swapaxes(0, 1)


def beam_heating(
    layers: LayerArrays,
    beam: BeamSpectrum,
    rows: IntArray,
    frequency: Array,
    position: int,
    terms: int,
    cooled_rim: bool,
    radius: Array,
) -> Array:
    """Return what `mode_heating` does, for a beam on a disk of this radius.

    This is Eq. (W23): the plane waves' loss in each slice, spread as the beam's intensity.
    """
    waves, basis = beam.plane_waves(rows, frequency), bessel_basis(terms, cooled_rim)
    # Over the whole plane, different plane waves do not interfere: pair each with itself.
    pairs = np.tile(np.arange(beam.wave_count), (2, 1))
    amplitudes = np.sqrt(waves.share) + 0j
    transverse, axial = _slice_losses(layers, waves, frequency, amplitudes, pairs, position)
    radius = radius[:, None]
    intensity = (radius * radius * beam.intensity(rows, frequency, radius * basis.nodes))[:, None]
    return ordered_sum(transverse + axial)[..., None] * (intensity @ basis.to_series)[:, 0]


def _slice_losses(
    layers: LayerArrays,
    waves: PlaneWaves,
    frequency: Array,
    amplitudes: ComplexArray,
    pairs: IntArray,
    position: int,
    from_output: ComplexArray | None = None,
) -> tuple[Array, Array]:
    """Return k ε′ tan δ Re ∫ E₁ E₂* dz over each slice of a layer, as (slices, pairs, rows).

    `pairs` holds the indices of waves 1 and 2, as (2, pairs). The first result is for the
    transverse field and the second for the axial field, both without their radial profiles.
    `amplitudes` enter by the input, and `from_output` by the output.
    """
    fields, layer = solve_stack(layers, waves, frequency), layers.order[position]
    wavenumber = WAVENUMBER_PER_HERTZ * frequency
    slice_thickness = layers.thickness[layer] / SLICES_PER_LAYER
    gamma = 1j * wavenumber * fields.index[layer]
    # V⁺ at the front of each slice, and V⁻ at its back.
    forward, backward = (wave[position] * amplitudes for wave in fields.travelling_waves())
    if from_output is not None:
        # Eq. (W29): in the reversed stack, the forward and the backward wave change places.
        reverse = solve_stack(attrs.evolve(layers, order=layers.order[::-1]), waves, frequency)
        signed = np.where(waves.is_tm, -from_output, from_output)
        to_input, to_output = (wave[-1 - position] * signed for wave in reverse.travelling_waves())
        forward, backward = forward + to_output, backward + to_input
    propagation = np.exp(-(gamma * slice_thickness) * np.arange(SLICES_PER_LAYER)[:, None, None])
    forward, backward = propagation * forward, propagation[::-1] * backward

    # The two integrals of Eq. (W22): for waves that travel the same way, and opposite ways.
    first, second = pairs
    gamma_1, gamma_2 = gamma[first], gamma[second].conj()
    same_way = _integral_of_decay(gamma_1 + gamma_2, slice_thickness)
    # The second is symmetric in γ₁ and γ₂*. Take the form in which both factors decay.
    swap = gamma_1.real < gamma_2.real
    slow, fast = np.where(swap, gamma_1, gamma_2), np.where(swap, gamma_2, gamma_1)
    opposed = np.exp(-slow * slice_thickness) * _integral_of_decay(fast - slow, slice_thickness)
    loss_factor = wavenumber * layers.permittivity[layer] * layers.loss_tangent[layer]

    def loss(forward_factor: ComplexArray, backward_factor: ComplexArray) -> Array:
        """Return the loss of the component E = forward_factor V⁺ + backward_factor V⁻."""
        e_plus, e_minus = forward * forward_factor, backward * backward_factor
        plus_1, minus_1 = e_plus[:, first], e_minus[:, first]
        plus_2, minus_2 = e_plus[:, second].conj(), e_minus[:, second].conj()
        return (
            (plus_1 * plus_2 + minus_1 * minus_2) * same_way
            + (plus_1 * minus_2 + minus_1 * plus_2) * opposed
        ).real * loss_factor

    # The transverse field is V⁺ + V⁻ for TE, and Y (V⁺ − V⁻) for TM. Only TM has an axial field.
    admittance = fields.admittance[layer]
    transverse = loss(np.where(waves.is_tm, admittance, 1), np.where(waves.is_tm, -admittance, 1))
    axial = waves.is_tm * np.sqrt(waves.sine_squared) / layers.complex_permittivity[layer]
    return transverse, loss(axial, axial)


def _integral_of_decay(rate: ComplexArray, length: Array) -> ComplexArray:
    """Return the integral of exp(−rate z) from 0 to `length`."""
    exponent = rate * length
    exponent = np.where(np.abs(exponent) < 1e-30, 1e-30, exponent)  # gives the limit at rate = 0
    return -np.expm1(-exponent) / exponent * length


@functools.lru_cache(maxsize=4)
def _radial_products(
    modes: tuple[Mode, ...], terms: int, cooled_rim: bool
) -> tuple[IntArray, Array]:
    """Return the pairs of modes that interfere, and the series of their radial profiles' products.

    The pairs are (2, pairs). The series are those of F₁F₂ + G₁G₂ for every pair, and then those of
    ψ₁ψ₂, as (2 × pairs, terms).
    """
    from scipy import special

    basis = bessel_basis(terms, cooled_rim)
    profiles = np.zeros((3, len(modes), len(basis.nodes)))
    radial, azimuthal, axial = profiles  # F, G and ψ
    for index, mode in enumerate(modes):
        radial[index], azimuthal[index] = transverse_field(mode, 1.0, basis.nodes)
        if mode.family == "TM":
            scale = mode.root * normalisation("TM", mode.m, mode.root)
            axial[index] = scale * special.jv(mode.m, mode.root * basis.nodes)
    all_pairs = itertools.combinations_with_replacement(range(len(modes)), 2)
    pairs = np.array([(i, j) for i, j in all_pairs if modes[i].m == modes[j].m]).T
    first, second = pairs
    # A pair of different modes stands for both of its orders in the double sum.
    multiplicity = np.where(first == second, 1.0, 2.0)[:, None]
    radial, azimuthal, axial = profiles[:, first] * profiles[:, second] * multiplicity
    return pairs, np.concatenate([radial + azimuthal, axial]) @ basis.to_series
