"""The axial modes of one TE mode in a wall, in order of frequency (docs/theory/cavity.md).

They solve f'' + (k² − χ²/R²) f = 0 with waves that only leave the two ends. `root_search` finds
every root; this module decides which of them are modes of the cavity, and numbers them.
"""

import cmath
import itertools
import math
from collections.abc import Iterator

import attrs

import gyro
from gyro.units import format_quantity
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Wall
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance.axial_mode import Resonance, is_well_trapped
from gyro_waveguide.resonance.cells import make_cells
from gyro_waveguide.resonance.field_kernel import normalised_profile, peaks_inside
from gyro_waveguide.resonance.panels import panels_of
from gyro_waveguide.resonance.root_search import RootSearch, search_range

_MAX_WAVELENGTHS = 2000  # a longer wall is most likely given in the wrong unit
_LEADING_ROOTS = 4  # how many roots are examined for the first well-trapped one; empirical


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

    They are the roots whose field peaks inside the wall, straight pipes at its ends aside. Barely
    trapped roots below the first well-trapped one are skipped. They belong to the output cone, and
    a micrometre's change of the wall would move them in or out, and so renumber all the others.
    """
    roots = roots_peaking_inside(wall, mode, below)
    first = next(roots, None)
    if first is None:
        return
    skipped = 0
    if not is_well_trapped(first):
        # Look past `below` too, so that the numbering does not depend on it.
        leading = itertools.islice(roots_peaking_inside(wall, mode, math.inf), _LEADING_ROOTS)
        skipped = next((place for place, root in enumerate(leading) if is_well_trapped(root)), 0)
    for root in itertools.islice(itertools.chain([first], roots), skipped, None):
        yield attrs.evolve(root, axial_index=root.axial_index - skipped) if skipped else root


def roots_peaking_inside(wall: Wall, mode: Mode, below: float) -> Iterator[Resonance]:
    """Yield every root up to `below` Hz whose field peaks inside the wall, however slightly."""
    check_cavity(mode, wall)
    panels, chi = panels_of(wall.sections), mode.root
    if panels is None:
        return
    lowest, highest = search_range(panels, chi)
    search = RootSearch(panels, chi, make_cells(panels, chi, lowest, highest))
    axial_index = 0
    # Re k² is under (Re k)², so this range holds every root below that frequency.
    for root in search.roots(lowest, min(highest, (below / HERTZ_PER_WAVENUMBER) ** 2)):
        if not peaks_inside(search.cells, panels.table, chi, root.ends, root.eigenvalue):
            continue
        eigenvalue, cells = search.refine(root)
        if cmath.sqrt(eigenvalue).real * HERTZ_PER_WAVENUMBER > below:
            return
        peak_z, nodes = normalised_profile(cells, panels.table, chi, root.ends, eigenvalue)
        if math.isnan(peak_z):  # the coarse cells showed a peak that the fine ones do not
            continue
        axial_index += 1
        _, _, input_propagates, output_propagates = root.ends
        yield Resonance(
            mode=mode,
            axial_index=axial_index,
            peak_z=peak_z,
            leaks=(input_propagates, output_propagates),
            wall=wall,
            panels=panels,
            cells=cells,
            eigenvalue=eigenvalue,
            nodes=nodes,
        )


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
        f"({format_quantity(last.frequency, 'Hz', digits=7)}): higher ones leak so fast that "
        f"their field peaks at an end. Ask for {last.axial_index} or less, lengthen the "
        "midsection, or end the wall sooner after it"
    )
