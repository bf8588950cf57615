"""The static magnetic field on the axis, B0(z), and the adiabatic compression of a beam in it.

All is in SI units. The equations are in docs/theory/small-signal.md.
"""

import functools
import pathlib
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.kinds import Either, File, ListOf, Quantity, Record, Row
from gyro.numerics import Array
from gyro.units import format_quantity
from gyro_electrons._coils import Coils
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE, SPEED_OF_LIGHT
from gyro_waveguide.io import Table, TableOptions, read_table

# b = eB0/(m_e c), in 1/m per tesla. The Larmor radius is p⊥/b, the cyclotron frequency cb/γ.
CYCLOTRON_WAVENUMBER_PER_TESLA = SPEED_OF_LIGHT / ELECTRON_REST_VOLTAGE
_WEAKEST, _STRONGEST = 1e-4, 1000  # in T: far outside any tube, to catch a wrong unit
FLUX_DENSITY = Quantity("T", at_least=_WEAKEST, at_most=_STRONGEST)
# Far from the wall, a magnet's field may fall to 0 or reverse.
_TABULATED_FIELD = Quantity("T", at_least=-_STRONGEST, at_most=_STRONGEST)
# The share of the wall that a table may leave uncovered with no warning, and with no alarm. Chosen
# so that a small `magnetic_field_shift` draws neither, and a wrong unit of z draws the alarm.
_SLIGHT_GAP, _WIDE_GAP = 0.05, 0.85
_COARSE_ROWS = 10  # rows this many wall lengths apart suggest a wrong unit of z
# The field of coils is inspected at this many points, out to this many of their radii beyond them.
_COIL_POINTS, _COIL_REACH = 1001, 5


def _in_order_of_z(
    rows: Sequence[tuple[float, float]], error_at: Callable[[int, str], gyro.InputError]
) -> Array:
    """Return rows (z, B0), which may be listed from either end, with each z once.

    `error_at(index, message)` makes an error that names where the user wrote that row.
    """
    table = np.array(rows)
    z_steps, field_steps = np.diff(table, axis=0).T
    direction = -1 if np.sign(z_steps).sum() < 0 else 1
    for index in np.flatnonzero(~_TABULATED_FIELD.holds(table[:, 1]))[:1]:
        field = format_quantity(table[index, 1], "T")
        raise error_at(index, f"{field} is over the limit of {_STRONGEST} T; check the unit")
    for index in np.flatnonzero((z_steps == 0) & (field_steps != 0))[:1] + 1:
        z = format_quantity(table[index, 0], "m")
        raise error_at(index, f"z = {z} has two different fields; keep the one on the axis")
    for index in np.flatnonzero(direction * z_steps < 0)[:1] + 1:
        before, after = (format_quantity(z, "m") for z in table[index - 1 : index + 1, 0])
        raise error_at(index, f"z turns back, from {before} to {after}; sort the rows by z")
    return table[np.append(True, z_steps != 0)][::direction]


@attrs.frozen(kw_only=True)
class FieldFile(TableOptions):
    """The field on the axis, from a table in a file."""

    file: pathlib.Path = gyro.key(
        File(), "A text or .xlsx table of z and Bz. Its header may name the columns and units."
    )

    def __attrs_post_init__(self) -> None:
        _ = self.rows  # the first reading checks them

    @functools.cached_property
    def _table(self) -> Table:
        return read_table(self.file, "field", self)

    @functools.cached_property
    def rows(self) -> Array:
        """Rows (z, B0) in order of z."""
        return _in_order_of_z(self._table.rows, self._table.error_at)

    @property
    def file_reading(self) -> gyro.FileReading:
        return self._table.reading


# What a key of the kind MAGNETIC_FIELD holds: a value in T, rows of (z, B0), a file, or coils.
FieldSpec = float | tuple[tuple[float, float], ...] | FieldFile | Coils
MAGNETIC_FIELD = Either(
    FLUX_DENSITY,
    ListOf(Row(Quantity("m"), _TABULATED_FIELD), at_most=10_000),
    Record(FieldFile),
    Record(Coils),
)


def _z_range(start: float, end: float) -> str:
    return f"z = {format_quantity(start, 'm')} to {format_quantity(end, 'm')}"


