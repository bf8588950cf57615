"""`gyro new tube`: checks the wish, has it designed, and writes the spec with its reasons."""

from collections.abc import Callable

import gyro
from gyro_tube._design.designer import Design, Designer
from gyro_tube._design.tube import transmission
from gyro_tube._specs import comment, shown
from gyro_tube._wish import Wish, usual_voltage
from gyro_waveguide import CircularModes, Mode

# Well beyond the tubes for which the rules were made; these catch a wrong unit.
_RANGES = {
    "--frequency": ("Hz", 5e9, 400e9),
    "--power": ("W", 1e3, 3e6),
    "--voltage": ("V", 10e3, 150e3),
}
_HARMONICS = (1, 2, 3)


def _within_range(option: str, value: float) -> float:
    unit, least, most = _RANGES[option]
    if not least <= value <= most:
        raise gyro.InputError(
            f"whole tubes are designed from {shown(least, unit)} to {shown(most, unit)}, and this "
            f"is {shown(value, unit)}. Beyond that, start from `gyro new cavity`",
            option,
        )
    return value


def _working_mode(text: str) -> Mode:
    try:
        modes = CircularModes(content=text)  # type: ignore[arg-type]
    except gyro.InputError as error:
        raise gyro.InputError(error.faults[0].message, "--mode") from None
    if doubt := modes.file_reading:
        raise gyro.InputError(doubt.guesses[0], "--mode")
    if modes.main.family != "TE" or modes.axial_index not in (None, 1):
        raise gyro.InputError("give a TE mode with two indices, such as TE22,6", "--mode")
    return modes.main


def _heading(design: Design) -> str:
    tube, stages = design.tube, design.stages
    wish, mode, steady = tube.wish, tube.point.cavity.mode, stages["beam"]
    delivered = steady["output_power"] * transmission(stages)
    supplied = steady["output_power"] / stages["collector"]["total_efficiency"]
    way = "sideways as a Gaussian beam" if tube.layout.launcher else f"along the axis as {mode}"
    choice = (
        f"{mode} was asked for."
        if wish.mode
        else f"{mode} has the least competition of the modes that keep to the limit on wall load, "
        "that this current drives well, and that passed the checks."
    )
    paragraphs = [
        f"A whole gyrotron from `gyro new tube`. A beam of {shown(wish.voltage, 'V')} and "
        f"{shown(tube.beam.current, 'A')} gives {shown(steady['output_power'], 'W')} in the "
        f"cavity, an efficiency of {steady['efficiency']:.1%}. Of that, {shown(delivered, 'W')} "
        f"leaves the window, {way}. With the depressed collector, that is at most "
        f"{delivered / supplied:.0%} of what the supplies give.",
        f"{choice} The start current is {steady['start_current'] / tube.beam.current:.2g} times "
        "the beam's. A lower field may be more efficient, but lies nearer to where the mode is "
        "lost.",
        *(f"Dropped on the way: {failure}." for failure in design.failures),
    ]
    return "\n#\n".join(comment(text, indent=0) for text in paragraphs)


def _spec(design: Design) -> str:
    tube, wish = design.tube, design.tube.wish
    share = transmission(design.stages)
    name = f"{shown(wish.frequency, 'Hz', 6)}, {shown(wish.power, 'W')} gyrotron"
    requirements = [limit.requirement() for limit in tube.limits(wish.power / share)]
    why = comment(
        f"{share:.1%} of the cavity's power leaves the window, so the least powers here stand for "
        f"{shown(wish.power, 'W')} there. The other limits are those usual in continuous operation."
    )
    stages = tube.stages()
    for stage, study in tube.tolerances(wish.power / share).items():
        stages[stage] += f"\n{study}"
    sections = [
        f"{_heading(design)}\nname: {name} in {tube.point.cavity.mode}",
        tube.point.parameters,
        "stages:\n" + "\n\n".join(stages.values()),
        "\n    ".join(
            [f"objective:\n{why}\n  require:", "stages.start_up.reached: true", *requirements]
        ),
    ]
    return "\n\n".join(sections) + "\n"


def starting_spec(
    frequency: float,
    power: float,
    voltage: float | None = None,
    mode: str | None = None,
    harmonic: int = 1,
    *,
    tell: Callable[[str], None] = lambda line: None,
) -> str:
    """Return the commented spec of a tube that gives this power at its window. Units are SI.

    `tell` is given a line as each step starts, and one for each result. If no design keeps to the
    limits, a SolverError says which one is in the way.
    """
    if harmonic not in _HARMONICS:
        raise gyro.InputError(f"must be from 1 to {_HARMONICS[-1]}", "--harmonic")
    if voltage is None:
        voltage = usual_voltage(_within_range("--power", power), harmonic)
    wish = Wish(
        frequency=_within_range("--frequency", frequency),
        power=_within_range("--power", power),
        voltage=_within_range("--voltage", voltage),
        mode=None if mode is None else _working_mode(mode),
        harmonic=harmonic,
    )
    return _spec(Designer(wish, tell).design())
