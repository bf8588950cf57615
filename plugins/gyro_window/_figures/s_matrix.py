"""The Touchstone file of a window: its S-matrix between the two outer faces, over frequency."""

import numpy as np

import gyro
from gyro_window._designs import DesignBatch
from gyro_window._evaluation import with_wide_band_quadrature
from gyro_window._figures.plots import frequency_grid
from gyro_window._rf import ONE_ROW, ArrivingBeam, GuideModes, chunks, scatter_waves

# The file grows as the square of the number of modes.
_MAX_PORT_MODES = 8
_INPUT, _OUTPUT = 0, 1


def s_matrix_file(design: DesignBatch) -> gyro.Export:
    """Return the file, with two ports for each of the strongest modes, or for the beam."""
    from gyro_waveguide.io import touchstone  # slow to import, and only a results folder needs it

    excitation = with_wide_band_quadrature(design).response.excitation
    frequency, names = frequency_grid(design), ["Gaussian beam"]
    if isinstance(excitation, ArrivingBeam):
        names = ["Arriving beam"]
    if isinstance(excitation, GuideModes):
        propagates = excitation.cutoff_frequency[:, 0] < design.values["frequency"]
        shares = excitation.share[:, 0] * propagates
        count = min(_MAX_PORT_MODES, int(np.count_nonzero(shares)))
        excitation = excitation.subset(np.argsort(-shares, kind="stable")[:count].tolist())
        frequency = frequency[frequency > excitation.cutoff_frequency.max()]
        names = [str(mode) for mode in excitation.modes]
    # The axes are frequency, the outgoing wave's side and mode, and the incoming wave's.
    matrices = np.zeros((len(frequency), 2, len(names), 2, len(names)), complex)
    same_mode = np.arange(len(names))
    for chunk in chunks(len(frequency), len(design.disks) * excitation.wave_count):
        waves = excitation.plane_waves(ONE_ROW, frequency[chunk])
        two_port = scatter_waves(design.disks, waves, frequency[chunk])
        entries = {
            (_INPUT, _INPUT): two_port.s11,
            (_INPUT, _OUTPUT): two_port.s21,
            (_OUTPUT, _INPUT): two_port.s21,
            (_OUTPUT, _OUTPUT): two_port.s22,
        }
        for (outgoing, incoming), values in entries.items():
            values = values.reshape(excitation.wave_count, -1)
            if not isinstance(excitation, GuideModes):
                # Each port is the beam itself, so an entry is an overlap over its spectrum.
                values = (waves.share * values).sum(axis=0, keepdims=True)
            matrices[chunk, outgoing, same_mode, incoming, same_mode] = values.T
    ports = [f"{name} at the {side}" for side in ("input", "output") for name in names]
    return touchstone("window", frequency, matrices, ports, "S-matrix of the window, face to face")