@attrs.frozen(eq=False)
class Magnet:
    """A field that has `values`, in T, at the z of `points`: linear between, constant beyond."""

    points: Array
    values: Array

    @classmethod
    def of(cls, field: FieldSpec, scale: float = 1.0, shift: float = 0.0) -> "Magnet":
        """Return the field of a key, times `scale`, and moved toward larger z by `shift`."""
        if isinstance(field, Coils):
            return _CoilMagnet.of_coils(field, scale, shift)
        if isinstance(field, FieldFile):
            rows = field.rows
        else:
            rows = _in_order_of_z(
                field if isinstance(field, tuple) else [(0.0, field)],
                lambda index, message: gyro.InputError(message, f"magnetic_field[{index}]"),
            )
        return cls(rows[:, 0] + shift, rows[:, 1] * scale)

    def check_along(self, start: float, end: float) -> list[str]:
        """Return the warnings for a wall between these z, or refuse a field that guides no beam."""
        inside = self.points[(self.points > start) & (self.points < end)]
        z = np.concatenate([[start], inside, [end]])
        values = np.interp(z, self.points, self.values)
        polarity = np.sign(values[abs(values).argmax()])
        if (polarity * values < _WEAKEST).any():
            weakest = np.argmin(polarity * values)
            raise gyro.InputError(
                f"the field vanishes or changes sign on the wall, and so cannot guide the beam: it "
                f"is {format_quantity(values[weakest], 'T')} at z = "
                f"{format_quantity(z[weakest], 'm')}. {self._cure(start, end)}",
                "solver.magnetic_field",
            )
        warnings = self._coverage_warnings(start, end, len(inside))
        if polarity < 0:
            warnings.append(
                gyro.Note(
                    "Bz is negative all along the wall, which is the magnet's other polarity. Its "
                    "magnitude was taken: `rotation` is relative to the electrons, whichever way "
                    "they turn."
                )
            )
        return warnings

    def _cure(self, start: float, end: float) -> str:
        return (
            f"The table runs from {_z_range(*self.points[[0, -1]])}, and the wall from "
            f"{_z_range(start, end)}. Correct the table, or move it with `magnetic_field_shift`"
        )

    def _coverage_warnings(self, start: float, end: float, rows_inside: int) -> list[str]:
        # A uniform field is the same wherever its rows lie.
        if np.ptp(self.values) == 0 or start == end:
            return []
        first, last = self.points[[0, -1]]
        covered = max(min(last, end) - max(first, start), 0) / (end - start)
        extents = f"it runs from {_z_range(first, last)}, and the wall from {_z_range(start, end)}."
        cure = "Check the unit of its z, or move it with `magnetic_field_shift`."
        if not covered:
            field = format_quantity(float(self.field(start)), "T")
            return [
                gyro.Alarm(
                    f"The `magnetic_field` table lies off the wall: {extents} So the beam sees "
                    f"only the value of one end, a uniform {field}. {cure}"
                )
            ]
        if covered < 1 - _SLIGHT_GAP:
            text = (
                f"The `magnetic_field` table covers only {100 * covered:.2g} % of the wall: "
                f"{extents} Beyond its ends the field was taken as constant. Check the unit of "
                "its z, add rows out to the wall's ends, or move it with `magnetic_field_shift`."
            )
            if covered < 1 - _WIDE_GAP:
                return [gyro.Alarm(text)]
            # Two rows are no map of a magnet, but the usual way to write a ramp between two levels.
            return [text] if len(self.points) > 2 else []
        if not rows_inside and np.diff(self.points).min() > _COARSE_ROWS * (end - start):
            return [
                gyro.Alarm(
                    f"No row of the `magnetic_field` table lies inside the wall: {extents} {cure}"
                )
            ]
        return []

    def field(self, z: ArrayLike) -> Array:
        """Return the magnitude of B0, in T."""
        return np.abs(np.interp(np.asarray(z, dtype=float), self.points, self.values))

    def flux(self, z: ArrayLike, r: ArrayLike) -> Array:
        """Return |ψ| = |r Aθ|, which is constant on a field line: B0 r²/2, near the axis."""
        return self.field(z) * np.square(r) / 2

    def check_clear_of(self, z: Array, radius: Array) -> None:
        """Refuse a magnet that reaches inside a wall through these points."""

    def wavenumber(self, z: ArrayLike) -> Array:
        """Return the cyclotron wavenumber b = eB0/(m_e c), in 1/m."""
        return CYCLOTRON_WAVENUMBER_PER_TESLA * self.field(z)

    def compression(self, z: ArrayLike, start: float) -> Array:
        """Return B0(z)/B0(start), by which p⊥² grows and the beam's area shrinks, Eq. (S2)."""
        return self.field(z) / self.field(start)


@attrs.frozen(eq=False)
class _CoilMagnet(Magnet):
    """The field of coils, in closed form. Its rows serve only to inspect it."""

    coils: Coils
    scale: float
    shift: float

    @classmethod
    def of_coils(cls, coils: Coils, scale: float, shift: float) -> "_CoilMagnet":
        corners = np.vstack([coil.corners for coil in coils.coils])
        reach = _COIL_REACH * corners[:, 1].max()
        z = np.linspace(corners[:, 0].min() - reach, corners[:, 0].max() + reach, _COIL_POINTS)
        return cls(z + shift, scale * coils.axial_field(z), coils, scale, shift)

    def field(self, z: ArrayLike) -> Array:
        return self.scale * np.abs(self.coils.axial_field(np.subtract(z, self.shift)))

    def flux(self, z: ArrayLike, r: ArrayLike) -> Array:
        return self.scale * np.abs(self.coils.flux(np.subtract(z, self.shift), r))

    def check_clear_of(self, z: Array, radius: Array) -> None:
        for index, coil in enumerate(self.coils.coils):
            if (radius[abs(z - self.shift - coil.z) <= coil.length / 2] >= coil.radii[0]).any():
                raise coil.in_vacuum(index)

    def _cure(self, start: float, end: float) -> str:
        return "Check the coils' currents, and that their z is the wall's"

    def _coverage_warnings(self, start: float, end: float, rows_inside: int) -> list[str]:
        return []
