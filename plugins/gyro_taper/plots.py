"""The report's figures: the modes along the wall, at the output, and over the band."""

from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Bars, Curve, Figure, Mark, Plot
from gyro.numerics import Array, ComplexArray
from gyro_taper.guide_solver import Outcome
from gyro_taper.problem import WAVENUMBER_PER_HZ, Problem, vswr
from gyro_waveguide import Mode
from gyro_waveguide.geometry import Placed

_FLOOR_DB = -60.0
_MOST_CURVES, _MOST_BARS = 8, 16
# Nearer to cutoff than this β/k, a field has no meaningful split into two waves.
_LEAST_BETA = 0.05
_SHARE = "Share of the incident power"


def guide_figures(outcome: Outcome, with_reflection: bool) -> Iterator[Figure]:
    """Return the figures of a solved guide."""
    problem, waves = outcome.problem, outcome.centre.answer
    yield from _along_wall(problem, outcome.centre.level)
    for name, title, radius, amplitudes in (
        ("output_spectrum", "Modes at the output", problem.output_radius, waves.transmitted),
        ("reflected_spectrum", "Modes that return", problem.input_radius, waves.reflected),
    ):
        yield from _spectrum(name, title, problem.modes(problem.k, radius), amplitudes)
    if outcome.band and outcome.band.answer.curves.size:
        yield from _over_band(problem, outcome.band.answer.curves, with_reflection)


def _decibels(amplitudes: ComplexArray) -> Array:
    return 20 * np.log10(np.maximum(np.abs(amplitudes), 1e-15))


def _traces(problem: Problem, level: int) -> dict[Mode, Array]:
    """Return rows of z, and of each mode's forward and backward wave in dB."""
    traces: dict[Mode, Array] = {}
    for model in problem.models(level):
        stations = model.trace(problem.k, problem.feed(model.order, problem.k))
        modes = model.order.lowest(max(len(station.forward) for station in stations))
        levels = np.full((len(modes), 3, len(stations)), np.nan)
        for column, station in enumerate(stations):
            levels[:, 0, column] = station.z
            levels[: len(station.forward), 1, column] = _decibels(station.forward)
            levels[: len(station.forward), 2, column] = _decibels(station.backward)
        ka = problem.k * np.array([station.radius for station in stations])
        for mode, rows in zip(modes, levels, strict=True):
            rows[1:, (mode.root / ka) ** 2 > 1 - _LEAST_BETA**2] = np.nan
            traces[mode] = rows
    return traces


def _along_wall(problem: Problem, level: int) -> Iterator[Plot]:
    traces = _traces(problem, level)
    windows = [Mark("window", x=p.start) for p in problem.route if isinstance(p, Placed)]
    for row, direction in ((1, "Forward"), (2, "Backward")):
        peaks = {mode: np.fmax.reduce(rows[row], initial=-np.inf) for mode, rows in traces.items()}
        strongest = sorted(peaks, key=lambda mode: -peaks[mode])[:_MOST_CURVES]
        shown = [mode for mode in strongest if peaks[mode] > _FLOOR_DB + 20 * (row - 1)]
        if shown:
            yield Plot(
                name=f"{direction.lower()}_modes",
                title=f"{direction} waves along the wall",
                x=Axis("z", "m"),
                y=Axis(_SHARE, "dB", limits=(_FLOOR_DB, max(peaks[shown[0]], 0) + 3)),
                curves=[Curve(str(mode), traces[mode][0], traces[mode][row]) for mode in shown],
                marks=windows,
                caption="The strongest modes, each where it propagates. A trapped mode can "
                "carry more than the incident power.",
            )


def _spectrum(name: str, title: str, modes: list[Mode], amplitudes: ComplexArray) -> Iterator[Bars]:
    levels = _decibels(amplitudes)
    strongest = [i for i in np.argsort(-levels)[:_MOST_BARS] if levels[i] > _FLOOR_DB]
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


def _over_band(problem: Problem, curves: Array, with_reflection: bool) -> Iterator[Plot]:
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
            curves=[Curve(label, k / WAVENUMBER_PER_HZ, values)],
            compare=True,
            caption="A narrow spike is the resonance of a trapped mode.",
        )
