"""Gyrotrons for the tests of thresholds and orbits: a wall, a mode and the solver's keys."""

import attrs
import numpy as np

from gyro_waveguide import CircularModes, Wall
from gyro_waveguide.linear_taper import LinearTaper


def cavity(radius_mm, lengths_mm, angles_deg, conductivity=5.8e7):
    """Return a straight midsection between two cones."""
    radius, lengths = 1e-3 * radius_mm, 1e-3 * np.array(lengths_mm)
    fall, rise = lengths[::2] * np.tan(np.radians(angles_deg))
    radii = [radius - fall, radius, radius, radius + rise]
    return LinearTaper(radii=radii, lengths=lengths, conductivity=conductivity)


@attrs.frozen
class Tube:
    """A design. `keys` holds the solver's keys other than `beam`."""

    wall: Wall
    mode: str
    beam: dict
    keys: dict

    def changed(self, beam=None, **keys):
        """Return this design with some of the beam's or the solver's keys replaced."""
        return attrs.evolve(self, beam=self.beam | (beam or {}), keys=self.keys | keys)

    @property
    def modes(self):
        return CircularModes(content=self.mode)

    def solver(self, kind, **keys):
        """Return a solver of the class `kind`, checked against the wall and the mode."""
        solver = kind(beam=self.beam, **self.keys | keys)
        solver.check(self.wall, self.modes)
        return solver

    def solve(self, kind, **keys):
        return self.solver(kind, **keys).solve(self.wall, self.modes)


def _beam(voltage, current, pitch_factor, radius):
    return {"voltage": voltage, "current": current, "pitch_factor": pitch_factor, "radius": radius}


TE02 = Tube(
    cavity(12, [50, 100, 60], [3, 2]),
    "TE0,2",
    _beam("25 kV", "1.5 A", 1.5, "5.2 mm"),
    {"magnetic_field": "0.517 T", "harmonic": 2, "coupling": "single-mode"},
)
TE03 = Tube(
    cavity(3.48, [12, 12, 12], [2, 3], 3e7),
    "TE0,3",
    _beam("65 kV", "4 A", 1.5, "1.82 mm"),
    {"magnetic_field": "5.405 T", "coupling": "single-mode"},
)
TE62 = Tube(
    cavity(6, [12, 18, 15], [4, 6]),
    "TE6,2",
    _beam("50 kV", "4 A", 1.3, "3.3 mm"),
    {"magnetic_field": [["0 mm", "3.52 T"], ["20 mm", "3.57 T"], ["45 mm", "3.6 T"]]},
)
TE62_COUNTER = TE62.changed(
    {"current": "6 A", "radius": "4.4 mm"}, magnetic_field="3.57 T", rotation="counter"
)
THIRD_HARMONIC = TE02.changed(
    {"voltage": "60 kV", "current": "8 A", "radius": "7.1 mm"}, magnetic_field=0.3665, harmonic=3
)
TE226 = Tube(
    LinearTaper(
        radii=1e-3 * np.array([19.367, 19.367, 19.808, 19.808, 20.365, 20.964]),
        lengths=1e-3 * np.array([9.976, 9.976, 19.953, 19.953, 19.953]),
        conductivity=5.8e7,
    ),
    "TE22,6",
    _beam("96 kV", "40 A", 1.4, "10.224 mm"),
    {"magnetic_field": "4.43 T", "coupling": "single-mode"},
)
TWO_WAVE = Tube(
    LinearTaper(
        radii=1e-3 * np.array([18.006, 18.006, 18.403, 18.403, 19.986, 19.986, 21.266, 22.112]),
        lengths=1e-3 * np.array([4.338, 3.857, 5.55, 5.197, 5.536, 5.206, 4.338]),
        conductivity=5.8e7,
    ),
    "TE22,5",
    _beam("96 kV", "220 A", 1.4, "10.224 mm"),
    {"magnetic_field": "4.46 T", "frequency": "109.7 GHz"},
)
