"""The resonances of one TE mode in a wall: f'' + (k² − χ²/R²) f = 0, with waves that only leave.

Fields vary as exp(+jωt), so a resonance that decays has a positive imaginary frequency.
"""

import cmath
import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.numerics import Array, ComplexArray
from gyro.units import format_quantity
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Wall, surface_impedance
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance.panels import Panels, panels_of

_WELL_TRAPPED = 1.2  # the field's peak over its value at either end
_LOOK_AHEAD = 4
MAX_WAVELENGTHS = 2000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Resonance:
    """One axial mode. Its frequency and field are those of a perfect conductor.

    The field is scaled to 1 at `peak_z`, where it is largest. `leaks` says whether the wave
    propagates at the input and at the output.
    """

    mode: Mode
    axial_index: int
    peak_z: float
    leaks: tuple[bool, bool]
    _wall: Wall
    _panels: Panels
    _cells: Array
    _eigenvalue: complex
    _nodes: ComplexArray

    @functools.cached_property
    def complex_frequency(self) -> complex:
        """ω/2π in Hz."""
        eigenvalue = self._eigenvalue
        if eigenvalue.imag < 1e-8 * eigenvalue.real:
            # Round-off swamps so small a damping, but not the flux that causes it.
            flux = sum(
                wavenumber.real * abs(self._nodes[-side, 0]) ** 2
                for side, wavenumber in enumerate(self._end_wavenumbers)
                if self.leaks[side]
            )
            eigenvalue = complex(eigenvalue.real, flux / abs(self._integrals[:, 0].sum()))
        return cmath.sqrt(eigenvalue) * HERTZ_PER_WAVENUMBER

    @property
    def frequency(self) -> float:
        """In Hz."""
        return self.complex_frequency.real

    @property
    def q_diffractive(self) -> float:
        """Infinite if the mode is cut off at both ends."""
        damping = self.complex_frequency.imag
        return self.frequency / (2 * damping) if damping > 0 else math.inf

    @functools.cached_property
    def q_ohmic(self) -> float:
        """The Q that wall loss adds, roughness included; infinite for a perfect conductor.

        It is the root's first-order shift, which weighs the wall by f². A weight of |f|² would
        count the wave that has already left, and so depend on where the output taper ends.
        """
        sections = (*self._panels.sections, self._wall.sections[0], self._wall.sections[-1])
        if all(section.conductivity is None for section in sections):
            return math.inf
        frequency = self.frequency
        impedances = [surface_impedance(section, frequency) for section in sections]
        m, root, wavenumber = self.mode.m, self.mode.root, frequency / HERTZ_PER_WAVENUMBER
        norm, azimuthal, axial = self._integrals.T
        loss = 2 * np.dot(impedances, m**2 * azimuthal + root**4 * axial) / (root**2 - m**2)
        damping = float((loss / norm.sum()).real) / wavenumber**3
        return 1 / damping if damping > 0 else math.inf

    @property
    def q_total(self) -> float:
        """Diffraction and wall loss together; infinite if there is neither."""
        loss = 1 / self.q_diffractive + 1 / self.q_ohmic
        return 1 / loss if loss else math.inf

    def field(self, z: ArrayLike) -> ComplexArray:
        """Return f at any z, in or beyond the wall."""
        return self.field_and_derivative(z)[0]

    def derivative(self, z: ArrayLike) -> ComplexArray:
        """Return df/dz at any z."""
        return self.field_and_derivative(z)[1]

    def field_and_derivative(self, z: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """Return f and df/dz at any z."""
        from gyro_waveguide.resonance import field_kernel, shooting

        z = np.asarray(z, dtype=float)
        flat, table = z.ravel(), self._panels.table
        inside = np.clip(flat, table[0, 0], table[-1, 1])
        owners = np.searchsorted(self._cells[:, shooting.START], inside, side="right") - 1
        values = field_kernel.fields_at(
            self._cells, table, self.mode.root, self._eigenvalue, self._nodes, owners, inside
        )
        phase = -1j * np.where(flat < inside, *self._end_wavenumbers) * abs(flat - inside)
        # A decaying resonance grows without bound along its outgoing wave.
        values *= np.exp(np.minimum(phase.real, 200) + 1j * phase.imag)
        return values[0].reshape(z.shape), values[1].reshape(z.shape)

    @property
    def end_amplitudes(self) -> tuple[float, float]:
        """|f| at the wall's first and last points."""
        sections, table = self._wall.sections, self._panels.table
        before, after = table.item(0, 0) - sections[0].start, sections[-1].end - table.item(-1, 1)
        first, last = abs(self._nodes.item(0, 0)), abs(self._nodes.item(-1, 0))
        if before or after:  # straight pipes, which the panels leave out
            at_input, at_output = self._end_wavenumbers
            first *= math.exp(min(at_input.imag * before, 200))
            last *= math.exp(min(at_output.imag * after, 200))
        return first, last

    @property
    def _end_wavenumbers(self) -> list[complex]:
        radii = (self._panels.input_radius, self._panels.output_radius)
        excesses = [self._eigenvalue - (self.mode.root / radius) ** 2 for radius in radii]
        return [
            cmath.sqrt(excess) if leaks else -1j * cmath.sqrt(-excess)
            for excess, leaks in zip(excesses, self.leaks, strict=True)
        ]

    @functools.cached_property
    def _integrals(self) -> ComplexArray:
        """`panel_integrals`, and two more rows for the endless guides beyond the ends."""
        from gyro_waveguide.resonance import field_kernel

        panels, tails = self._panels, np.zeros((2, 3), complex)
        radii = (panels.input_radius, panels.output_radius)
        for side, wavenumber in enumerate(self._end_wavenumbers):
            norm = self._nodes[-side, 0] ** 2 / (2j * wavenumber + 1e-30)
            tails[side] = norm, -norm * wavenumber**2 / radii[side], norm / radii[side] ** 3
        inner = field_kernel.panel_integrals(
            self._cells, panels.table, self.mode.root, self._eigenvalue, self._nodes
        )
        return np.concatenate([inner, tails])


def check_cavity_mode(mode: Mode) -> None:
    """Refuse a mode that the cavity model cannot take."""
    if mode.family != "TE":
        raise gyro.InputError(
            f"{mode} is a TM mode; the cavity model takes the TE modes that gyrotrons use", "modes"
        )


def check_cavity(wall: Wall, mode: Mode) -> None:
    """Refuse a mode or a wall that the finder cannot take."""
    check_cavity_mode(mode)
    if (panels := panels_of(wall.sections)) is not None:
        _check_length(panels, mode, mode.root)


def _check_length(panels: Panels, mode: Mode, root: float) -> None:
    wavelengths = panels.length * root / (2 * math.pi * panels.widest)
    if wavelengths > MAX_WAVELENGTHS:
        raise gyro.InputError(
            f"the wall is {wavelengths:.0f} cutoff wavelengths of {mode} long, over the limit of "
            f"{MAX_WAVELENGTHS}; check its units, or give only the part round the cavity",
            "geometry",
        )


def resonances(wall: Wall, mode: Mode, below: float = math.inf) -> Iterator[Resonance]:
    """Yield the axial modes in order of frequency, up to `below` Hz, finding each on demand.

    They are the roots whose field peaks inside the wall, straight pipes at its ends aside. The
    count does not begin with one that barely does, if a well-trapped one follows: that is a root
    of the output cone, which a micrometre would move in or out of the count.
    """
    roots = roots_peaking_inside(wall, mode, below)
    first = next(roots, None)
    if first is None:
        return
    skipped = 0
    if not _well_trapped(first):
        leading = itertools.islice(roots_peaking_inside(wall, mode, math.inf), _LOOK_AHEAD)
        skipped = next((place for place, root in enumerate(leading) if _well_trapped(root)), 0)
    for root in itertools.islice(itertools.chain([first], roots), skipped, None):
        yield attrs.evolve(root, axial_index=root.axial_index - skipped) if skipped else root


def _well_trapped(root: Resonance) -> bool:
    return bool(_WELL_TRAPPED * max(abs(root._nodes.item(0, 0)), abs(root._nodes.item(-1, 0))) < 1)


def roots_peaking_inside(wall: Wall, mode: Mode, below: float) -> Iterator[Resonance]:
    """Yield every root whose field peaks inside the wall, however slightly."""
    from gyro_waveguide.resonance import field_kernel, root_search

    check_cavity_mode(mode)
    panels, root = panels_of(wall.sections), mode.root
    if panels is None:
        return
    _check_length(panels, mode, root)
    lowest, highest = root_search.search_range(panels, root)
    coarse = root_search.cells_for(panels, root, lowest, highest)
    search = root_search.RootSearch(panels, root, coarse)
    index = 0
    # Re k² is under (Re k)², so this range holds every root below that frequency.
    for rough, ends, scale in search.roots(
        lowest, min(highest, (below / HERTZ_PER_WAVENUMBER) ** 2)
    ):
        if not field_kernel.peaks_inside(coarse, panels.table, root, ends, rough):
            continue
        eigenvalue, cells = root_search.polish(panels, root, coarse, ends, rough, scale)
        if cmath.sqrt(eigenvalue).real * HERTZ_PER_WAVENUMBER > below:
            return
        peak_z, nodes = field_kernel.peaked_fields(cells, panels.table, root, ends, eigenvalue)
        if math.isnan(peak_z):
            continue
        index += 1
        yield Resonance(
            mode=mode,
            axial_index=index,
            peak_z=peak_z,
            leaks=ends[2:],
            wall=wall,
            panels=panels,
            cells=cells,
            eigenvalue=eigenvalue,
            nodes=nodes,
        )


def find_resonances(wall: Wall, mode: Mode, count: int, below: float = math.inf) -> list[Resonance]:
    """Return the first `count` axial modes, or fewer if fewer exist under `below` Hz."""
    return list(itertools.islice(resonances(wall, mode, below), count))


def missing_resonance(wall: Wall, mode: Mode, found: list[Resonance]) -> gyro.SolverError:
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
