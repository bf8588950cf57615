"""The surface impedance of a good conductor, for fields as exp(+jωt) (docs/theory/guide.md)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

import gyro
from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import VACUUM_IMPEDANCE, VACUUM_PERMEABILITY
from gyro_waveguide.geometry.wall import Section

# The loss has been compared with the exact roots of an impedance wall up to this |ζ|.
_MAX_IMPEDANCE = 0.15
# Above this |ζ| the loss reshapes the field. Stainless steel has 0.003 at 200 GHz.
_VERY_LOSSY = 0.005


def metal_impedance(root_resistivity: Any, roughness: Any, frequency: float) -> Any:
    """Return ζ of Eq. (G3), for numbers or arrays of √(1/σ) and of the roughness Δ.

    Roughness raises ζ by Hammerstad's factor, 1 + (2/π) atan(1.4 (Δ/δ)²), for skin depth δ.
    """
    scale = math.sqrt(math.pi * frequency * VACUUM_PERMEABILITY)  # δ = √(1/σ)/scale
    angle = np.arctan2(1.4 * (roughness * scale) ** 2, root_resistivity**2)
    return (1 + 2 / math.pi * angle) * root_resistivity * ((1 + 1j) * scale / VACUUM_IMPEDANCE)


def mean_root(first: Any, last: Any) -> Any:
    """Return the mean of √ρ, where ρ runs linearly from `first` to `last`.

    √ρ is nearly singular where a lossy wall meets copper, so a sample of it would converge slowly.
    """
    low, high = first**0.5, last**0.5
    return 2 / 3 * (first + low * high + last) / (low + high + 1e-300)


def surface_impedance(section: Section, frequency: float) -> complex:
    """Return ζ of Eq. (G3) at a frequency in Hz: the surface impedance over that of vacuum.

    It is 0 for a perfect conductor. Where the conductivity varies, it is the section's mean.
    """
    if section.conductivity is None:
        return 0j
    root = mean_root(*section.end_resistivities)
    return complex(metal_impedance(root, section.roughness, frequency))


def cell_impedances(section: Section, frequency: float, edges: Array) -> ComplexArray:
    """Return the mean ζ of each cell of a section, between the z of `edges`."""
    if section.end_conductivity is None:
        return np.full(len(edges) - 1, surface_impedance(section, frequency))
    resistivity = section.resistivity(edges)
    root = mean_root(resistivity[:-1], resistivity[1:])
    return np.asarray(metal_impedance(root, section.roughness, frequency))


def _largest_impedance(parts: Iterable[object], frequency: float) -> float:
    """Return the largest |ζ| along the sections among a chain's parts, roughness left out."""
    sections = (part for part in parts if isinstance(part, Section) and part.length)
    resistivity = max((max(section.end_resistivities) for section in sections), default=0.0)
    return math.sqrt(2 * math.pi * frequency * VACUUM_PERMEABILITY * resistivity) / VACUUM_IMPEDANCE


def is_very_lossy(parts: Iterable[object], frequency: float) -> bool:
    """Return whether a wall or a chain has a section whose loss is no small perturbation."""
    return _largest_impedance(parts, frequency) > _VERY_LOSSY


def impedance_warnings(parts: Iterable[object], frequency: float) -> list[str]:
    """Warn if any section of a wall or a chain conducts too poorly for the model of its loss."""
    zeta = _largest_impedance(parts, frequency)
    if zeta <= _MAX_IMPEDANCE:
        return []
    poorest = 2 * math.pi * frequency * VACUUM_PERMEABILITY / (zeta * VACUUM_IMPEDANCE) ** 2
    return [
        gyro.Alarm(
            f"A conductivity of {poorest:g} S/m is too low for the wall-loss model: its surface "
            f"impedance is {zeta:.2g} of that of vacuum, and the model is checked only up to "
            f"{_MAX_IMPEDANCE}. Check it; copper has 5.8e7 S/m."
        )
    ]
