"""Every metric of a window, in SI units, for each row of a batch of designs.

A row that the model refuses, or that fails, gets an error and leaves the other rows as they are.
"""

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, IntArray
from gyro_window._designs import DesignBatch
from gyro_window._evaluation.quadrature import group_by_quadrature, with_wide_band_quadrature
from gyro_window._evaluation.validity import (
    MAX_CUT_OFF_SHARE,
    row_errors,
    row_warnings,
    temperature_warnings,
    too_many_ripples,
)
from gyro_window._rf import (
    MAX_FREQUENCY_RATIO,
    Bands,
    GuideModes,
    band_maxima,
    max_phase_change,
    ordered_sum,
    passband_edges,
    select_rows,
    vswr,
)
from gyro_window._thermal import bending_stress, peak_temperature_rise

# Rows are solved in blocks of this many, to bound the memory.
_BLOCK_ROWS = 20_000
# The reflected, absorbed and transmitted shares must add up to 1 to within this. Only overflow or
# a gross loss of precision breaks it.
_POWER_BALANCE_TOLERANCE = 1e-6
# A larger error estimate of the quadrature over a beam's spectrum draws the warning below.
_MAX_QUADRATURE_ERROR = 1e-6
_SPECTRUM_UNRESOLVED = gyro.Alarm(
    "The stack resonates so sharply with the angle that the beam's spectrum is not resolved: the "
    "shares of the power may be wrong by more than 1e-6."
)
_ALL_REFLECTED_AT_CENTRE, _ALL_REFLECTED_IN_BAND = (
    gyro.Alarm(f"{where} the window reflects all the power, so the VSWR there has no finite value.")
    for where in ("At the centre", "Somewhere in the band")
)


@attrs.define(eq=False)
class BatchResults:
    """Metrics with the rows as their first axis and NaN for None; errors and warnings by row."""

    row_count: int
    metrics: dict[str, Array] = attrs.Factory(dict)
    errors: dict[int, gyro.GyroError] = attrs.Factory(dict)
    warnings: dict[int, list[str]] = attrs.Factory(dict)

    def store(self, name: str, rows: IntArray, values: Array) -> None:
        """Record a metric's values for these rows, which are in ascending order."""
        if name not in self.metrics:
            self.metrics[name] = np.full((self.row_count, *values.shape[1:]), np.nan)
        if len(rows) == self.row_count:  # a plain copy is faster than indexing
            self.metrics[name][:] = values
        else:
            self.metrics[name][rows] = values

    def warn(self, rows: IntArray, message: str) -> None:
        for row in rows.tolist():
            self.warnings.setdefault(row, []).append(message)


def evaluate(batch: DesignBatch, from_earlier_stage: bool) -> BatchResults:
    """Solve every row that is in the model's range.

    `from_earlier_stage` says that the incident modes are another stage's output.
    """
    results = BatchResults(batch.row_count)
    for row, error in row_errors(batch, from_earlier_stage):
        results.errors.setdefault(row, error)
    for row, message in row_warnings(batch):
        results.warnings.setdefault(row, []).append(message)
    valid = np.arange(batch.row_count)
    if results.errors:
        valid = np.delete(valid, list(results.errors))
    # A row that overflows fails the power balance, and must not disturb the others.
    with np.errstate(all="ignore"):
        for start in range(0, len(valid), _BLOCK_ROWS):
            block = valid[start : start + _BLOCK_ROWS]
            for at_level, rows, quadrature_error in group_by_quadrature(batch, block):
                results.warn(rows[quadrature_error > _MAX_QUADRATURE_ERROR], _SPECTRUM_UNRESOLVED)
                _solve_rows(at_level, rows, results)
    if failed := list(results.errors):
        for row in failed:
            results.warnings.pop(row, None)
        for metric in results.metrics.values():
            metric[failed] = np.nan
    return results


