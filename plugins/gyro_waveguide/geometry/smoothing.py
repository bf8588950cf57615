"""A measured wall: how much its points scatter, and the few straight lines that fit them.

Joined point to point, a dense scan is a row of short, steep cones that the real wall does not have.
A filter would round the true corners off with the noise. So the points are divided into stretches
that each lie on a least-squares line, and neighbouring lines meet in a corner. All is in metres.
"""

import itertools

import attrs
import numpy as np

from gyro.numerics import Array

# Chosen so that a drawing's corners and a corrugation are not taken for noise.
_FEWEST_SCAN_POINTS = 50
_LARGEST_NOISE = 2e-3  # as a share of the radius
# White noise changes the sign of the second difference at 73 % of the points; a curve does at next
# to none, a square corrugation at half, and a saw-tooth at all.
_NOISY_SIGN_CHANGES = (0.55, 0.95)
_CORNER_SHARE = 0.03  # of the points: the most that are left out of the noise, as corners
# Of Gaussian noise, one point in 1.7 million strays by more standard deviations than this.
_NOISE_PEAK = 5
# A stretch is fitted to this share of the tolerance. The rest is room to join it to the next.
_STRETCH_SHARE = 0.7


def scatter(points: Array) -> float:
    """Return the rms noise in the radii of points (z, r) in order of z, or 0 if they show none."""
    z, r = points.T
    spans = z[2:] - z[:-2]
    if np.count_nonzero(spans) < _FEWEST_SCAN_POINTS:
        return 0.0
    # Each point's distance from the chord between its neighbours, scaled to one point's noise.
    weight = (z[1:-1] - z[:-2]) / np.where(spans > 0, spans, np.inf)
    offsets = r[1:-1] - (1 - weight) * r[:-2] - weight * r[2:]
    offsets /= np.sqrt(1 + weight**2 + (1 - weight) ** 2)
    signs = np.sign(offsets[abs(offsets) > 1e-12 * r.mean()])
    if len(signs) < _FEWEST_SCAN_POINTS:
        return 0.0
    fewest, most = _NOISY_SIGN_CHANGES
    squares = np.sort(offsets**2)[: round((1 - _CORNER_SHARE) * len(offsets))]
    noise = float(np.sqrt(squares.mean() / 0.83))  # what that cut leaves of a Gaussian's variance
    is_noise = fewest < np.mean(signs[1:] != signs[:-1]) < most
    return noise if is_noise and noise < _LARGEST_NOISE * r.mean() else 0.0


def _squared_errors(z: Array, r: Array) -> Array:
    """Return the sum of squared residuals of the line through the first 1, 2, 3, ... points."""
    z, r, count = z - z[0], r - r[0], np.arange(1, len(z) + 1)
    sum_z, sum_r = np.cumsum(z), np.cumsum(r)
    zz = np.cumsum(z * z) - sum_z**2 / count
    zr = np.cumsum(z * r) - sum_z * sum_r / count
    rr = np.cumsum(r * r) - sum_r**2 / count
    return np.asarray(rr - zr**2 / np.where(zz > 0, zz, np.inf))


