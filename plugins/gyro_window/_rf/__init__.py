"""The RF fields in a stack of flat layers: reflection, loss and transmission.

- `batch_arrays`: the array conventions that let one call solve many designs.
- `transmission_line`: the transfer matrices that carry a plane wave through the layers.
- `excitation`: guide modes and a Gaussian beam, as sets of plane waves.
- `arriving_beam`: the same for a beam of any shape, which an antenna hands on.
- `scattering`: the S-parameters of each mode, for an output line and for the Touchstone file.
- `response`: the shares of the power that are reflected, absorbed and transmitted.
- `band_sampling`: a grid in frequency that resolves every ripple and resonance.
- `band_maxima`: the peaks between those samples, and the greatest VSWR and slope in a band.
- `passband`: the frequencies at which the VSWR first passes a limit.

The equations are in docs/theory/window.md.
"""

from gyro_window._rf.arriving_beam import ArrivingBeam
from gyro_window._rf.band_maxima import band_maxima
from gyro_window._rf.band_sampling import PHASE_STEP, Bands, max_phase_change
from gyro_window._rf.batch_arrays import ONE_ROW, abs_squared, chunks, ordered_sum, select_rows
from gyro_window._rf.excitation import (
    FIRST_LEGENDRE_LEVEL,
    QUADRATURE_NODES,
    BeamSpectrum,
    Excitation,
    GuideModes,
)
from gyro_window._rf.passband import MAX_FREQUENCY_RATIO, passband_edges
from gyro_window._rf.response import WindowResponse, vswr
from gyro_window._rf.scattering import scatter_modes, scatter_waves, transmitted_amplitudes
from gyro_window._rf.transmission_line import (
    WAVENUMBER_PER_HERTZ,
    LayerArrays,
    PlaneWaves,
    axial_index,
    solve_stack,
)

__all__ = [
    "FIRST_LEGENDRE_LEVEL",
    "MAX_FREQUENCY_RATIO",
    "ONE_ROW",
    "PHASE_STEP",
    "QUADRATURE_NODES",
    "WAVENUMBER_PER_HERTZ",
    "ArrivingBeam",
    "Bands",
    "BeamSpectrum",
    "Excitation",
    "GuideModes",
    "LayerArrays",
    "PlaneWaves",
    "WindowResponse",
    "abs_squared",
    "axial_index",
    "band_maxima",
    "chunks",
    "max_phase_change",
    "ordered_sum",
    "passband_edges",
    "scatter_modes",
    "scatter_waves",
    "select_rows",
    "solve_stack",
    "transmitted_amplitudes",
    "vswr",
]
