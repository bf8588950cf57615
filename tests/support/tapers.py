"""Short ways to build and solve tapers, with lengths in millimetres and frequencies in GHz."""

import numpy as np

from gyro_taper._scattering.s_matrix import s_matrices
from gyro_taper.solymar import Solymar
from gyro_waveguide import CircularModes
from gyro_waveguide.linear_taper import LinearTaper
from gyro_waveguide.smooth_taper import SmoothTaper


def cones(radii, lengths, **keys):
    return LinearTaper(radii=1e-3 * np.array(radii), lengths=1e-3 * np.array(lengths), **keys)


def smooth(radii, length, **keys):
    return SmoothTaper(radii=1e-3 * np.array(radii), length=1e-3 * length, **keys)


def solve(geometry, modes, gigahertz, solver=Solymar, **keys):
    modes = modes if isinstance(modes, CircularModes) else CircularModes(content=modes)
    instance = solver(frequency=1e9 * gigahertz, **keys)
    instance.check(geometry, modes)
    return instance.solve(geometry, modes)


def scattering(geometry, mode, gigahertz, solver=Solymar, level=2):
    """Return the ports' names and S, at a fixed refinement level."""
    problem = solver(frequency=1e9 * gigahertz)._problem(geometry, CircularModes(content=mode))
    names, matrices = s_matrices(problem, level, np.array([problem.k]))
    return names, matrices[0]


def largest_difference(first, second):
    """Return the most that two solutions differ in any mode's share."""
    maps = [
        (first.metrics[key], second.metrics[key])
        for key in ("transmitted_modes", "reflected_modes")
    ]
    assert all(one.keys() == other.keys() for one, other in maps)
    return max(abs(one[mode] - other[mode]) for one, other in maps for mode in one)
