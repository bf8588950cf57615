"""A table of finished text, which the terminal and the report both show."""

from collections.abc import Collection, Sequence

import attrs


@attrs.frozen
class TextTable:
    """`alarming` holds the rows that show a missed limit. A `listing` has one row per design.

    `spare` holds the columns that a narrow terminal may leave out. `meanings` explain the rows,
    where there is room.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    alarming: Collection[int] = ()
    listing: bool = False
    spare: Collection[int] = ()
    meanings: Sequence[str] = ()
