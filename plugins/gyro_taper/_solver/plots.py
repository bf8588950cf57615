"""The report's figures: the modes along the wall, at the output, and over the band."""

from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Mark, Plot
from gyro.numerics import Array, ComplexArray
from gyro_taper._scattering import ScatteringProblem, ScatteringSolution, vswr
from gyro_waveguide import Mode
from gyro_waveguide.constants import HERTZ_PER_WAVENUMBER
from gyro_waveguide.geometry import PlacedTwoPort

# The axes end at the floor. A backward wave is drawn only if its peak is well above that.
_FLOOR_DB, _LEAST_BACKWARD_DB = -60.0, -40.0
_MAX_CURVES, _MAX_BARS = 8, 16
# Nearer to cutoff than this β/k, a field has no meaningful split into two waves.
_LEAST_BETA = 0.05
_SHARE = "Share of the incident power"


def guide_figures(solved: ScatteringSolution, with_reflection: bool) -> Iterator[Figure]:
    """Return the figures of a solved guide."""
    problem, waves = solved.problem, solved.centre.answer
    yield from _along_wall(problem, solved.centre.level)
    for name, title, radius, amplitudes in (
        ("output_spectrum", "Modes at the output", problem.output_radius, waves.transmitted),
        ("reflected_spectrum", "Modes that return", problem.input_radius, waves.reflected),
    ):
        yield from _spectrum(name, title, problem.modes(problem.k, radius), amplitudes)
    if solved.band and solved.band.answer.curves.size:
        yield from _over_band(problem, solved.band.answer.curves, with_reflection)


def _decibels(amplitudes: ComplexArray) -> Array:
    return 20 * np.log10(np.maximum(np.abs(amplitudes), 1e-15))


def _waves_along(
    problem: ScatteringProblem, level: int
) -> tuple[dict[Mode, Curve], dict[Mode, Curve]]:
    """Return the curves, in dB, of each mode's forward wave and of its backward wave."""
    curves: tuple[dict[Mode, Curve], dict[Mode, Curve]] = {}, {}
    for discretisation in problem.discretisations(level):
        order, k = discretisation.order, problem.k
        z, radii, *waves = discretisation.waves_along(k, problem.incident_amplitudes(order, k))
        for by_mode, amplitudes in zip(curves, waves, strict=True):
            for mode, levels in zip(
                order.lowest(amplitudes.shape[1]), _decibels(amplitudes.T), strict=True
            ):
                levels[(mode.root / (k * radii)) ** 2 > 1 - _LEAST_BETA**2] = np.nan
                by_mode[mode] = Curve(str(mode), z, levels)
    return curves


def _along_wall(problem: ScatteringProblem, level: int) -> Iterator[Plot]:
    forward, backward = _waves_along(problem, level)
    windows = [Mark("window", x=c.start) for c in problem.chain if isinstance(c, PlacedTwoPort)]
    for direction, curves, least_peak in (
        ("Forward", forward, _FLOOR_DB),
        ("Backward", backward, _LEAST_BACKWARD_DB),
    ):
        peaks = {mode: np.fmax.reduce(curve.y, initial=-np.inf) for mode, curve in curves.items()}
        strongest = sorted(peaks, key=lambda mode: -peaks[mode])[:_MAX_CURVES]
        shown = [mode for mode in strongest if peaks[mode] > least_peak]
        if shown:
            yield Plot(
                name=f"{direction.lower()}_modes",
                title=f"{direction} waves along the wall",
                x=Axis("z", "m"),
                y=Axis(_SHARE, "dB", limits=(_FLOOR_DB, max(peaks[shown[0]], 0) + 3)),
                curves=[curves[mode] for mode in shown],
                marks=windows,
                caption="The strongest modes, each where it propagates. A trapped mode can "
                "carry more than the incident power.",
            )


def _spectrum(name: str, title: str, modes: list[Mode], amplitudes: ComplexArray) -> Iterator[Bars]:
    levels = _decibels(amplitudes)
    strongest = [i for i in np.argsort(-levels)[:_MAX_BARS] if levels[i] > _FLOOR_DB]
    shown = sorted(strongest, key=lambda index: modes[index])
    if shown:
        yield Bars(
            name=name,
            title=title,
            axis=Axis(_SHARE, "dB", limits=(_FLOOR_DB, 0.0)),
            labels=[str(modes[index]) for index in shown],
            values=levels[shown],
            caption=f"The strongest modes above {_FLOOR_DB:g} dB.".replace("-", "−"),
        )


def _over_band(problem: ScatteringProblem, curves: Array, with_reflection: bool) -> Iterator[Plot]:
    k, purity, reflected = curves
    plots = [("purity_band", f"Purity of {problem.main}", purity)]
    if with_reflection:
        plots.append(("vswr_band", "VSWR", np.array([vswr(r) for r in reflected], float)))
    for name, label, values in plots:
        yield Plot(
            name=name,
            title=f"{label} over the band",
            x=Axis("Frequency", "Hz"),
            y=Axis(label),
            curves=[Curve(label, k * HERTZ_PER_WAVENUMBER, values)],
            compare=True,
            caption="A narrow spike is the resonance of a trapped mode.",
        )
