"""One resonance of a wall: its frequency, its diffractive and ohmic Q, and its axial profile f(z).

Units are SI, and the equations are those of docs/theory/cavity.md. Fields vary as exp(+jωt), so a
resonance that decays has a positive imaginary frequency.
"""

import cmath
import functools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gyro.numerics import Array, ComplexArray
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import Wall, surface_impedance
from gyro_waveguide.modes import Mode
from gyro_waveguide.resonance.cells import GAUSS_POINTS, GAUSS_WEIGHTS, START
from gyro_waveguide.resonance.constant_perturbation import end_wavenumber
from gyro_waveguide.resonance.field_kernel import DF_DZ, NORM, F, fields_at, loss_integrals
from gyro_waveguide.resonance.panels import Z_END, Z_START, Panels
from gyro_waveguide.sections import CoaxialMode

# Under this Im λ / Re λ, which is 1/Q, round-off in the root begins to show in its imaginary part.
_LEAST_RESOLVED_DAMPING = 1e-8
# A decaying resonance grows without bound along its outgoing wave. This keeps exp from overflowing.
_MAX_EXPONENT = 200
# A coaxial cavity's loss is integrated by Gauss's rule on at least this many intervals, none of
# them longer than a radian of the wave. The guides beyond are sampled this share of one outside.
_LOSS_INTERVALS, _JUST_BEYOND = 32, 1e-6
_WELL_TRAPPED_RATIO = 1.2  # of the field's peak to its value at either end; empirical


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Resonance:
    """One axial mode, as `resonances` yields it. Its frequency and field are a perfect conductor's.

    The profile f is scaled to 1 at `peak_z`, where it is largest within the cavity. `leaks` says
    whether the mode propagates in the guide beyond the input, and in that beyond the output.
    `coaxial` is the mode along the wall, if that has an insert.
    """

    mode: Mode
    axial_index: int
    peak_z: float
    leaks: tuple[bool, bool]
    coaxial: CoaxialMode | None = None
    _wall: Wall  # with an insert, the hollow equivalent
    _panels: Panels
    _cells: Array
    _eigenvalue: complex  # λ = k²
    _nodes: ComplexArray  # f and df/dz at the edges of the cells

    @functools.cached_property
    def complex_frequency(self) -> complex:
        """ω/2π in Hz."""
        eigenvalue = self._eigenvalue
        if eigenvalue.imag < _LEAST_RESOLVED_DAMPING * eigenvalue.real:
            # Take Im λ from the power balance instead, Eq. (C10). At so high a Q, f is real.
            ends = zip(self._end_wavenumbers, self._end_fields, self.leaks, strict=True)
            flux = sum(k_z.real * abs(f) ** 2 for k_z, f, leaks in ends if leaks)
            energy = abs(self._norms.sum())
            eigenvalue = complex(eigenvalue.real, flux / energy)
        return cmath.sqrt(eigenvalue) * HERTZ_PER_WAVENUMBER

    @property
    def frequency(self) -> float:
        """Re ω/2π in Hz."""
        return self.complex_frequency.real

    @property
    def q_diffractive(self) -> float:
        """The Q of radiation through the ends, Eq. (C5); infinite if both are cut off."""
        damping = self.complex_frequency.imag
        return self.frequency / (2 * damping) if damping > 0 else math.inf

    @functools.cached_property
    def q_ohmic(self) -> float:
        """The Q of wall loss, roughness included, Eq. (C12); infinite for a perfect conductor.

        It is the root's first-order shift, which weighs the wall by f². A weight of |f|² would
        count the wave that has already left, and so depend on where the output taper ends.
        """
        if self.coaxial is not None:
            inverse_q = self._coaxial_losses[0]
            return 1 / inverse_q if inverse_q > 0 else math.inf
        # One for each row of the integrals.
        sections = (*self._panels.sections, self._wall.sections[0], self._wall.sections[-1])
        if all(section.conductivity is None for section in sections):
            return math.inf
        frequency = self.frequency
        impedances = [surface_impedance(section, frequency) for section in sections]
        m, chi, k = self.mode.m, self.mode.root, frequency / HERTZ_PER_WAVENUMBER
        norm, h_phi_loss, h_z_loss = self._loss_integrals.T
        loss = 2 * np.dot(impedances, m**2 * h_phi_loss + chi**4 * h_z_loss) / (chi**2 - m**2)
        inverse_q = float((loss / norm.sum()).real) / k**3
        return 1 / inverse_q if inverse_q > 0 else math.inf

    @property
    def insert_loss_share(self) -> float | None:
        """The insert's share of the ohmic loss between the wall's ends, if there are both."""
        return None if self.coaxial is None else self._coaxial_losses[1]

    @functools.cached_property
    def _coaxial_losses(self) -> tuple[float, float | None]:
        """1/Q of both conductors' loss, Eq. (X10), and the insert's share of ∫ p dz, Eq. (X7)."""
        assert self.coaxial is not None
        k, sections = self.frequency / HERTZ_PER_WAVENUMBER, self._wall.sections
        largest_k_z = math.sqrt(abs(self._eigenvalue - self.coaxial.cutoffs[:, None] ** 2).max())
        step = min(1 / largest_k_z, (sections[-1].end - sections[0].start) / _LOSS_INTERVALS)
        cuts = [np.linspace(s.start, s.end, math.ceil(s.length / step) + 1) for s in sections]
        edges = np.unique(np.concatenate(cuts))
        halves = np.diff(edges)[:, None] / 2
        inside = (edges[:-1, None] + halves * (1 + GAUSS_POINTS)).ravel()
        weights = (halves * GAUSS_WEIGHTS).ravel()
        # The last two points stand for the straight guides beyond the input and the output.
        ends, hair = edges[[0, -1]], _JUST_BEYOND * step * np.array([-1, 1])
        series, shunt = self.coaxial.at(np.append(inside, ends + hair)).losses(self.frequency)
        f, df_dz = self.field_and_derivative(np.append(inside, ends))
        k_z = np.array(self._end_wavenumbers)
        df_dz[-2:] = 1j * k_z * f[-2:]
        lengths = np.append(weights, 1 / (2j * k_z + 1e-30))
        loss = (series * df_dz**2 + shunt * f**2).sum(axis=0) @ lengths
        heat = series.real * abs(df_dz) ** 2 + shunt.real * abs(f) ** 2
        in_wall, in_insert = heat[:, :-2] @ weights
        share = float(in_insert / (in_wall + in_insert)) if in_wall + in_insert else None
        return float((loss / self._norms.sum()).real) / k**3, share

    @property
    def q_total(self) -> float:
        """Radiation and wall loss together, Eq. (C13); infinite if there is neither."""
        inverse_q = 1 / self.q_diffractive + 1 / self.q_ohmic
        return 1 / inverse_q if inverse_q else math.inf

    def field(self, z: ArrayLike) -> ComplexArray:
        """Return f at any z, in or beyond the wall."""
        return self.field_and_derivative(z)[F]

    def field_and_derivative(self, z: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """Return f and df/dz at any z, in or beyond the wall."""
        z = np.asarray(z, dtype=float)
        points, panel_table = z.ravel(), self._panels.table
        inside = np.clip(points, panel_table[0, Z_START], panel_table[-1, Z_END])
        cells = self._cells
        cell_of_point = np.searchsorted(cells[:, START], inside, side="right") - 1
        values = fields_at(
            cells, panel_table, self.mode.root, self._eigenvalue, self._nodes, cell_of_point, inside
        )
        # Beyond an end, the field there goes on as exp(−j k_z distance).
        k_z = np.where(points < inside, *self._end_wavenumbers)
        exponent = -1j * k_z * abs(points - inside)
        values *= np.exp(np.minimum(exponent.real, _MAX_EXPONENT) + 1j * exponent.imag)
        return values[F].reshape(z.shape), values[DF_DZ].reshape(z.shape)

    @property
    def input_amplitude(self) -> float:
        """|f| at the wall's first point. It costs far less than a call of `field`."""
        amplitude = abs(self._nodes.item(0, F))
        # The panels leave out a straight pipe at the input.
        if pipe_length := self._panels.table.item(0, Z_START) - self._wall.sections[0].start:
            k_z, _ = self._end_wavenumbers
            amplitude *= math.exp(min(k_z.imag * pipe_length, _MAX_EXPONENT))
        return amplitude

    @property
    def _end_fields(self) -> tuple[complex, complex]:
        """f where the panels start, and where they end."""
        return self._nodes.item(0, F), self._nodes.item(-1, F)

    @property
    def _end_radii(self) -> tuple[float, float]:
        return self._panels.input_radius, self._panels.output_radius

    @property
    def _end_wavenumbers(self) -> list[complex]:
        """k_z in the guides beyond the input and the output."""
        return [
            end_wavenumber(self._eigenvalue, (self.mode.root / radius) ** 2, leaks)
            for radius, leaks in zip(self._end_radii, self.leaks, strict=True)
        ]

    @property
    def _norms(self) -> ComplexArray:
        """∫ f² dz over each panel, then over the guides beyond the input and the output."""
        return self._loss_integrals[:, NORM]

    @functools.cached_property
    def _loss_integrals(self) -> ComplexArray:
        """`loss_integrals`, with two more rows for the guides beyond the input and the output."""
        guides = []
        for k_z, f, radius in zip(
            self._end_wavenumbers, self._end_fields, self._end_radii, strict=True
        ):
            norm = f**2 / (2j * k_z + 1e-30)  # ∫ f² dz out to infinity, where f'² = −k_z² f²
            guides.append((norm, -norm * k_z**2 / radius, norm / radius**3))
        panels = loss_integrals(
            self._cells, self._panels.table, self.mode.root, self._eigenvalue, self._nodes
        )
        return np.concatenate([panels, guides])


def is_well_trapped(resonance: Resonance) -> bool:
    """Return whether the field's peak stands clearly above its values at the two ends."""
    at_input, at_output = resonance._end_fields
    return _WELL_TRAPPED_RATIO * max(abs(at_input), abs(at_output)) < 1
