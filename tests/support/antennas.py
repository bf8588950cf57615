"""Antennas that the tests share."""

import copy

from gyro_antenna._stair_cut import design_antenna
from gyro_antenna.antenna import StairCutAntenna
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_waveguide import CircularModes

WADA = {
    "radius": 8e-3,
    "visor_length": 20e-3,
    "ellipse": {
        "focal_separation": 0.1,
        "width": 97.5e-3,
        "extra_height": 8e-3,
        "z_range": [5e-3, 0.11],
    },
    "parabola": {"focal_length": 33e-3},
}
WADA_FREQUENCY = 35.5e9


def wada(**changes):
    """Return the paper's antenna. A mapping changes a mirror's keys, and None removes a key."""
    keys = copy.deepcopy(WADA)
    for name, value in changes.items():
        keys[name] = keys.get(name, {}) | value if isinstance(value, dict) else value
    return StairCutAntenna(**keys)


def solve(antenna, modes="TE0,1", solver=PhysicalOptics, frequency=WADA_FREQUENCY, **keys):
    solver, modes = solver(frequency=frequency, **keys), CircularModes(content=modes)
    solver.check(antenna, modes)
    return solver.solve(antenna, modes)


def design_of(antenna, mode="TE0,1", frequency=WADA_FREQUENCY):
    return design_antenna(antenna, CircularModes(content=mode), frequency)