def _solve_rows(batch: DesignBatch, rows: IntArray, results: BatchResults) -> None:
    """Store the metrics at the centre frequency, and then those that the solver's keys ask for."""
    values = batch.values
    frequency = select_rows(values["frequency"], rows)
    reflected, absorbed_by_layer, transmitted = batch.response.power_shares(rows, frequency)
    absorbed, centre_vswr = ordered_sum(absorbed_by_layer), vswr(reflected)
    results.store("vswr_center", rows, centre_vswr)
    results.warn(rows[np.isnan(centre_vswr)], _ALL_REFLECTED_AT_CENTRE)
    results.store("reflected", rows, reflected)
    results.store("transmitted", rows, transmitted)
    results.store("absorbed", rows, absorbed)
    if "power" in values:
        power = select_rows(values["power"], rows)
        results.store("absorbed_power", rows, (absorbed_by_layer * power).T)
    if "pressure" in values:
        results.store("bending_stress", rows, select_rows(bending_stress(batch), rows).T)

    balanced = np.abs(reflected + absorbed + transmitted - 1) < _POWER_BALANCE_TOLERANCE
    if not balanced.all():
        for row in rows[~balanced].tolist():
            results.errors[row] = gyro.SolverError(
                "the power does not balance: the layers differ too much, or are too many, for "
                "double precision. Check the permittivities and the loss tangents"
            )
        rows, centre_vswr = rows[balanced], centre_vswr[balanced]
    if not rows.size:
        return
    if "bandwidth" in values:
        _solve_band(batch, rows, centre_vswr, results)
    if "passband_vswr" in values:
        has_passband = centre_vswr <= select_rows(values["passband_vswr"], rows)
        _solve_passband(batch, rows[has_passband], results)
    if batch.cooling and "power" in values:
        rise = peak_temperature_rise(batch, rows)
        results.store("temperature_rise", rows, rise.T)
        for row, message in temperature_warnings(rows, rise):
            results.warnings.setdefault(row, []).append(message)


def _solve_band(
    batch: DesignBatch, rows: IntArray, centre_vswr: Array, results: BatchResults
) -> None:
    """Store `vswr_max` and `vswr_slope`, where they are finite."""
    response, (low, high) = batch.response, batch.band_edges(rows)
    phase_change = response.phase_change(rows, low, high)
    solvable = phase_change <= max_phase_change(response)
    refused = rows[~solvable].tolist()
    infinite_slope = np.zeros(len(rows), bool)
    if isinstance(modes := response.excitation, GuideModes):
        # The VSWR is infinite where every mode is cut off, and its slope at any mode's cutoff.
        # `row_warnings` tells the user of both.
        solvable &= (select_rows(modes.cutoff_frequency, rows) < low).any(axis=0)
        cut_off_in_band = modes.cut_off_share(rows, low) - modes.cut_off_share(rows, high)
        infinite_slope = cut_off_in_band > MAX_CUT_OFF_SHARE
    bands = Bands.from_phase_change(
        response, rows[solvable], low[solvable], high[solvable], phase_change[solvable]
    )
    vswr_max, vswr_slope, unresolved = band_maxima(bands)
    for row in refused + bands.rows[unresolved].tolist():
        results.errors[row] = too_many_ripples()
    all_reflected = np.isnan(vswr_max)
    results.warn(bands.rows[all_reflected], _ALL_REFLECTED_IN_BAND)
    results.store("vswr_max", bands.rows, np.maximum(vswr_max, centre_vswr[solvable]))
    vswr_slope = np.where(infinite_slope[solvable] | all_reflected, np.nan, vswr_slope)
    results.store("vswr_slope", bands.rows, vswr_slope)


def _solve_passband(batch: DesignBatch, rows: IntArray, results: BatchResults) -> None:
    centre, vswr_limit = batch.per_row("frequency", rows), batch.per_row("passband_vswr", rows)
    edges = passband_edges(with_wide_band_quadrature(batch).response, rows, centre, vswr_limit)
    results.store("passband", rows, edges)
    for edge, side in zip(edges.T, ("below", "above"), strict=True):
        results.warn(
            rows[np.isnan(edge)],
            f"The passband has no edge {side} the centre as far as the search goes: a factor of "
            f"{MAX_FREQUENCY_RATIO:g} in frequency, or less if the VSWR has a great many ripples.",
        )
