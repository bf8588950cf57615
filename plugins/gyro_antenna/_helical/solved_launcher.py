"""The result of physical optics for a helical launcher: metrics, warnings, power and beam."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs

import gyro
from gyro import Metric
from gyro.numerics import Array
from gyro.units import SHARE
from gyro_antenna._beam_quality import free_beam
from gyro_antenna._helical.bounces import surface_resistance
from gyro_antenna._helical.layout import Layout
from gyro_antenna._helical.propagation import LaunchedBeam, converged_launch
from gyro_antenna._helical.validity import NOT_MEASURED, layout_warnings, shape_warnings
from gyro_antenna._incident_modes import OTHER_MODES, in_watts, incident_warnings, launched_share
from gyro_antenna._radiation import Z
from gyro_waveguide import CircularModes

BEAM_METRICS = {
    "conversion_efficiency": Metric(
        SHARE,
        "Share of the incident power that leaves a helical launcher's window as the wanted "
        "Gaussian beam, with perfect metal. Judge a design by this: clipping raises the contents.",
    ),
    "stray_radiation": Metric(SHARE, "Share of the incident power that misses the window."),
    "vector_gaussian_content": Metric(
        SHARE, "Share of the window's field in the wanted beam, by amplitude and phase."
    ),
    "scalar_gaussian_content": Metric(SHARE, "The same by amplitude alone."),
    "launcher_gaussian_content": Metric(
        SHARE, "Share of the incident power in the best Gaussian of the cut's far field."
    ),
    "share_on_mirrors": Metric(
        SHARE, "Share of the incident power on each of its three mirrors.", shape="list"
    ),
    "beam_offset": Metric(
        "m", "The beam's centroid from the window's centre, [along z, along y].", shape="list"
    ),
    "beam_radii": Metric(
        "m", "Twice the standard deviations of its intensity, likewise.", shape="list"
    ),
    "wall_loss": Metric(
        SHARE, "Share of the incident power that heats the launcher; needs its `conductivity`."
    ),
    "peak_wall_load": Metric(
        "W/m^2", "The highest ohmic load on the launcher; needs it too.", needs="power"
    ),
    "relief_depth": Metric("m", "The most by which the launcher's wall departs from its cone."),
    "wall_curvature_radius": Metric(
        "m", "That wall's least radius of curvature, which limits the size of the cutter."
    ),
    "min_curvature_radius": Metric("m", "The least radius of curvature on mirrors 2 and 3."),
}
STRAY = "stray radiation"
# The thresholds of the warnings, which are empirical. Diffraction at the edges of a plain cut takes
# up to 3 % of the power.
_MIN_RADIATED, _MIN_THROUGH_WINDOW = 0.9, 0.5
# The loss is that of the undamped field, which overstates it by about half its own square.
_MAX_WALL_LOSS = 0.1


@attrs.frozen(kw_only=True, eq=False)
class SolvedLauncher:
    """A launcher with its converged `beam`, which is that of one watt in the launched mode."""

    layout: Layout
    modes: CircularModes
    power: float | None
    beam: LaunchedBeam
    error: float
    tolerance: float

    @classmethod
    def of(
        cls, layout: Layout, modes: CircularModes, power: float | None, tolerance: float
    ) -> "SolvedLauncher":
        """Solve a launcher, on samplings refined until two agree to `tolerance`."""
        converged = converged_launch(layout, tolerance)
        return cls(
            layout=layout,
            modes=modes,
            power=power,
            beam=converged.answer,
            error=converged.error,
            tolerance=tolerance,
        )

    @property
    def launched(self) -> float:
        return launched_share(self.modes)

    def load_per_watt(self) -> Array | None:
        """Return the ohmic load in W/m² at the wall's nodes, for one watt incident."""
        resistance = surface_resistance(self.layout)
        if resistance is None:
            return None
        return self.launched * resistance / 2 * self.beam.surface_intensity

    @property
    def wall_loss(self) -> float | None:
        load = self.load_per_watt()
        return None if load is None else min(float((load * self.beam.areas).sum()), self.launched)

    @functools.cached_property
    def metrics(self) -> dict[str, Any]:
        """`BEAM_METRICS`, and the three that the stair cut has too."""
        beam, layout, launched, load = self.beam, self.layout, self.launched, self.load_per_watt()
        metrics: dict[str, Any] = dict.fromkeys(
            [*BEAM_METRICS, "gaussian_content", "polarization_purity"]
        )
        metrics |= {
            "launcher_gaussian_content": launched * min(beam.far_gaussian, beam.shares[0]),
            "unlaunched_share": 1 - launched,
            "wall_loss": self.wall_loss,
            "relief_depth": layout.wall.relief_depth,
            "wall_curvature_radius": layout.wall.min_curvature_radius(),
        }
        if load is not None and self.power is not None:
            metrics["peak_wall_load"] = self.power * float(load.max(where=beam.is_metal, initial=0))
        if (window := beam.window) and layout.line:
            *on_mirrors, through = (launched * share for share in beam.shares[1:])
            radius = min(mirror.min_curvature_radius() for mirror in layout.line.shaped)
            metrics |= {
                "conversion_efficiency": through * window.vector_content,
                "stray_radiation": 1 - through,
                "vector_gaussian_content": window.vector_content,
                "scalar_gaussian_content": window.scalar_content,
                "gaussian_content": window.fitted_content,
                "polarization_purity": window.purity,
                "share_on_mirrors": on_mirrors,
                "beam_offset": [window.offset[0], layout.y_sign * window.offset[1]],
                "beam_radii": list(window.radii),
                "min_curvature_radius": radius if math.isfinite(radius) else None,
            }
        return metrics

    def power_shares(self) -> dict[str, float]:
        """Return where the incident power goes, in the order in which it is lost.

        The wall's loss is taken off first, and the rest divides as it would with perfect metal.
        """
        shares = {OTHER_MODES: 1 - self.launched}
        if self.wall_loss is not None:
            shares["launcher's wall"] = self.wall_loss
        places = ["diffraction at the cut"]
        if self.beam.window:
            places += [f"spill-over at {mirror.surface.name}" for mirror in self.beam.mirrors]
            places += ["spill-over at the window"]
        sent = self.launched - (self.wall_loss or 0)
        remaining = sent
        for place, share in zip(places, self.beam.shares, strict=True):
            shares[place], remaining = remaining - sent * share, sent * share
        return shares | {"beam delivered" if self.beam.window else "beam launched": remaining}

    def solution(self, metrics: dict[str, Any], warnings: list[str]) -> gyro.Solution:
        """Return the solution, with a solver's own further metrics and warnings."""
        *losses, (beam_name, delivered) = self.power_shares().items()
        before_cut = 1 if self.wall_loss is None else 2
        sinks = dict(losses[:before_cut]) | {STRAY: sum(share for _, share in losses[before_cut:])}
        wave = self._wave(delivered)
        return gyro.Solution(
            metrics=metrics | self.metrics,
            warnings=[*warnings, *self._warnings()],
            output=wave,
            power_sinks=in_watts(sinks if wave else sinks | {beam_name: delivered}, self.power),
            fields=self,
            as_built=self.layout,
        )

    def _wave(self, share: float) -> gyro.Wave | None:
        line, rays = self.layout.line, self.layout.incident
        if not line:
            return None
        last, window = self.beam.mirrors[-1], line.window
        image = [1, self.layout.y_sign, 1]
        as_built = attrs.evolve(last, points=last.points * image, moments=last.moments * image)
        beam = free_beam(
            as_built.current(rays.wavenumber),
            as_built.points.reshape(-1, 3),
            window.centre * image,
            Z,
            (window.radius, window.radius),
            is_round=True,
        )
        power = None if self.power is None else self.power * share
        return gyro.Wave(modes=beam, frequency=rays.frequency, power=power)

    def _warnings(self) -> Iterator[str]:
        beam = self.beam
        yield from incident_warnings(self.layout.wall.radius, self.modes)
        yield from layout_warnings(self.layout)
        yield from shape_warnings(self.layout)
        if beam.excess > self.tolerance:
            yield gyro.Alarm(
                f"One part takes {100 * beam.excess:.2g} % more of the power than is sent toward "
                "it, so the shares are held to what is sent, and are not to be trusted. Keep the "
                "mirrors apart, and the wall's slope and relief small."
            )
        elif self.error > self.tolerance:
            yield gyro.Alarm(
                f"The sampling did not converge: a share still changed by {self.error:.2g} at the "
                "last refinement that the limits on time and memory allow."
            )
        if beam.radiated < _MIN_RADIATED or beam.remainder > self.tolerance:
            yield gyro.Alarm(
                f"Only {100 * beam.radiated:.3g} % of the launched mode leaves the cut as waves "
                "that the model follows. The rest is counted as stray, but may return to the "
                "cavity. The model is poor near cutoff, for a steep relief, and for modes with "
                "n = 1, whose rays graze the wall."
            )
        if (self.wall_loss or 0) > _MAX_WALL_LOSS * self.launched:
            yield gyro.Alarm(
                "The wall takes over a tenth of the power. Its loss does not weaken the wave in "
                "this model, so wall_loss is too high. Check the conductivity; copper has 58 MS/m."
            )
        if not beam.far_fit_converged or (beam.window and not beam.window.fit_converged):
            yield gyro.Alarm(
                "The search for the best Gaussian beam did not converge, so gaussian_content or "
                "launcher_gaussian_content may be too low."
            )
        if not beam.window:
            yield gyro.Note("Without a `window` there are no mirrors, and no beam is handed on.")
        elif beam.shares[-1] < _MIN_THROUGH_WINDOW:
            yield gyro.Alarm(
                f"Only {100 * beam.shares[-1]:.3g} % of the launched mode reaches the window, and "
                "the window's Gaussian contents are of that part alone. Check that the layout "
                "suits this mode and frequency."
            )
        yield NOT_MEASURED
