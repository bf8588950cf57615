"""The plots of a start-up."""

from collections.abc import Iterator

import numpy as np

import gyro
from gyro.figures import Axis, Curve, Plot
from gyro_beam._transient import rivals
from gyro_beam._transient.field_kernel import OUTPUT_POWER
from gyro_beam._transient.outcome import Outcome, losses

_MOST_FAMILIES = 8
_PLOTTED_VOLTAGES = 21
_PLOTTED_CURRENTS = 3  # times the beam's
_SPECTRUM_RANGE = 1e-8  # of its highest line

_VOLTAGE, _TIME = Axis("Beam voltage", "V"), Axis("Time", "s")


def start_up_figures(outcome: Outcome) -> Iterator[Plot]:
    """Yield the powers against time and voltage, the spectrum, and the start currents."""
    times, voltages, records = outcome.stretches
    power = outcome.by_family(losses(records))
    by_peak = np.argsort(-power.max(axis=0)).tolist()
    shown = list(dict.fromkeys([0, *by_peak]))[:_MOST_FAMILIES]
    labels = {family: str(outcome.family(family).family) for family in shown}
    caption = "Each family's output, leak toward the gun and wall loss together."
    if len(by_peak) > len(shown):
        caption += f" These are the strongest {len(shown)} of {len(by_peak)}."

    def curves(x: np.ndarray) -> list[Curve]:
        return [Curve(labels[f], x, power[:, f], "line") for f in shown]

    top = float(power.max())
    yield Plot(
        name="power_in_time",
        title="Power of each mode against time",
        x=_TIME,
        y=Axis("Power", "W", log=top > 0, limits=(1e-5 * top, 2 * top) if top > 0 else None),
        curves=curves(times),
        prominent=True,
        caption=caption + " The floor under the weak ones is the beam's noise.",
    )
    if np.ptp(voltages) > 0:
        yield Plot(
            name="power_over_voltage",
            title="Power of each mode against voltage",
            x=_VOLTAGE,
            y=Axis("Power", "W"),
            curves=curves(voltages),
            caption="Where the ramp rises and falls, two branches show hysteresis.",
        )
        yield _start_currents(outcome, shown)
    yield _spectrum(outcome, labels)
    history = outcome.history
    ramp = Curve("Voltage", history.times, history.voltages)
    yield Plot(name="voltage_ramp", title="The ramp", x=_TIME, y=_VOLTAGE, curves=[ramp])


def _spectrum(outcome: Outcome, labels: dict[int, str]) -> Plot:
    history = outcome.history
    count = len(history.outgoing)
    # Within a quarter turn per step of its carrier an envelope is a fair picture of the field.
    offsets = np.fft.fftshift(np.fft.fftfreq(count, history.time_step))
    near = np.abs(offsets) * history.time_step <= 0.25
    windowed = history.outgoing * np.blackman(count)[:, None]
    spectra = np.abs(np.fft.fftshift(np.fft.fft(windowed, axis=0), axes=0)) ** 2
    # Scale each envelope's lines so that they sum to its output power.
    output = np.maximum(outcome.final[OUTPUT_POWER], 0)
    spectra *= output / np.maximum(spectra.sum(axis=0), 1e-300)
    top = float(spectra.max())
    return Plot(
        name="spectrum",
        title="Spectrum of the output at the end",
        x=Axis("Frequency", "Hz"),
        y=Axis("Power in a line", "W", top > 0, (_SPECTRUM_RANGE * top, 3 * top) if top else None),
        curves=[
            Curve(label, history.envelopes[i].frequency + offsets[near], spectra[near, i], "thin")
            for family, label in labels.items()
            for i in outcome.members[family]
        ],
        caption="The width of a line is that of the window, not the tube's.",
    )


def _start_currents(outcome: Outcome, shown: list[int]) -> Plot:
    gyro.run_context().progress("Finding the start currents for the report")
    tube, (_, passed, _) = outcome.tube, outcome.stretches
    current, families = tube.inputs.beam.current, [outcome.family(f).family for f in shown]
    voltages = np.linspace(passed.min(), passed.max(), _PLOTTED_VOLTAGES).tolist()
    found = rivals.thresholds_at(tube, voltages, _PLOTTED_CURRENTS * current, families)
    curves = []
    for family in families:
        lowest = [next((t.current for t in own if t.family == family), np.nan) for own in found]
        curves.append(Curve(str(family), voltages, lowest))
    for leader, lead in outcome.leads:
        path = passed[lead][:: max(len(passed) // 60, 1)]
        label = str(outcome.family(leader).family)
        curves.append(Curve(label, path, tube.gun.at(path).current, "points"))
    curves.append(Curve("The ramp", voltages, tube.gun.at(voltages).current, "dashed"))
    return Plot(
        name="ramp_over_start_currents",
        title="The ramp's path over the start currents",
        x=_VOLTAGE,
        y=Axis("Current", "A", log=True),
        curves=curves,
        caption="A mode can start where its curve is under the ramp. The dots show which one "
        "leads. Each curve is the lowest of a family's axial modes, alone in the beam and with "
        "no load.",
    )
