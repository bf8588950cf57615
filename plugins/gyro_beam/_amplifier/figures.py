"""Plots of an amplifier: gain over frequency, output over drive, and the power along z."""

import contextlib
from collections.abc import Iterator

import numpy as np

from gyro.figures import Axis, Curve, Figure, Mark, Plot, Table
from gyro_beam._amplifier.amplification import Amplification
from gyro_beam._amplifier.self_excitation import SelfExcitation
from gyro_beam._amplifier.small_signal import BAND_EDGE, GainCurve
from gyro_beam._field import NotConverged
from gyro_beam._operating_point import field_figures

_MODES_SHOWN = 4
_GAIN_RANGE = 60  # dB shown under the peak
_OVERDRIVE = 2.5  # the transfer curve is shown up to this many times the saturating drive
_LEAST_POWER_SHOWN = 1e-3  # of the lower of the drive and the output


def figures_of(
    excitation: SelfExcitation, amplification: Amplification | None, band: GainCurve | None
) -> Iterator[Figure]:
    """Yield the figures. A tube that oscillates has only its thresholds to show."""
    if amplification:
        if band:
            yield _gain_over_frequency(amplification, band)
        yield _output_over_drive(amplification)
        yield _power_along_z(amplification)
        yield from field_figures(amplification.field)
    yield from _thresholds(excitation)


def _gain_over_frequency(amplification: Amplification, band: GainCurve) -> Plot:
    top = float(band.gains.max())
    driven = [amplification.field.frequency], [amplification.metrics["gain"]]
    shown = np.where(band.gains > top - _GAIN_RANGE, band.gains, np.nan)
    return Plot(
        name="gain_over_frequency",
        title="Gain against frequency",
        x=Axis("Frequency", "Hz"),
        y=Axis("Gain", "dB"),
        curves=[Curve("Small signal", band.frequencies, shown), Curve("Driven", *driven, "points")],
        marks=[Mark(f"{BAND_EDGE:g} dB under the peak", y=band.edge_gain)],
        compare=True,
        prominent=True,
        caption="A ripple comes from reflections at the tapers and at the edges of the loss.",
    )


def _output_over_drive(amplification: Amplification) -> Plot:
    transfer, saturated = amplification.transfer, amplification.saturation
    if saturated:
        with contextlib.suppress(NotConverged):  # the curve then ends sooner
            transfer.profile(_OVERDRIVE * saturated.drive)
    drives = np.array(sorted(transfer.profiles))
    outputs = np.array([transfer.output(drive) for drive in drives.tolist()])
    linear = drives * 10 ** (amplification.small_signal.gain / 10)
    driven = [amplification.drive], [amplification.field.output_power]
    return Plot(
        name="output_over_drive",
        title="Output against drive",
        x=Axis("Drive", "W", log=True),
        y=Axis("Output", "W", log=True),
        curves=[
            Curve("Output", drives, outputs),
            Curve(
                "Small-signal gain",
                drives,
                np.where(linear < _OVERDRIVE * outputs.max(), linear, np.nan),
                "dashed",
            ),
            Curve("Driven", *driven, "points"),
        ],
        marks=[Mark("Saturation", y=saturated.output)] if saturated else [],
        compare=True,
        caption="The curve is the coarsest grid's, so it may miss the refined point a little.",
    )


def _power_along_z(amplification: Amplification) -> Plot:
    field = amplification.field
    equations = field.interaction.equations
    least = _LEAST_POWER_SHOWN * min(amplification.drive, field.output_power)
    powers = {
        "Net power toward the output": equations.flux(field.y).sum(axis=1),
        "Lost in the wall so far": np.append(0, equations.wall_loss(field.k, field.y).cumsum()),
    }
    return Plot(
        name="power_along_z",
        title="Power along the wall",
        x=Axis("z", "m"),
        y=Axis("Power", "W", log=True),
        curves=[
            Curve(label, equations.grid.z, np.where(power > least, power, np.nan))
            for label, power in powers.items()
            if (power > least).any()
        ],
        marks=[Mark("Drive", y=amplification.drive)],
        compare=True,
        caption="A gap in the net power is where more of it flows back than forward.",
    )


def _thresholds(excitation: SelfExcitation) -> Iterator[Figure]:
    """Yield the thresholds, and their fields, which show where more loss would act."""
    if not (found := excitation.thresholds):
        return
    yield Table(
        name="thresholds",
        title="Oscillation without drive",
        columns=[Axis("Mode"), Axis("Frequency", "Hz"), Axis("Start current", "A")],
        rows=[[str(each.family), each.frequency, each.current] for each in found],
        caption="The working mode, and the rivals that start, or else the nearest.",
    )
    profiles = {str(each.family): excitation.search.profile(each) for each in found[:_MODES_SHOWN]}
    yield Plot(
        name="threshold_fields",
        title="Fields at the thresholds",
        x=Axis("z", "m"),
        y=Axis("|V| over its peak"),
        curves=[Curve(name, z, abs(y[:, 0])) for name, (z, y) in profiles.items()],
        caption="Loss raises a threshold most where its field is strong.",
    )
