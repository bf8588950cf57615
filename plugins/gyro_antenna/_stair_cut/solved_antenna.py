"""The result of `physical-optics`: its power balance, its warnings, and fields for the report."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

import gyro
from gyro.numerics import ComplexArray
from gyro_antenna._beam_quality import FieldPlane, MeasuringPlane
from gyro_antenna._incident_modes import OTHER_MODES, in_watts
from gyro_antenna._mirrors import IlluminatedMirror
from gyro_antenna._radiation import ELECTRIC, intensity, length_text
from gyro_antenna._stair_cut.design_rules import Design
from gyro_antenna._stair_cut.launcher import Launcher
from gyro_antenna._stair_cut.propagation import OutputBeam, illuminate_mirrors
from gyro_antenna._stair_cut.sampling import full_sampling

# The thresholds of the warnings. All are empirical.
# A peak beyond this share of the searched half width lies at the edge of the search.
_EDGE_OF_BEAM = 0.999
# A brightest point with less than this share of the measuring plane's peak is on a side lobe.
_MAIN_LOBE_LEVEL = 0.95
# The shortest visor, over its optical length, for which the launcher's model has been tested.
_MIN_RELATIVE_VISOR = 0.6
# The range of watts that the unscaled currents of a one-watt mode may radiate.
_MIN_RADIATED, _MAX_RADIATED = 0.8, 1.2
# The least power that a mirror may take, as a share of that which is sent toward it.
_MIN_INTERCEPTED = 0.1


@attrs.frozen(kw_only=True, eq=False)
class SolvedAntenna:
    """An antenna with its converged beam, which is that of one watt launched.

    Of the `guide_power` in watts, the launched mode carries the share `launched_share`.
    """

    design: Design
    launcher: Launcher
    plane: MeasuringPlane
    beam: OutputBeam
    sampling_error: float
    launched_share: float
    guide_power: float
    _plane_fields: dict[FieldPlane, ComplexArray] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def _window_cuts_mirror(self) -> bool:
        return self.beam.spot.window_intersects(self.plane, self.beam.mirrors[-1].surface)

    def mirror_shares(self) -> list[float]:
        """Return the share of the incident power on each mirror, at most what is sent toward it."""
        fluxes = [1.0, *(max(0.0, mirror.incident_power) for mirror in self.beam.mirrors)]
        return (self.launched_share * np.minimum.accumulate(fluxes)[1:]).tolist()

    def power_shares(self) -> dict[str, float]:
        """Return where the incident power goes. The shares are never negative, and sum to 1."""
        shares, remaining = {OTHER_MODES: 1 - self.launched_share}, self.launched_share
        for mirror, intercepted in zip(self.beam.mirrors, self.mirror_shares(), strict=True):
            shares[f"spill-over at the {mirror.surface.name}"] = remaining - intercepted
            remaining = intercepted
        return shares | {"beam delivered": remaining}

    def wave_and_sinks(
        self, frequency: float, power: float | None
    ) -> tuple[gyro.Wave | None, dict[str, float]]:
        """Return the beam through the measuring window, and the watts that go elsewhere.

        A window that cuts the last mirror holds no beam that a later stage could take.
        """
        shares, spot, last = self.power_shares(), self.beam.spot, self.beam.mirrors[-1]
        if self._window_cuts_mirror:
            return None, in_watts(shares, power)
        delivered = shares.pop("beam delivered")
        through = min(self.launched_share * spot.window_power, delivered)
        shares["side lobes outside the measuring window"] = delivered - through
        wave = gyro.Wave(
            modes=spot.handed_on(last, self.plane),
            frequency=frequency,
            power=None if power is None else power * through,
        )
        return wave, in_watts(shares, power)

    def warnings(self, accuracy: float) -> Iterator[str]:
        """Say where the metrics cannot be trusted."""
        yield from self._measurement_warnings(accuracy)
        yield from self._model_warnings(accuracy)

    def _measurement_warnings(self, accuracy: float) -> Iterator[str]:
        spot, brightest_point = self.beam.spot, self.beam.brightest_point
        last = self.beam.mirrors[-1]
        if self._window_cuts_mirror:
            yield gyro.Alarm(
                f"The measuring window cuts the {last.surface.name}, so polarization_purity and "
                "gaussian_content include fields on and behind the metal. Measure further from it."
            )
        if abs(spot.peak_u) > _EDGE_OF_BEAM * self.plane.beam_half_width:
            yield gyro.Alarm(
                "The intensity is highest at the edge of the beam, so the metrics are not those "
                "of a spot. Check that the mirrors catch the beam, or measure nearer to the focus."
            )
        if brightest_point is None and self.design.rules.focus is not None:
            yield (
                f"The intensity rises all the way from the focus to the {last.surface.name}, so "
                "there is no brightest_point. The mirror is too few wavelengths wide to focus so "
                "far away."
            )
        elif brightest_point is not None:
            local_peak = intensity(last.current.e_y_in_symmetry_plane(brightest_point))
            if local_peak < _MAIN_LOBE_LEVEL * spot.peak_intensity:
                yield (
                    "The focus of the rays lies on a side lobe, so brightest_point is only a "
                    f"local peak, with {100 * local_peak / spot.peak_intensity:.0f} % of the "
                    "measuring plane's peak intensity. See the map of the beam in the report."
                )
        if not spot.fit_converged:
            yield gyro.Alarm(
                "The search for the best Gaussian beam did not converge, so gaussian_content may "
                "be too low. Measure where the beam has one clear peak."
            )
        if self.sampling_error > accuracy:
            yield gyro.Alarm(
                "The sampling did not converge: a metric still changed by "
                f"{100 * self.sampling_error:.2f} % at the last refinement. Keep the mirrors and "
                "the measuring plane a few wavelengths apart, and measure where the beam has one "
                "clear peak."
            )

    def _model_warnings(self, accuracy: float) -> Iterator[str]:
        guide, radiated = self.design.guide, self.launcher.radiated_power
        if guide.visor_length < _MIN_RELATIVE_VISOR * guide.optical_visor_length * (1 - 1e-9):
            yield (
                f"The visor is under {_MIN_RELATIVE_VISOR} of its optical length, where the "
                "launcher's model is untested. Lengthen it to "
                f"{length_text(guide.optical_visor_length)} or more."
            )
        elif not _MIN_RADIATED < radiated < _MAX_RADIATED:
            yield gyro.Alarm(
                f"The launcher's currents radiate {radiated:.2f} times the guide's power before "
                "they are scaled, so its model is poor here. Choose a radius that gives a "
                "beam_angle between 15 and 65 deg."
            )
        sent = 1.0
        for mirror in self.beam.mirrors:
            name, intercepted = mirror.surface.name, mirror.incident_power
            if min(mirror.surface.extent) < 2 * guide.wavelength:
                yield gyro.Alarm(
                    f"The {name} is under two wavelengths across, where physical optics "
                    "misses the currents at its edges. Make it larger."
                )
            if not _MIN_INTERCEPTED * sent < intercepted < (1 + accuracy) * sent:
                yield gyro.Alarm(
                    f"The {name} takes {100 * intercepted:.4g} % of the launched power, of "
                    f"{100 * sent:.4g} % sent toward it, so stray fields that the model leaves "
                    "out may outweigh its beam. Check where it stands in the layout."
                )
            sent = intercepted

    @functools.cached_property
    def fully_sampled_mirrors(self) -> list[IlluminatedMirror]:
        """The mirrors' currents, sampled finely enough for the field outside the beam too."""
        return illuminate_mirrors(self.design, self.launcher, full_sampling(self.design))

    def field_on(self, plane: FieldPlane) -> ComplexArray:
        """Return the last mirror's E in V/m on a plane's grid, or NaN next to the mirror."""
        if plane not in self._plane_fields:
            mirror, grid = self.fully_sampled_mirrors[-1], plane.grid()
            field = mirror.current.fields(grid)[..., ELECTRIC, :]
            field[mirror.is_near(grid)] = np.nan
            self._plane_fields[plane] = field * math.sqrt(self.guide_power * self.launched_share)
        return self._plane_fields[plane]
