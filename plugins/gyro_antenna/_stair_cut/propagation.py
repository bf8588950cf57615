"""Physical optics from the launcher to the measuring plane (docs/theory/antenna.md).

The launcher illuminates the first mirror, whose current alone illuminates the parabola. The beam
is the field of the last mirror's current, for one watt launched. The whole chain is repeated on
ever finer samplings until its metrics converge.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import attrs

from gyro.numerics import Array, ComplexArray, Converged, converge
from gyro_antenna._beam_quality import MeasuringPlane, Spot, find_brightest_point, measure_spot
from gyro_antenna._mirrors import IlluminatedMirror, illuminate
from gyro_antenna._radiation import X, Y
from gyro_antenna._stair_cut.design_rules import Design
from gyro_antenna._stair_cut.launcher import Launcher
from gyro_antenna._stair_cut.sampling import Sampling

# A shift of the brightest point by this many wavelengths counts as an error of 1. It is chosen so
# that the default accuracy places the point to 0.03 wavelengths.
_SHIFT_WAVELENGTHS = 30
# A coarser sampling's brightest point starts the next search only if their peak intensities agree
# this closely. Otherwise that point may lie on a false lobe of the coarse sampling.
_WARM_START_AGREEMENT = 1e-3


@attrs.frozen(kw_only=True, eq=False)
class OutputBeam:
    """The mirrors' currents and the measurements of their beam, at one sampling."""

    sampling: Sampling
    mirrors: Sequence[IlluminatedMirror]
    spot: Spot
    brightest_point: Array | None

    def difference(self, coarser: "OutputBeam") -> float:
        """Return the largest change in any metric, the error estimate of Eq. (A39)."""
        changes = [
            coarser.spot.peak_intensity / self.spot.peak_intensity - 1,
            coarser.spot.width_e / self.spot.width_e - 1,
            coarser.spot.width_h / self.spot.width_h - 1,
            coarser.spot.purity - self.spot.purity,
            coarser.spot.gaussian_content - self.spot.gaussian_content,
        ]
        for mirror, coarser_mirror in zip(self.mirrors, coarser.mirrors, strict=True):
            changes.append(mirror.incident_power - coarser_mirror.incident_power)
        if self.brightest_point is not None and coarser.brightest_point is not None:
            shift = math.dist(self.brightest_point, coarser.brightest_point)
            changes.append(shift / (_SHIFT_WAVELENGTHS * self.mirrors[-1].wavelength))
        elif self.brightest_point is not coarser.brightest_point:  # Only one of them has found it.
            changes.append(1.0)
        return max(map(abs, changes))


def launcher_fields(launcher: Launcher, sampling: Sampling) -> Callable[[Array], ComplexArray]:
    """Return the function that gives the launcher's E and ηH at the first mirror's nodes."""

    def fields(points: Array) -> ComplexArray:
        # The first mirror is a cylinder along z, so its nodes lie on lines parallel to the axis.
        lines, z = points[:, 0] * (X + Y), points[0, :, 2]
        return launcher.fields(lines, z, sampling.launcher_node_factor)

    return fields


def illuminate_mirrors(
    design: Design, launcher: Launcher, sampling: Sampling
) -> list[IlluminatedMirror]:
    """Return each mirror with the current that the stage before it induces."""
    mirrors: list[IlluminatedMirror] = []
    for surface, node_counts in zip(design.mirrors, sampling.mirror_nodes, strict=True):
        incident = mirrors[-1].current.fields if mirrors else launcher_fields(launcher, sampling)
        mirrors.append(illuminate(surface, node_counts, incident, design.guide.wavelength))
    return mirrors


def compute_beam(
    design: Design,
    launcher: Launcher,
    plane: MeasuringPlane,
    sampling: Sampling,
    coarser: OutputBeam | None = None,
) -> OutputBeam:
    """Illuminate each mirror in turn, and measure the beam of the last."""
    mirrors = illuminate_mirrors(design, launcher, sampling)
    spot = measure_spot(mirrors[-1], plane, sampling.window_nodes)
    brightest_point = warm_start = None
    if coarser:
        peak_change = coarser.spot.peak_intensity / spot.peak_intensity - 1
        if abs(peak_change) < _WARM_START_AGREEMENT:
            warm_start = coarser.brightest_point
    if design.rules.focus is not None:
        brightest_point = find_brightest_point(mirrors[-1], design.rules.focus, warm_start)
    return OutputBeam(
        sampling=sampling, mirrors=mirrors, spot=spot, brightest_point=brightest_point
    )


def converged_beam(
    design: Design,
    launcher: Launcher,
    plane: MeasuringPlane,
    samplings: Sequence[Sampling],
    accuracy: float,
) -> Converged[OutputBeam]:
    """Compute the beam on each of `samplings` in turn, until two in a row agree to `accuracy`."""

    def beams() -> Iterator[OutputBeam]:
        coarser = None
        for sampling in samplings:
            beam = compute_beam(design, launcher, plane, sampling, coarser)
            yield beam
            if coarser and _refinement_cannot_help(beam, coarser, plane, accuracy):
                return
            coarser = beam

    return converge(beams(), OutputBeam.difference, accuracy)


def _refinement_cannot_help(
    beam: OutputBeam, coarser: OutputBeam, plane: MeasuringPlane, accuracy: float
) -> bool:
    """Return whether all that still changes is an integral over a window that cuts the mirror.

    The field of discrete elements is singular on the metal, so no sampling makes those converge.
    """
    if not beam.spot.window_intersects(plane, beam.mirrors[-1].surface):
        return False
    same_integrals = attrs.evolve(
        coarser.spot, purity=beam.spot.purity, gaussian_content=beam.spot.gaussian_content
    )
    return beam.difference(attrs.evolve(coarser, spot=same_integrals)) <= accuracy
