"""The axial modes of one TE mode in a wall, in order of frequency (docs/theory/cavity.md).

They solve f'' + (k² − χ²/R²) f = 0 with waves that only leave the two ends. `root_search` finds
every root; this module decides which of them are modes of the cavity, and numbers them. A wall with
an insert is searched as its hollow equivalent (docs/theory/coaxial.md).
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Wall
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance.axial_mode import Resonance, is_well_trapped
from gyro_waveguide.resonance.cavity_share import cavity_share, cutoff_squared_at_peak
from gyro_waveguide.resonance.cells import make_cells
from gyro_waveguide.resonance.field_kernel import node_fields, normalised_profile, peaks_inside
from gyro_waveguide.resonance.panels import panels_of
from gyro_waveguide.resonance.root_search import CoarseRoot, RootSearch, search_range
from gyro_waveguide.sections import coaxial_mode, hollow_equivalent

_MAX_WAVELENGTHS = 2000  # a longer wall is most likely given in the wrong unit
_LEADING_ROOTS = 4  # how many roots are examined for the first well-trapped one; empirical
# A mode that peaks at an end must lie nearer to where the next is due than to any other's place.
# If one is lost among the taper's roots, the one after it cannot then take its index.
_STEP_TOLERANCE = 0.5
_LEAST_Q = 50  # of a mode that peaks at an end: a broader line runs into its neighbours


def check_cavity(mode: Mode, wall: Wall | None = None) -> None:
    """Refuse a TM mode and, if a wall is given, one that is too long to search for resonances."""
    if mode.family != "TE":
        raise gyro.InputError(
            f"{mode} is a TM mode; the cavity model takes the TE modes that gyrotrons use", "modes"
        )
    if wall is None or (panels := panels_of(wall.sections)) is None:
        return
    wavelengths = panels.length * mode.root / (2 * math.pi * panels.max_radius)
    if wavelengths > _MAX_WAVELENGTHS:
        raise gyro.InputError(
            f"the wall is {wavelengths:.0f} cutoff wavelengths of {mode} long, over the limit of "
            f"{_MAX_WAVELENGTHS}; check its units, or give only the part round the cavity",
            "geometry",
        )


def resonances(wall: Wall, mode: Mode, below: float = math.inf) -> Iterator[Resonance]:
    """Yield the axial modes in order of frequency, up to `below` Hz, finding each on demand.

    The first is the lowest root whose field peaks inside the wall, straight pipes at its ends
    aside. Barely trapped roots below a well-trapped one are skipped. They belong to the output
    cone, and a micrometre's change of the wall would move them in or out, and so renumber all the
    others. The higher modes either peak inside too, or have their standing wave in the cavity.
    """
    roots = roots_below(wall, mode, below)
    peaking = filter(None, map(Root.peaking_inside, roots))
    lowest = next(peaking, None)
    if lowest is not None and not is_well_trapped(lowest):
        # Look past `below` too, so that the numbering does not depend on it.
        leading = itertools.islice(roots_peaking_inside(wall, mode, math.inf), _LEADING_ROOTS)
        if skipped := next((i for i, root in enumerate(leading) if is_well_trapped(root)), 0):
            lowest = next(itertools.islice(peaking, skipped - 1, None), None)
    if lowest is None or lowest.frequency > below:
        return
    yield lowest
    for axial_index, higher in enumerate(_higher_modes(lowest, roots), start=2):
        if higher.frequency > below:
            return
        yield attrs.evolve(higher, axial_index=axial_index)


def _higher_modes(lowest: Resonance, roots: Iterator["Root"]) -> Iterator[Resonance]:
    """Yield, unnumbered, the modes of the cavity among the `roots` that follow its lowest."""
    cutoff_squared = cutoff_squared_at_peak(lowest)
    # k_z in the cavity rises by about equal steps from one axial mode to the next.
    last_k_z = step = math.sqrt(abs(lowest._eigenvalue - cutoff_squared))
    for root in roots:
        found = root.peaking_inside()
        k_z = math.sqrt(abs(root.coarse.eigenvalue - cutoff_squared))
        if found is None and abs(k_z - last_k_z - step) < _STEP_TOLERANCE * step:
            unrefined = root.unrefined()
            where = cavity_share(unrefined, lowest)
            if where.is_of_cavity and unrefined.q_diffractive > _LEAST_Q:
                found = root.peaking_at(where.peak_z)
        elif found and not is_well_trapped(found) and cavity_share(found, lowest).is_of_taper:
            found = None
        if found is not None:
            last_k_z, step = k_z, k_z - last_k_z
            yield found


class Root(NamedTuple):
    """A root that the search has located, and that is refined only if it is wanted."""

    wall: Wall
    mode: Mode
    search: RootSearch
    coarse: CoarseRoot

    def peaking_inside(self) -> Resonance | None:
        """Return the resonance if its field peaks inside the wall, however slightly."""
        _, _, search, coarse = self
        table, chi = search.panels.table, search.chi
        if not peaks_inside(search.cells, table, chi, coarse.ends, coarse.eigenvalue):
            return None
        eigenvalue, cells = search.refine(coarse)
        peak_z, nodes = normalised_profile(cells, table, chi, coarse.ends, eigenvalue)
        # The coarse cells may show a peak that the fine ones do not.
        return None if math.isnan(peak_z) else self._resonance(eigenvalue, cells, nodes, peak_z)

    def peaking_at(self, peak_z: float) -> Resonance:
        """Return the resonance with its field scaled to 1 at `peak_z`."""
        found = self._unscaled(*self.search.refine(self.coarse))
        return attrs.evolve(found, peak_z=peak_z, nodes=found._nodes / found.field(peak_z))

    def unrefined(self) -> Resonance:
        """Return the resonance on the search's cells, at an arbitrary scale and with no peak."""
        return self._unscaled(self.coarse.eigenvalue, self.search.cells)

    def _unscaled(self, eigenvalue: complex, cells: Array) -> Resonance:
        nodes = node_fields(cells, self.coarse.ends, eigenvalue)
        return self._resonance(eigenvalue, cells, nodes, math.nan)

    def _resonance(
        self, eigenvalue: complex, cells: Array, nodes: ComplexArray, peak_z: float
    ) -> Resonance:
        _, _, input_propagates, output_propagates = self.coarse.ends
        return Resonance(
            mode=self.mode,
            axial_index=1,
            peak_z=peak_z,
            leaks=(input_propagates, output_propagates),
            wall=hollow_equivalent(self.wall, self.mode),
            coaxial=coaxial_mode(self.wall, self.mode) if self.wall.insert else None,
            panels=self.search.panels,
            cells=cells,
            eigenvalue=eigenvalue,
            nodes=nodes,
        )


