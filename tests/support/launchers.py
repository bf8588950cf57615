"""Helical launchers that the tests and the benchmark share, and their beams by plain sums."""

import math

import numpy as np

from gyro_antenna._helical import RESIDUAL, Bounces, lay_out
from gyro_antenna._mirrors import midpoint_nodes
from gyro_antenna.launcher import HelicalLauncher
from gyro_antenna.physical_optics import PhysicalOptics
from gyro_waveguide import CircularModes
from gyro_waveguide.constants import VACUUM_IMPEDANCE as ETA
from support.direct_sum import DirectCurrent, dual

FREQUENCY = 110e9
# For TE6,4, which is small enough to solve in a few hundredths of a second.
SMALL = {
    "radius": 9e-3,
    "conductivity": 5.8e7,
    "cut": {"start": 0.02},
    "window": {"radius": 0.024, "waist": 0.011},
}


def helix(order, amplitude, twist, phase, length, ramp):
    """Lengths are in mm, and angles in degrees."""
    return {
        "order": order,
        "amplitude": f"{amplitude} mm",
        "twist": f"{twist} deg/mm",
        "phase": f"{phase} deg",
        "length": f"{length} mm",
        "ramp": f"{ramp} mm",
    }


# For TE22,6.
DIMPLED = {
    "radius": 21.5e-3,
    "slope": 0.002,
    "conductivity": 5.8e7,
    "cut": {"start": 0.14, "length": 0.052},
    "perturbations": [
        helix(1, 0.0713, 7.51, 124.7, 55, 14),
        helix(3, 0.0421, 0.853, 80.6, 104, 26),
    ],
    "quasi_parabola": {"focal_length": 0.072},
    "mirrors": [
        {"x": 0.11, "focal_lengths": [0.9, 0.65], "size": [0.12, 0.2]},
        {"x": -0.145, "focal_lengths": [0.45, -0.7], "size": [0.12, 0.12]},
    ],
    "window": {"x": 0.26, "radius": 0.044, "waist": 0.02},
}


def small(**changes):
    return HelicalLauncher(**SMALL | changes)


def as_modes(modes):
    return modes if isinstance(modes, CircularModes) else CircularModes(content=modes)


def layout_of(launcher, modes="TE6,4", frequency=FREQUENCY):
    return lay_out(launcher, as_modes(modes), frequency)


def solve(launcher, modes="TE6,4", solver=PhysicalOptics, frequency=FREQUENCY, **keys):
    solver = solver(frequency=frequency, **keys)
    solver.check(launcher, as_modes(modes))
    return solver.solve(launcher, as_modes(modes))


def huygens_currents(layout, scale, densities):
    """Return the electric and magnetic currents, on a cylinder round the cut, of what leaves it.

    `densities` are the nodes per wavelength round the cylinder and along it.
    """
    wall, rays = layout.wall, layout.at_cut
    bounces = Bounces(layout, scale, wall.relief_depth)
    factors = bounces.wall_factors(wall.relief(bounces.phi, bounces.z))
    leaving = bounces.leaving(bounces.solve(factors, RESIDUAL).amplitudes)
    radius, margin = rays.radius + rays.wavelength / 2, 3.5 * rays.bounce_length
    count = math.ceil(densities[0] * rays.wavenumber * radius)
    phi, dz = 2 * np.pi * np.arange(count) / count, rays.wavelength / densities[1]
    outward = np.stack([np.cos(phi), np.sin(phi), 0 * phi], axis=1)
    z = np.arange(wall.cut_start - margin, wall.tip + margin, dz)
    points = radius * outward + z[:, None, None] * [0, 0, 1]
    e, h = np.moveaxis(bounces.waves.fields(leaving, points), 2, 0)
    areas = outward * (2 * np.pi * radius / count * dz)
    return [
        DirectCurrent(rays.wavenumber, points.reshape(-1, 3), moments.reshape(-1, 3))
        for moments in (np.cross(areas, h), np.cross(e, areas))
    ]


def direct_beam(layout, currents, mirror_counts, window_counts):
    """Return the watts on each mirror and the window's beam, by numpy sums from the cut on."""
    electric, magnetic = currents
    current, watts = None, []
    for mirror, counts in zip(layout.line.mirrors, mirror_counts, strict=True):
        points, areas = (array.reshape(-1, 3) for array in midpoint_nodes(mirror, counts))
        fields = (
            current.fields(points)
            if current
            else electric.fields(points) + dual(magnetic.fields(points))
        )
        e, h = fields.swapaxes(0, 1)
        watts.append(-np.sum(np.cross(e, h.conj()).real * areas) / (2 * ETA))
        current = DirectCurrent(electric.wavenumber, points, 2 * np.cross(areas, h))
    return watts, layout.line.window.measure(current, window_counts)
