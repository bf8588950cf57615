"""Multi-port S-matrices as Touchstone files."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

import gyro
from gyro.numerics import ComplexArray

_PAIRS_PER_LINE = 4  # the most complex numbers that the format allows on a line


def touchstone(
    stem: str, frequencies: ArrayLike, matrices: ArrayLike, ports: Sequence[str], description: str
) -> gyro.Export:
    """Return the file `stem.sNp`, in the version 1 syntax that every RF program reads.

    `matrices[f, i, j]` is the wave that leaves port i for a unit wave into port j, at the rising
    `frequencies[f]` in Hz. Ports are named in comments of the form `Port[1] = name`.
    """
    lines = [
        f"! {_one_line(description)}",
        "! Power waves with exp(+jwt). Each port is matched to its own mode; R 50 is nominal.",
        *(f"! Port[{number}] = {_one_line(name)}" for number, name in enumerate(ports, 1)),
        "# Hz S RI R 50",
    ]
    shaped = np.asarray(matrices, dtype=complex).reshape(-1, len(ports), len(ports))
    for frequency, matrix in zip(np.ravel(frequencies), shaped, strict=True):
        first, *rest = _data_lines(matrix)
        lines += [f"{float(frequency)!r} {first}", *(f"  {line}" for line in rest)]
    content = "\n".join([*lines, ""]).encode("ascii", "replace")
    return gyro.Export(f"{stem}.s{len(ports)}p", content, description)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _data_lines(matrix: ComplexArray) -> Iterator[str]:
    # The format lists a two-port by columns, on one line, and every other size by rows.
    for row in matrix.T.reshape(1, 4) if len(matrix) == 2 else matrix:
        for start in range(0, len(row), _PAIRS_PER_LINE):
            entries = row[start : start + _PAIRS_PER_LINE]
            yield " ".join(f"{entry.real:.9e} {entry.imag:.9e}" for entry in entries)
