"""Where in a window the lost power turns to heat: |E|² by slice and by radius.

The heat is averaged round the axis, which is exact for a rotating mode and for a beam. Modes of
one azimuthal index interfere, so a few per cent of a second mode move the hot rings a good deal.
"""

import functools
import itertools
import math

import numpy as np

from gyro_waveguide import Mode
from gyro_waveguide.sections import normalisation, transverse_field
from gyro_window.conduction import basis
from gyro_window.feeds import BeamFeed, ModeFeed
from gyro_window.propagation import (
    WAVENUMBER_PER_HZ,
    Array,
    ComplexArray,
    Indices,
    Layers,
    Waves,
    cross,
    total,
    travelling_waves,
)

SLICES = 16
# A mode with less of the power changes |E|² by under a part in a thousand.
_FAINT = 1e-7


def heating_modes(feed: ModeFeed) -> list[int]:
    """Return the places of the modes that matter to the heat."""
    return np.flatnonzero(feed.share > _FAINT).tolist()


def _decay_integral(rate: ComplexArray, length: Array) -> ComplexArray:
    """Return the integral of exp(−rate z) from 0 to `length`."""
    exponent = rate * length
    exponent = np.where(np.abs(exponent) < 1e-30, 1e-30, exponent)
    return -np.expm1(-exponent) / exponent * length


def _pair_heat(
    layers: Layers,
    waves: Waves,
    frequency: Array,
    amplitudes: ComplexArray,
    pairs: Indices,
    at: int,
) -> tuple[Array, Array]:
    """Return, as (slices, pairs, rows), each pair's share of the power lost in layer `at`.

    The first array is for the transverse field, and the second for the axial field.
    """
    passage, layer = cross(layers, waves, frequency), layers.order[at]
    forward, backward = (wave[at] * amplitudes for wave in travelling_waves(passage))
    wavenumber, length = WAVENUMBER_PER_HZ * frequency, layers.thickness[layer] / SLICES
    rate = 1j * wavenumber * passage.index[layer]
    carried = np.exp(-(rate * length) * np.arange(SLICES)[:, None, None])
    forward, backward = carried * forward, carried[::-1] * backward

    first, second = pairs
    rate_1, rate_2 = rate[first], rate[second].conj()
    along = _decay_integral(rate_1 + rate_2, length)
    # Of the two equal forms of this integral, take the one whose terms both decay.
    swap = rate_1.real < rate_2.real
    slow, fast = np.where(swap, rate_1, rate_2), np.where(swap, rate_2, rate_1)
    against = np.exp(-slow * length) * _decay_integral(fast - slow, length)
    loss = wavenumber * layers.permittivity[layer] * layers.loss_tangent[layer]

    def heat(onward: ComplexArray, back: ComplexArray) -> Array:
        a, b = (forward * onward)[:, first], (backward * back)[:, first]
        c, d = (forward * onward)[:, second].conj(), (backward * back)[:, second].conj()
        return ((a * c + b * d) * along + (a * d + b * c) * against).real * loss

    admittance = passage.admittance[layer]
    axial = waves.is_tm * np.sqrt(waves.sine_squared) / layers.complex_permittivity[layer]
    transverse = heat(np.where(waves.is_tm, admittance, 1), np.where(waves.is_tm, -admittance, 1))
    return transverse, heat(axial, axial)


@functools.lru_cache(maxsize=4)
def _pair_series(modes: tuple[Mode, ...], terms: int, cold_rim: bool) -> tuple[Indices, Array]:
    """Return the pairs of modes that interfere, and the series of their fields' products."""
    from scipy import special

    series = basis(terms, cold_rim)
    fields = np.zeros((len(modes), 3, len(series.nodes)))
    for field, mode in zip(fields, modes, strict=True):
        field[:2] = transverse_field(mode, 1.0, series.nodes)
        if mode.family == "TM":
            scale = mode.root * normalisation("TM", mode.m, mode.root)
            field[2] = scale * special.jv(mode.m, mode.root * series.nodes)
    places = itertools.combinations_with_replacement(range(len(modes)), 2)
    pairs = np.array([(i, j) for i, j in places if modes[i].m == modes[j].m]).T
    twice = np.where(pairs[0] == pairs[1], 1.0, 2.0)[:, None, None]
    products = fields[pairs[0]] * fields[pairs[1]] * twice
    shapes = np.concatenate([products[:, 0] + products[:, 1], products[:, 2]])
    return pairs, shapes @ series.analysis


def mode_heat(
    layers: Layers, feed: ModeFeed, row: Indices, frequency: Array, at: int, kind: tuple[int, bool]
) -> Array:
    """Return the series, as (slices, rows, terms), of the share lost per unit disk area."""
    feed = feed.only(heating_modes(feed))
    pairs, series = _pair_series(feed.modes, *kind)
    waves = feed.waves(row, frequency)
    amplitudes = np.array(feed.amplitudes)[:, None] * (waves.sine_squared < 1)
    weights = np.concatenate(_pair_heat(layers, waves, frequency, amplitudes, pairs, at), axis=1)
    # One small product for each row, so that a row's rounding does not depend on the others.
    return (np.ascontiguousarray(weights.transpose(2, 0, 1)) @ series).swapaxes(0, 1)


def beam_heat(
    layers: Layers,
    feed: BeamFeed,
    row: Indices,
    frequency: Array,
    at: int,
    kind: tuple[int, bool],
    width: Array,
) -> Array:
    """Return the same for a beam, whose radius is the fraction `width` of the disk's."""
    waves, series = feed.waves(row, frequency), basis(*kind)
    pairs = np.tile(np.arange(feed.count), (2, 1))
    transverse, axial = _pair_heat(layers, waves, frequency, np.sqrt(waves.share) + 0j, pairs, at)
    sharpness = 2 / (width * width)[:, None, None]
    profile = sharpness / math.pi * np.exp(-sharpness * series.nodes**2)
    return total(transverse + axial)[..., None] * (profile @ series.analysis)[:, 0]
