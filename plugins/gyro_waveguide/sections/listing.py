"""The table of the modes that propagate in a circular guide."""

import math

import gyro
from gyro.figures import Axis, Table
from gyro.units import format_quantity
from gyro_waveguide.constants import SPEED_OF_LIGHT
from gyro_waveguide.modes import MAX_INDEX, Family, Mode, bessel_roots

MAX_LISTED = 20_000


def list_modes(radius: float, frequency: float, azimuthal_index: int | None = None) -> Table:
    """Return the propagating modes in order of cutoff, for a radius in m and a frequency in Hz."""
    size = 2 * math.pi * radius * frequency / SPEED_OF_LIGHT
    _check(radius, frequency, azimuthal_index, size)
    indices = range(int(size) + 1) if azimuthal_index is None else [azimuthal_index]
    families: tuple[Family, ...] = ("TE", "TM")
    # Roots lie above m and about π apart, so this many are enough.
    found = [
        (float(root), Mode(family, m, n))
        for m in indices
        for family in families
        for n, root in enumerate(bessel_roots(family, m, int(max(size - m, 0) / math.pi) + 2), 1)
        if root < size
    ]
    # TE0,n and TM1,n share their cutoff; rounding keeps the TE mode first.
    found.sort(key=lambda entry: (round(entry[0], 9), entry[1]))
    wavelength = SPEED_OF_LIGHT / frequency
    return Table(
        name="modes",
        title=f"Modes at {format_quantity(frequency, 'Hz')} in a guide of radius "
        f"{format_quantity(radius, 'm')}",
        columns=[Axis("Mode"), Axis("Root"), Axis("Cutoff", "Hz"), Axis("Guide wavelength", "m")],
        rows=[
            [str(mode), root, frequency * root / size, wavelength / _cosine(root, size)]
            for root, mode in found
        ],
        caption=_caption(len(found), radius, azimuthal_index),
    )


def _cosine(root: float, size: float) -> float:
    return math.sqrt((size - root) * (size + root)) / size


def _check(radius: float, frequency: float, azimuthal_index: int | None, size: float) -> None:
    for name, value in (("radius", radius), ("frequency", frequency)):
        if not 0 < value < math.inf:
            raise gyro.InputError(f"the {name} must be above 0")
    if azimuthal_index is None:
        # A guide carries about (ka)²/4 modes.
        if size > 2 * math.sqrt(MAX_LISTED):
            raise gyro.InputError(
                f"this guide carries more than {MAX_LISTED} modes, too many to list; check the "
                "units, or ask for one azimuthal index"
            )
    elif not 0 <= azimuthal_index <= MAX_INDEX:
        raise gyro.InputError(f"the azimuthal index must be from 0 to {MAX_INDEX}")
    elif size > math.pi * MAX_INDEX:
        raise gyro.InputError(
            f"the radius is over the limit of {MAX_INDEX // 2} wavelengths; check the units"
        )


def _caption(count: int, radius: float, azimuthal_index: int | None) -> str:
    which = "" if azimuthal_index is None else f" with azimuthal index {azimuthal_index}"
    if count:
        return f"Propagating modes{which}: {count}. The two senses of rotation count as one mode."
    m = 1 if azimuthal_index is None else azimuthal_index
    first = Mode("TE" if m else "TM", m, 1)
    cutoff = format_quantity(first.cutoff_frequency(radius), "Hz")
    return f"No mode{which} propagates. The first, {first}, does so above {cutoff}."
