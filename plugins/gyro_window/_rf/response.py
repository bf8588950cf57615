"""The shares of the incident power that a window reflects, absorbs and transmits.

Each is a sum over the incident plane waves, weighted by their power (docs/theory/window.md). This
module also measures how fast the reflection varies with frequency, which sets the grid over a band.
Frequencies are in hertz.
"""

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_window._rf.batch_arrays import abs_squared, chunks, ordered_sum, select_rows
from gyro_window._rf.excitation import Excitation, GuideModes
from gyro_window._rf.transmission_line import (
    OPAQUE_NEPERS,
    WAVENUMBER_PER_HERTZ,
    LayerArrays,
    PlaneWaves,
    StackFields,
    axial_index,
    solve_stack,
)

# A wave with a smaller share of the power cannot change a result, so its resonances are ignored.
_NEGLIGIBLE_SHARE = 1e-12
# Above this reflected share, 1 − R is mostly rounding error.
_TOTAL_REFLECTION = 1 - 1e-13
# The least distance from a cutoff, as a fraction of the frequency. It keeps Eq. (W18) finite.
_NEAREST_TO_CUTOFF = 1e-12

# The first axis of the result of `WindowResponse.reflection_and_derivatives`:
REFLECTED = 0  # R
DERIVATIVE = 1  # dR/df
PROPAGATING_DERIVATIVE = 2  # dR/df of only those modes that propagate throughout the band
VARIATION_RATE = 3  # η of Eq. (W18), about 1/(distance in Hz to the nearest resonance or cutoff)


def vswr(reflected: Array) -> Array:
    """Return the VSWR for a reflected share, or NaN for total reflection: Eq. (W12)."""
    modulus = np.sqrt(np.where(reflected < _TOTAL_REFLECTION, reflected, np.nan))
    return (1 + modulus) / (1 - modulus)


def _reflected_by_wave(fields: StackFields, waves: PlaneWaves) -> Array:
    """Return each wave's term of R in Eq. (W11). A mode that is cut off is wholly reflected."""
    reflectance = abs_squared(fields.reflected) / abs_squared(fields.incident)
    return np.where(waves.sine_squared < 1, np.minimum(reflectance, 1.0), 1.0) * waves.share