@attrs.frozen
class _Scan:
    """Points, of which `start` and `stop` pick a stretch as they would a slice."""

    z: Array
    r: Array
    tolerance: float
    noise: float

    def line(self, start: int, stop: int, at: Array) -> Array:
        """Return the radii on a stretch's least-squares line."""
        z, r = self.z[start:stop], self.r[start:stop]
        centred = z - z.mean()
        slope = centred @ (r - r.mean()) / (centred @ centred) if z[-1] > z[0] else 0.0
        return np.asarray(r.mean() + slope * (at - z.mean()))

    def is_within(self, residuals: Array, tolerance: float) -> bool:
        """Return whether all means of 1, 2, 4, ... neighbours are in tolerance, noise aside."""
        sums = np.concatenate([[0], np.cumsum(residuals)])
        return all(
            abs(sums[count:] - sums[:-count]).max() / count
            <= tolerance + _NOISE_PEAK * self.noise / np.sqrt(count)
            for count in 2 ** np.arange(len(residuals).bit_length())
        )

    def is_straight(self, start: int, stop: int) -> bool:
        residuals = self.r[start:stop] - self.line(start, stop, self.z[start:stop])
        return self.is_within(residuals, _STRETCH_SHARE * self.tolerance)

    def best_cut(self, start: int, stop: int, margin: int = 0) -> int:
        """Return where to cut a stretch so that two lines fit it best, `margin` from its ends."""
        z, r = self.z[start:stop], self.r[start:stop]
        errors = _squared_errors(z, r)[:-1] + _squared_errors(z[::-1], r[::-1])[-2::-1]
        return start + 1 + margin + int(np.argmin(errors[margin : len(errors) - margin]))

    def cuts(self) -> list[int]:
        """Return the bounds of straight stretches that hold all the points."""
        cuts, pending = [0], [len(self.z)]
        while pending:
            start, stop = cuts[-1], pending[-1]
            if self.is_straight(start, stop):
                cuts.append(pending.pop())
            else:
                # The margin keeps the time to n log n where the best cut is always near an end.
                pending.append(self.best_cut(start, stop, margin=(stop - start) // 10))
        # An early cut, made with several corners in view, may lie beside a corner or on none.
        for _ in range(3):
            kept = [0]
            for cut, stop in itertools.pairwise(cuts[1:]):
                if not self.is_straight(kept[-1], stop):
                    best = self.best_cut(kept[-1], stop)
                    fits = self.is_straight(kept[-1], best) and self.is_straight(best, stop)
                    kept.append(best if fits else cut)
            cuts = [*kept, len(self.z)]
        return cuts

    def joint(self, start: int, cut: int, stop: int) -> list[tuple[float, float]]:
        """Return the corner between two stretches, or their two ends if no one corner fits."""
        z = self.z
        ends = z[cut - 1 : cut + 1]
        before, after = self.line(start, cut, ends), self.line(cut, stop, ends)
        middles = np.array([z[start] + z[cut - 1], z[cut] + z[stop - 1]]) / 2
        gaps = self.line(start, cut, middles) - self.line(cut, stop, middles)
        corner_z = ends.mean()
        if gaps[0] * gaps[1] < 0:  # the lines cross between the middles of their stretches
            corner_z = middles[0] + (middles[1] - middles[0]) * gaps[0] / (gaps[0] - gaps[1])
        corner_r = (self.line(start, cut, corner_z) + self.line(cut, stop, corner_z)) / 2
        outer = self.line(start, cut, z[start]), self.line(cut, stop, z[stop - 1])
        z, r = z[start:stop], self.r[start:stop]
        fitted = np.interp(z, [z[0], corner_z, z[-1]], [outer[0], corner_r, outer[1]])
        # Between points that lie far apart, the wall is the chord that joins them.
        is_on_the_wall = self.is_within(np.interp([corner_z], z, r) - corner_r, self.tolerance)
        if is_on_the_wall and self.is_within(r - fitted, self.tolerance):
            return [(corner_z, float(corner_r))]
        return [(ends[0], before[0]), (ends[1], after[1])]


def smoothed(points: Array, tolerance: float) -> Array:
    """Return the corners of a wall that follows points (z, r) to a tolerance, but not their noise.

    The points are in order of z.
    """
    z, r = np.array(points.T)
    scan = _Scan(z, r, tolerance, scatter(points))
    cuts = scan.cuts()
    corners = [(z[0], float(scan.line(0, cuts[1], z[0])))]
    for start, cut, stop in zip(cuts, cuts[1:], cuts[2:], strict=False):
        corners += scan.joint(start, cut, stop)
    return np.array([*corners, (z[-1], float(scan.line(cuts[-2], cuts[-1], z[-1])))])
