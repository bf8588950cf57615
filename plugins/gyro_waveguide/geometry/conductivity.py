"""A wall's conductivity as a table along z, in which the resistivity is linear between rows."""

import bisect
import itertools

import attrs

import gyro
from gyro.kinds import Either, ListOf, Quantity, Row
from gyro.units import format_quantity

Rows = tuple[tuple[float, float], ...]

_CONDUCTIVITY = Quantity("S/m", above=0)
# The kind of the key `conductivity`.
CONDUCTIVITY = Either(_CONDUCTIVITY, ListOf(Row(Quantity("m"), _CONDUCTIVITY), at_most=1000))


@attrs.frozen
class ConductivityTable:
    """Rows of (z in m, σ in S/m). Two rows at one z make a jump. Beyond the rows σ is constant."""

    rows: Rows

    def __attrs_post_init__(self) -> None:
        z = self.z
        for index, (before, here) in enumerate(itertools.pairwise(z), start=1):
            if here < before:
                raise gyro.InputError(
                    f"z = {format_quantity(here, 'm')} comes after {format_quantity(before, 'm')}; "
                    "list the rows in order of rising z",
                    f"conductivity[{index}]",
                )
            if index > 1 and here == z[index - 2]:
                raise gyro.InputError(
                    "this is the third row at one z; a jump takes two, so remove one",
                    f"conductivity[{index}]",
                )

    @property
    def z(self) -> list[float]:
        return [z for z, _ in self.rows]

    def check_meets(self, start: float, end: float) -> None:
        """Refuse a table that does not fit a wall between these z, as after a slip of units."""
        first, last = self.rows[0][0], self.rows[-1][0]
        if len({sigma for _, sigma in self.rows}) > 1 and (last <= start or first >= end):
            raise gyro.InputError(
                f"the rows run from z = {format_quantity(first, 'm')} to "
                f"{format_quantity(last, 'm')}, outside the wall, which runs from "
                f"{format_quantity(start, 'm')} to {format_quantity(end, 'm')}; give them in the "
                "wall's own z, with a unit",
                "conductivity",
            )

    def at_ends(self, start: float, end: float) -> tuple[float, float]:
        """Return σ just inside the two ends of a stretch that has no row within it."""
        after = bisect.bisect_right(self.rows, (start + end) / 2, key=lambda row: row[0])
        z0, sigma0 = self.rows[max(after - 1, 0)]
        z1, sigma1 = self.rows[min(after, len(self.rows) - 1)]
        if sigma0 == sigma1:
            return sigma0, sigma0
        shares = (min(max((z - z0) / (z1 - z0), 0.0), 1.0) for z in (start, end))
        at_start, at_end = (1 / ((1 - share) / sigma0 + share / sigma1) for share in shares)
        return at_start, at_end
