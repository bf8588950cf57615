"""Steady heat conduction in a round plate of several layers (docs/theory/window.md).

The temperature is a Fourier-Bessel series in ρ = r/a, where a is the plate's radius. The plate is
cut into slices along z, each heated evenly through its thickness. For each term of the series,
the flow along z is then solved exactly. Units are SI.
"""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array

# Stands for the root 0, the constant term: the general formulas then give its limit.
_ZERO_ROOT = 1e-30


@attrs.frozen(eq=False)
class BesselBasis:
    """The functions J0(λρ) on the unit disk, with the transforms to and from their series."""

    roots: Array  # λ of each term
    nodes: Array  # the ρ at which a function is sampled for `to_series`
    to_series: Array  # values at `nodes` @ this = coefficients
    to_values: Array  # coefficients @ this = values at evenly spaced ρ, from 0 to 1


@functools.lru_cache(maxsize=8)
def bessel_basis(terms: int, cooled_rim: bool) -> BesselBasis:
    """Return the basis of Eq. (W25), for a rim at the coolant's temperature or an insulated one."""
    from scipy import special

    if cooled_rim:
        roots = special.jn_zeros(0, terms)
        norms = math.pi * special.j1(roots) ** 2
    else:
        roots = np.concatenate([[_ZERO_ROOT], special.jn_zeros(1, terms - 1)])
        norms = math.pi * special.j0(roots) ** 2
    # The last term has about `terms` half-periods. Each gets two Gauss nodes, and four radii.
    nodes, weights = special.roots_sh_legendre(2 * terms + 16)
    ring_areas = 2 * math.pi * nodes * weights
    to_series = ring_areas[:, None] * special.j0(np.outer(nodes, roots)) / norms
    radii = np.linspace(0, 1, 4 * terms + 1)
    return BesselBasis(roots, nodes, to_series, special.j0(np.outer(roots, radii)))


def solve_conduction(
    heat: Array,
    thickness: Array,
    conductivity: Array,
    radial_wavenumber: Array,
    front_film: Array,
    back_film: Array,
) -> Array:
    """Return the series of the temperature rise in kelvin at each face of the slices: Eq. (W24).

    `heat` is the series of each slice's W/m², as (slices, rows, terms). `thickness` and
    `conductivity` are (slices, rows, 1), and `radial_wavenumber`, μ = λ/a, is (rows, terms). The
    films are the heat transfer coefficients of the plate's two faces, 0 for an insulated one.
    """
    # Eq. (W26): a slice is a Π network, with a conductance between its faces, and a shunt
    # conductance (the radial flow) and a source at each. Only exp(−μh) is used, which cannot
    # overflow.
    mu_h = radial_wavenumber * thickness
    decay, one_minus_decay = np.exp(-mu_h), -np.expm1(-mu_h)
    tanh_half = one_minus_decay / (1 + decay)
    through = conductivity * radial_wavenumber * 2 * decay / (one_minus_decay * (1 + decay))
    shunt = conductivity * radial_wavenumber * tanh_half
    source = heat * tanh_half / mu_h

    # Eq. (W27) is tridiagonal. Eliminate from the front: all that lies before a face acts on it as
    # one conductance to the coolant and one inflow of heat. Nothing is subtracted, so no precision
    # is lost where the slices conduct far better than the film.
    conductance, inflow, eliminated = front_film, np.zeros(1), []
    for index in range(len(heat)):
        conductance, inflow = conductance + shunt[index], inflow + source[index]
        eliminated.append((conductance + through[index], inflow))
        passed_on = through[index] / (conductance + through[index])
        conductance = conductance * passed_on + shunt[index]
        inflow = inflow * passed_on + source[index]
    # Substitute back, from the last face.
    rise = [inflow / (conductance + back_film)]
    for index in reversed(range(len(heat))):
        conductance, inflow = eliminated[index]
        rise.append((inflow + through[index] * rise[-1]) / conductance)
    return np.array(rise[::-1])