def roots_below(wall: Wall, mode: Mode, below: float) -> Iterator[Root]:
    """Return the roots up to `below` Hz, and perhaps a few just above, in order and on demand."""
    check_cavity(mode, wall)
    panels, chi = panels_of(hollow_equivalent(wall, mode).sections), mode.root
    if panels is None:
        return iter(())
    lowest, highest = search_range(panels, chi)
    search = RootSearch(panels, chi, make_cells(panels, chi, lowest, highest))
    # Re k² is under (Re k)², so this range holds every root below that frequency.
    roots = search.roots(lowest, min(highest, (below / HERTZ_PER_WAVENUMBER) ** 2))
    return map(functools.partial(Root, wall, mode, search), roots)


def roots_peaking_inside(wall: Wall, mode: Mode, below: float) -> Iterator[Resonance]:
    """Yield, unnumbered, every root up to `below` Hz whose field peaks inside the wall."""
    peaking = filter(None, map(Root.peaking_inside, roots_below(wall, mode, below)))
    return itertools.takewhile(lambda found: found.frequency <= below, peaking)


def missing_resonance(mode: Mode, found: list[Resonance]) -> gyro.SolverError:
    """Return the error for a wall that has no more axial modes than those `found`."""
    if not found:
        return gyro.SolverError(
            f"the wall has no resonance of {mode}: no field peaks inside it. A cavity needs a "
            "narrower, cut-off input, then a nearly straight midsection some wavelengths long, "
            "then a wider output or an iris. If a long taper follows, end the wall sooner"
        )
    last = found[-1]
    return gyro.SolverError(
        f"the wall has no resonance of {mode} beyond axial_index {last.axial_index} "
        f"({format_quantity(last.frequency, 'Hz', digits=7)}): higher ones leak so fast that they "
        f"cannot be told from the output taper's own resonances. Ask for {last.axial_index} or "
        "less, or lengthen the midsection. A wall that ends sooner may show them, at another Q"
    )
