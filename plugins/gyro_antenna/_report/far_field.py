"""The report's figures of the launcher's far field, without mirrors, as directivity in dBi."""

import math
from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Curve, Figure, Map, Mark, Plot
from gyro_antenna._stair_cut import MAX_KA, MAX_WAVELENGTHS, CutGuide, Launcher

# The figures show this many decibels below the main lobe.
_RANGE_DB = 40
# The fewest angles that are computed, and the most that the map draws along each side.
_MIN_POLAR_ANGLES, _MIN_AZIMUTHS, _MAX_MAP_POINTS = 361, 120, 250


def far_field_figures(guide: CutGuide) -> Iterator[Figure]:
    """Return the directivity of the cut guide alone, unless it is too large to compute."""
    ka = guide.wavenumber * guide.radius
    if ka > MAX_KA or guide.illuminated_length > MAX_WAVELENGTHS * guide.wavelength:
        return
    launcher = Launcher(guide)
    polar = np.linspace(0, math.pi, max(_MIN_POLAR_ANGLES, 8 * math.ceil(ka) + 1))
    per_steradian = launcher.radiant_intensity(polar, _MIN_AZIMUTHS)
    directivity = 4 * math.pi * per_steradian / launcher.radiated_power
    decibels = 10 * np.log10(np.maximum(directivity, directivity.max() * 10 ** (-_RANGE_DB / 10)))
    azimuths = decibels.shape[1]
    directivity_axis = Axis("Directivity over isotropic", "dB")
    yield Plot(
        name="far_field",
        title="The launcher's far field in the plane of symmetry",
        x=Axis("Angle from the axis, toward the open side", "rad"),
        y=directivity_axis,
        # Azimuth 0 is the visor's side, and half a turn from it is the open side.
        curves=[
            Curve(
                "Cut guide alone",
                np.concatenate([-polar[:0:-1], polar]),
                np.concatenate([decibels[:0:-1, 0], decibels[:, azimuths // 2]]),
            )
        ],
        marks=[Mark("Rays", x=guide.beam_angle)],
        caption=f"The main lobe reaches {decibels.max():.1f} dBi. The side lobes are only a guide.",
    )
    forward = len(polar) // 2 + 1
    rows = slice(0, forward, 1 + forward // _MAX_MAP_POINTS)
    columns = slice(0, None, 1 + azimuths // _MAX_MAP_POINTS)
    yield Map(
        name="far_field_map",
        title="The launcher's far field, forward of the cut",
        x=Axis("Azimuth from the middle of the visor", "rad"),
        y=Axis("Angle from the axis", "rad"),
        colour=directivity_axis,
        xs=(2 * math.pi * np.arange(azimuths) / azimuths)[columns],
        ys=polar[rows],
        values=decibels[rows, columns],
        contours=[float(decibels.max()) - 10 * math.log10(2)],
        caption="The contour is at half power.",
    )