@attrs.frozen(eq=False)
class WindowResponse:
    """The stacks of a batch, and what falls on them.

    Each method takes a list of points, as an array of rows and an array of frequencies.
    """

    layers: LayerArrays
    excitation: Excitation

    @property
    def _elements_per_point(self) -> int:
        return len(self.layers.thickness) * self.excitation.wave_count

    def power_shares(self, rows: IntArray, frequency: Array) -> tuple[Array, Array, Array]:
        """Return the shares reflected, absorbed as (layers, points), and transmitted: Eq. (W11)."""
        order = list(self.layers.order)
        reflected, transmitted = np.empty((2, len(rows)))
        absorbed = np.empty((len(order), len(rows)))
        for chunk in chunks(len(rows), self._elements_per_point):
            layers, frequencies = self.layers.for_rows(rows[chunk]), select_rows(frequency, chunk)
            waves = self.excitation.plane_waves(rows[chunk], frequencies)
            fields = solve_stack(layers, waves, frequencies)
            propagating_share = np.where(waves.sine_squared < 1, waves.share, 0.0)
            flow = ordered_sum(fields.power_flow() * propagating_share)
            reflected[chunk] = ordered_sum(_reflected_by_wave(fields, waves))
            # The bounds, and the zero for a lossless layer, only remove rounding error.
            transmitted[chunk] = np.minimum(flow[-1], 1.0)
            is_lossy = layers.loss_tangent[order, 0] > 0
            absorbed[:, chunk] = np.maximum(flow[:-1] - flow[1:], 0.0) * is_lossy
        return reflected, absorbed, transmitted

    def reflected(self, rows: IntArray, frequency: Array) -> Array:
        """Return the reflected share R alone."""
        reflected = np.empty(len(rows))
        for chunk in chunks(len(rows), self._elements_per_point):
            layers = self.layers.for_rows(rows[chunk])
            waves = self.excitation.plane_waves(rows[chunk], frequency[chunk])
            fields = solve_stack(layers, waves, frequency[chunk], shorten_opaque=True)
            reflected[chunk] = ordered_sum(_reflected_by_wave(fields, waves))
        return reflected

    def reflection_and_derivatives(
        self, rows: IntArray, frequency: Array, step: Array, band_start: Array
    ) -> Array:
        """Return R, its derivatives and the variation rate, as (4, points).

        They are central differences, from solves at `frequency` ± `step`. `band_start` is the
        lower edge of each point's band. The constants from `REFLECTED` on index the first axis.
        """
        excitation, values = self.excitation, np.empty((4, len(rows)))
        for chunk in chunks(len(rows), 2 * self._elements_per_point):
            chunk_rows, centre = rows[chunk], frequency[chunk]
            # One solve holds all the lower frequencies, then all the upper ones.
            lower, upper = slice(None, len(centre)), slice(len(centre), None)
            both_rows = np.concatenate([chunk_rows, chunk_rows])
            both = np.concatenate([centre - step[chunk], centre + step[chunk]])
            waves = excitation.plane_waves(both_rows, both)
            fields = solve_stack(self.layers.for_rows(both_rows), waves, both, shorten_opaque=True)

            by_wave, span = _reflected_by_wave(fields, waves), both[upper] - both[lower]
            derivatives = (by_wave[:, upper] - by_wave[:, lower]) / span
            values[REFLECTED, chunk] = 0.5 * ordered_sum(by_wave[:, upper] + by_wave[:, lower])
            derivative = ordered_sum(derivatives)
            values[DERIVATIVE, chunk] = values[PROPAGATING_DERIVATIVE, chunk] = derivative

            # Eq. (W18). The poles of the reflection B/A are the zeros of A, which is smooth. So
            # |A′/A| shows a resonance from afar, however narrow its trace in R is.
            below, above = fields.incident[:, lower], fields.incident[:, upper]
            rate = np.sqrt(abs_squared(above - below) / abs_squared(above)) / span
            if isinstance(excitation, GuideModes):
                cutoff = select_rows(excitation.cutoff_frequency, chunk_rows)
                to_cutoff = np.abs(centre - cutoff) + _NEAREST_TO_CUTOFF * centre
                rate = np.maximum(rate, 0.5 / to_cutoff)
                if excitation.wave_count > 1:
                    propagates = cutoff < band_start[chunk]
                    values[PROPAGATING_DERIVATIVE, chunk] = ordered_sum(derivatives * propagates)
            if excitation.wave_count > 1:
                rate = rate * (waves.share[:, lower] > _NEGLIGIBLE_SHARE)
            values[VARIATION_RATE, chunk] = rate.max(axis=0)
        return values

    def phase_change(self, rows: IntArray, low: Array, high: Array) -> Array:
        """Return the growth in the stack's electrical length from `low` to `high`: Eq. (W17).

        It is in radians, one way, so the VSWR has about one ripple for each π.
        """
        change = np.empty(len(rows))
        for chunk in chunks(len(rows), self._elements_per_point):
            layers, edges = self.layers.for_rows(rows[chunk]), []
            for frequency in (low[chunk], high[chunk]):
                waves = self.excitation.plane_waves(rows[chunk], frequency)
                index_real, extinction = axial_index(
                    layers.permittivity, layers.loss_tangent, waves
                )
                vacuum_phase = layers.thickness * (WAVENUMBER_PER_HERTZ * frequency)
                edges.append((vacuum_phase * index_real, vacuum_phase * extinction))
            (phase_low, nepers_low), (phase_high, nepers_high) = edges
            # Of an opaque layer, count only the fraction that the wave penetrates.
            penetrated = OPAQUE_NEPERS / np.maximum(
                np.minimum(nepers_low, nepers_high), OPAQUE_NEPERS
            )
            by_layer = ((phase_high - phase_low) * penetrated).max(axis=1)
            change[chunk] = ordered_sum(by_layer[list(layers.order)])
        return change
