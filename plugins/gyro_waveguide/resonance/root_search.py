"""Every root λ = k², in 1/m², that can be a resonance of a wall: in order, with no initial guess.

If a field peaks inside the wall, Re λ is above the least k_c² along it, and the power that leaves
the ends bounds Im λ (docs/theory/cavity.md). That region is cut into boxes. The argument principle
counts the roots in each box, and a box is halved until the secant method has found them all.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import gyro
from gyro.numerics import Array, converge
from gyro_waveguide.resonance import root_kernel
from gyro_waveguide.resonance.cells import MAX_CELLS, halve_cells
from gyro_waveguide.resonance.constant_perturbation import EndGuides
from gyro_waveguide.resonance.panels import Panels
from gyro_waveguide.resonance.root_kernel import Box

_SEARCHED_WAVELENGTHS = 1000
# A search is refused once it has crossed this many cells. The other two are rough costs.
_MAX_CELL_CROSSINGS = 1e8
_SHOTS_PER_ROOT, _SHOT_OVERHEAD_IN_CELLS = 10, 20

# The most that the last halving of the cells may move a root, as a share of each quantity.
_FREQUENCY_TOLERANCE, _Q_TOLERANCE = 1e-8, 1e-4
_ROUND_OFF = 1e-13  # as a share of |λ|
_NO_ROOTS = np.empty(0, complex)


class CoarseRoot(NamedTuple):
    """A root on the search's own cells. `box_width` is the scale of its distance to the others."""

    eigenvalue: complex
    ends: EndGuides
    box_width: float


def search_range(panels: Panels, chi: float) -> tuple[float, float]:
    """Return the range of Re λ in which the wall can trap a wave.

    Above it, k_z differs by under a quarter along the wall, which then reflects too little. A
    nearly closed end would make that range enormous. So it also stops once the frequency is over
    10 times the lowest cutoff and the wall is over `_SEARCHED_WAVELENGTHS` long.
    """
    radii = (panels.max_radius, panels.min_radius, panels.input_radius, panels.output_radius)
    min_cutoff_squared, max_cutoff_squared = (chi / max(radii)) ** 2, (chi / min(radii)) ** 2
    lowest = (chi / panels.max_radius) ** 2
    weak_reflection = max_cutoff_squared + 2 * (max_cutoff_squared - min_cutoff_squared)
    ceiling = max(100 * lowest, (2 * math.pi * _SEARCHED_WAVELENGTHS / panels.length) ** 2)
    return lowest, min(weak_reflection, ceiling)


def _real_wavenumber_squared(root: CoarseRoot) -> float:
    return cmath.sqrt(root.eigenvalue).real ** 2


@attrs.define(on_setattr=attrs.setters.NO_OP)
class RootSearch:
    """One pass upward through the roots of a wall, for the mode with the Bessel zero `chi`."""

    panels: Panels
    chi: float
    cells: Array
    _shots: int = 0

    def roots(self, lowest: float, highest: float) -> Iterator[CoarseRoot]:
        """Yield the roots with Re λ from `lowest` to `highest`, by rising frequency."""
        # k_c² of the two end guides
        at_input = (self.chi / self.panels.input_radius) ** 2
        at_output = (self.chi / self.panels.output_radius) ** 2
        left = lowest
        pending: list[CoarseRoot] = []
        while left < highest:
            box, ends, width = root_kernel.next_box(
                self.cells, left, lowest, highest, at_input, at_output, self.panels.length
            )
            _, right, _, _ = box
            if right - left > _ROUND_OFF * right:
                pending += [CoarseRoot(root, ends, width) for root in self._roots_in(box, ends)]
                pending.sort(key=_real_wavenumber_squared)
            # (Re k)² exceeds Re k², so a damped root may belong after some of the next box.
            while pending and (_real_wavenumber_squared(pending[0]) <= right or right == highest):
                yield pending.pop(0)
            left = right

    def _roots_in(self, box: Box, ends: EndGuides) -> list[complex]:
        count, root_sum, square_sum, shots = root_kernel.count_roots(self.cells, ends, box)
        self._shots += shots + _SHOTS_PER_ROOT * abs(count)
        crossings = self._shots * (len(self.cells) + _SHOT_OVERHEAD_IN_CELLS)
        if count < 0 or crossings > _MAX_CELL_CROSSINGS:
            raise gyro.SolverError(
                "the wall is too long or too intricate for its resonances to be counted; give "
                "only the part round the cavity, or smooth a scanned wall with its `smoothing` key"
            )
        left, right, bottom, top = box
        size = max(right - left, top - bottom)
        if size < 1e-11 * right:  # roots that coincide to within round-off
            return [complex(left + right, bottom + top) / 2] * count
        found = root_kernel.locate_roots(self.cells, ends, box, count, root_sum, square_sum)
        if len(found) < count:
            return [root for half in _halves(box) for root in self._roots_in(half, ends)]
        return list(found.tolist())

    def refine(self, root: CoarseRoot) -> tuple[complex, Array]:
        """Halve the cells until a root has converged in frequency and Q. Return λ and its cells.

        Each halving cuts the error about 64-fold.
        """
        result = converge(self._on_finer_cells(root), _change_over_tolerance, tolerance=1.0)
        if not result.error <= 1:
            raise gyro.SolverError(
                "a resonance does not converge as the integration steps shrink; check that the "
                "wall's curve is smooth"
            )
        return result.answer

    def _on_finer_cells(self, root: CoarseRoot) -> Iterator[tuple[complex, Array]]:
        eigenvalue, cells = root.eigenvalue, self.cells
        yield eigenvalue, cells
        while len(cells) <= 4 * MAX_CELLS:
            cells = halve_cells(cells, self.panels.table, self.chi)
            size = abs(eigenvalue)
            max_step = 1e-3 * min(root.box_width, size)  # too short to reach another root
            eigenvalue, _ = root_kernel.secant(
                cells, root.ends, eigenvalue, max_step, 1e-14 * size, _NO_ROOTS
            )
            yield eigenvalue, cells


def _change_over_tolerance(finer: tuple[complex, Array], coarser: tuple[complex, Array]) -> float:
    """Return the larger of a root's changes in frequency and in Q, each over its tolerance."""
    (new, _), (old, _) = finer, coarser
    change, size = new - old, abs(old)
    # The frequency goes as √(Re λ), and 1/Q as Im λ.
    return max(
        abs(change.real) / (2 * _FREQUENCY_TOLERANCE * size),
        abs(change.imag) / (_Q_TOLERANCE * abs(old.imag) + _ROUND_OFF * size),
    )


def _halves(box: Box) -> tuple[Box, Box]:
    """Cut a box across its longer side."""
    left, right, bottom, top = box
    if right - left > top - bottom:
        cut = (left + right) / 2
        return (left, cut, bottom, top), (cut, right, bottom, top)
    # Off centre, because the real axis, where sharp resonances lie, often halves a box.
    cut = bottom + 0.57 * (top - bottom)
    return (left, right, bottom, cut), (left, right, cut, top)
