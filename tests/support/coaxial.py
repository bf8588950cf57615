"""Coaxial cavities that several tests share, and their mode worked out with scipy alone."""

import attrs
import numpy as np
from scipy import optimize, special

from gyro_beam.kedr import Kedr
from gyro_waveguide import CircularModes
from support.cavities import cavity
from support.tubes import Tube

SLOTTED_170_GHZ = cavity(
    29.55,
    (22, 16, 30),
    (3, 0, 2.5),
    conductivity=5.8e7,
    insert={
        "radius": [[0, 8.524e-3], [68e-3, 7.337e-3]],
        "slots": {"count": 75, "width": 0.35e-3, "depth": 0.44e-3},
    },
)
# A small tube whose mode feels its insert strongly, and whose two metals differ.
SMALL = Tube(
    Kedr(
        beam={"voltage": 70e3, "current": 10, "pitch_factor": 1.3, "radius": 3.15e-3},
        magnetic_field=5.22,
    ),
    cavity(
        9,
        (8, 14, 10),
        (3, 0, 3),
        conductivity=5.8e7,
        insert={
            "radius": [[0, 2.5e-3], [32e-3, 2.3e-3]],
            "conductivity": 2e7,
            "slots": {"count": 30, "width": 0.25e-3, "depth": 0.55e-3},
        },
    ),
    CircularModes(content="TE8,5"),
)

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(80)


def _integral(function, low, high):
    return (high - low) / 2 * _WEIGHTS @ function(low + (high - low) * (_POINTS + 1) / 2)


@attrs.frozen
class Radial:
    """ψ of H_z ∝ ψ exp(−jmφ), fitted to the outer wall. gyro fits it to the insert instead."""

    m: int
    kappa: float
    a: float

    def __call__(self, r, derivative=0):
        m, x, at_wall = self.m, self.kappa * r, self.kappa * self.a
        j, y = special.jvp(m, x, derivative), special.yvp(m, x, derivative)
        return self.kappa**derivative * (j * special.yvp(m, at_wall) - y * special.jvp(m, at_wall))


def by_quadrature(wall, m, z, guess, reach=0.1):
    """Return κ, the normalised ψ(r, derivative), and (U, W) of the wall and of the insert.

    Every integral is taken numerically, over the gap, the slots and their contours.
    """
    a, b, slots = float(wall.radius_at(z)), float(wall.insert.radius_at(z)), wall.insert.slots
    count, width, depth = attrs.astuple(slots) if slots else (0, 0, 0)
    share = count * width / (2 * np.pi * b)

    def mismatch(kappa):
        psi = Radial(m, kappa, a)
        return psi(b, 1) * np.cos(kappa * depth) + share * kappa * psi(b) * np.sin(kappa * depth)

    kappa = optimize.brentq(mismatch, (guess - reach) / a, (guess + reach) / a, xtol=1e-12)
    psi = Radial(m, kappa, a)
    floor = psi(b) / np.cos(kappa * depth)  # ψ at a height y over the floor is this × cos κy
    in_slot = _integral(lambda y: (floor * np.cos(kappa * y)) ** 2, 0, depth)
    across_slot = _integral(lambda y: (floor * kappa * np.sin(kappa * y)) ** 2, 0, depth)
    in_gap = _integral(lambda r: (psi(r, 1) ** 2 + (m * psi(r) / r) ** 2) * 2 * np.pi * r, b, a)
    norm = in_gap + count * width * across_slot
    on_wall = 2 * np.pi * a * psi(a) ** 2
    on_tops = (2 * np.pi * b - count * width) * psi(b) ** 2
    u = kappa**4 * np.array([on_wall, on_tops + count * (width * floor**2 + 2 * in_slot)])
    w = np.array([on_wall * (m / a) ** 2, on_tops * (m / b) ** 2 + 2 * count * across_slot])
    return kappa, lambda r, derivative=0: psi(r, derivative) / np.sqrt(norm), u / norm, w / norm
