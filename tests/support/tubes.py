"""Gyrotrons that several tests of the kedr solver share, as (solver, wall, modes)."""

import attrs

from gyro_beam.kedr import Kedr
from gyro_cavity.tangent_wall import TangentWallCavity
from gyro_waveguide import CircularModes
from gyro_waveguide.linear_taper import LinearTaper


@attrs.frozen
class Tube:
    solver: Kedr
    wall: object
    modes: CircularModes

    def with_keys(self, **keys):
        return attrs.evolve(self, solver=attrs.evolve(self.solver, **keys))

    def with_beam(self, **keys):
        return self.with_keys(beam=attrs.evolve(self.solver.beam, **keys))

    def with_wall(self, **keys):
        return attrs.evolve(self, wall=attrs.evolve(self.wall, **keys))

    def solve(self):
        self.solver.check(self.wall, self.modes)
        return self.solver.solve(self.wall, self.modes)


def _millimetres(*values):
    return [value / 1000 for value in values]


def _three_part(radius, lengths, angles, conductivity):
    return TangentWallCavity(
        radius=radius / 1000,
        lengths=_millimetres(*lengths),
        angles=[f"{angle} deg" for angle in angles],
        conductivity=conductivity,
    )


def _tube(wall, mode, beam, field, **keys):
    names = ("voltage", "current", "pitch_factor", "radius", "velocity_spread")
    solver = Kedr(beam=dict(zip(names, beam, strict=False)), magnetic_field=field, **keys)
    return Tube(solver, wall, CircularModes(content=mode))


SECOND_HARMONIC = _tube(
    _three_part(12, (50, 100, 60), (3, 0, 2), 5.8e7),
    "TE0,2",
    (25e3, 1.5, 1.5, 5.2e-3),
    0.517,
    harmonic=2,
    coupling="single-mode",
)
HARD_140 = _tube(
    _three_part(3.48, (12, 12, 12), (2, 0, 3), 3e7),
    "TE0,3",
    (65e3, 4, 1.5, 1.82e-3),
    5.405,
    coupling="single-mode",
)
RISING_FIELD = _tube(
    _three_part(6, (12, 18, 15), (4, 0, 6), 5.8e7),
    "TE6,2",
    (50e3, 4, 1.3, 3.3e-3),
    [(0, 3.52), (0.02, 3.57), (0.045, 3.6)],
)
MEGAWATT = _tube(
    LinearTaper(
        radii=_millimetres(19.367, 19.367, 19.808, 19.808, 20.365, 20.964),
        lengths=_millimetres(9.976, 9.976, 19.953, 19.953, 19.953),
        conductivity=5.8e7,
    ),
    "TE22,6",
    (96e3, 40, 1.4, 10.224e-3, 0.02),
    4.445,
)
TWO_WAVE = _tube(
    LinearTaper(
        radii=_millimetres(18.006, 18.006, 18.403, 18.403, 19.986, 19.986, 21.266, 22.112),
        lengths=_millimetres(4.338, 3.857, 5.55, 5.197, 5.536, 5.206, 4.338),
        conductivity=5.8e7,
    ),
    "TE22,5",
    (96e3, 220, 1.4, 10.224e-3),
    4.46,
    frequency=109.7e9,
)
# Between about 37 and 45 A this one has two stable states.
BISTABLE = _tube(
    attrs.evolve(_three_part(20.48, (16, 14.5, 16), (2.5, 0, 3), 1.73e7), rounding=[4e-3, 6e-3]),
    "TE28,8",
    (80e3, 41, 1.3, 10.1e-3, 0.05),
    5.56,
    voltage_depression=True,
    coupling="single-mode",
)
TUNABLE = _tube(
    _three_part(1.8475, (6, 22, 6), (2, 0, 1.5), 3e7),
    "TE0,3",
    (15e3, 0.05, 1.6, 0.968e-3),
    9.65,
    coupling="single-mode",
)
# Two backward-wave oscillators. The second comes with K. R. Chu's self-consistent program.
PLAIN_PIPE = _tube(
    LinearTaper(radii=_millimetres(2.654, 2.654), lengths=[0.06], conductivity=5.814e7),
    "TE1,1",
    (100e3, 1.2, 1, 0.9289e-3),
    1.45,
    output_end="gun",
    coupling="single-mode",
)
BACKWARD_33 = (
    PLAIN_PIPE.with_wall(
        radii=_millimetres(2.76, 2.76, 2.654, 2.654, 2.76, 2.76),
        lengths=_millimetres(10, 12.7, 100, 12.7, 10),
    )
    .with_beam(current=5)
    .with_keys(magnetic_field=1.452)
)
