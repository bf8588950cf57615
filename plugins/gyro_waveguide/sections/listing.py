"""The table that `gyro modes` prints: the modes of a circular guide whose zero χ is below ka."""

import math

import gyro
from gyro.figures import Axis, Table
from gyro.units import format_quantity
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER, SPEED_OF_LIGHT
from gyro_waveguide.modes import MAX_INDEX, Family, Mode, bessel_roots

_MAX_LISTED = 20_000


def list_modes(radius: float, frequency: float, azimuthal_index: int | None = None) -> Table:
    """Return the propagating modes in order of cutoff, for a radius in m and a frequency in Hz."""
    ka = frequency / HERTZ_PER_WAVENUMBER * radius
    _check_request(radius, frequency, azimuthal_index, ka)
    indices = range(int(ka) + 1) if azimuthal_index is None else [azimuthal_index]
    families: tuple[Family, ...] = ("TE", "TM")
    # Roots lie above m and about π apart, so this many are enough.
    found = [
        (float(root), Mode(family, m, n))
        for m in indices
        for family in families
        for n, root in enumerate(bessel_roots(family, m, int(max(ka - m, 0) / math.pi) + 2), 1)
        if root < ka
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
            [str(mode), root, frequency * root / ka, wavelength / _kz_over_k(root, ka)]
            for root, mode in found
        ],
        caption=_caption(len(found), radius, azimuthal_index),
    )


def _kz_over_k(root: float, ka: float) -> float:
    return math.sqrt((ka - root) * (ka + root)) / ka


def _check_request(radius: float, frequency: float, azimuthal_index: int | None, ka: float) -> None:
    for name, value in (("radius", radius), ("frequency", frequency)):
        if not 0 < value < math.inf:
            raise gyro.InputError(f"the {name} must be above 0")
    if azimuthal_index is None:
        # A guide carries about (ka)²/4 modes.
        if ka > 2 * math.sqrt(_MAX_LISTED):
            raise gyro.InputError(
                f"this guide carries more than {_MAX_LISTED} modes, too many to list; check the "
                "units, or ask for one azimuthal index"
            )
    elif not 0 <= azimuthal_index <= MAX_INDEX:
        raise gyro.InputError(f"the azimuthal index must be from 0 to {MAX_INDEX}")
    elif ka > math.pi * MAX_INDEX:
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
