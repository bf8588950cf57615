"""A collector's metrics, where the spent beam's power goes, and the warnings."""

from typing import Any

import gyro
from gyro.numerics import Converged
from gyro.units import format_quantity
from gyro_gun._collector.landing import Landing

_HIGH_LOAD = 1e7  # W/m²; a rule of thumb for water-cooled copper in continuous operation
_POWER_SLACK = 1.02  # a typed spent beam's rounded shares may overstate its power by this much
_ROUNDING = 1e-9
# The coils' field may differ from the spent beam's by this share, which moves its radius by half.
_FIELD_MISMATCH = 0.05
# Beyond `max_reflected`, this share of the current may turn back on its orbits without an alarm.
# Electrons at the very edge of reflection go either way.
_MARGINAL_SHARE = 1e-3
NO_DEPRESSION_CURE = (
    "The beam's charge or a rising field does so with no depression: check the current, the "
    "beam's radius and the coils"
)


def power_sinks(landing: Landing) -> dict[str, float]:
    """Return where the spent beam's power goes, in W. The entries sum to it."""
    beam, (energy, _, shares) = landing.layout.beam, landing.layout.electrons
    turned_back = ~landing.reflection.passes(landing.depression)
    reflected = beam.current * float(energy[turned_back] @ shares[turned_back])
    recovered, carried = float(landing.recovered.sum()), landing.ray_current * landing.energies
    rest = {
        "heats the collector": landing.heat[~landing.on_body].sum(),
        "heats the body": landing.heat[landing.on_body].sum(),
        "in electrons that escape": carried[landing.escaped].sum(),
        "in reflected electrons": carried[~landing.landed & ~landing.escaped].sum(),
    }
    # The rays sample the energies, so their sum is off by about one part in their number.
    scale = (beam.power - reflected - recovered) / (sum(rest.values()) or 1.0)
    sinks = {name: scale * float(power) for name, power in rest.items()}
    sinks["in reflected electrons"] += reflected
    return {"recovered by the depression": recovered, **sinks}


def metrics_of(landing: Landing) -> dict[str, Any]:
    """Return the metrics that follow from where the electrons go, Eq. (E22)."""
    beam, sinks = landing.layout.beam, power_sinks(landing)
    recovered = sinks["recovered by the depression"]
    net_power = beam.voltage * beam.current - recovered
    if beam.output_power > max(net_power, 0):
        raise gyro.SolverError(
            "the spent beam's output_power is more than the supplies give, once the depression has "
            "recovered its part. Correct it, or the electrons' energies: the two add up to no more "
            "than the voltage times the current"
        )
    return {
        "total_efficiency": beam.output_power and beam.output_power / net_power,
        "collector_efficiency": recovered / beam.power,
        "depression_voltage": landing.depression,
        "spent_power": beam.power,
        "recovered_power": recovered,
        "wall_power": sinks["heats the collector"] + sinks["heats the body"],
        "peak_wall_load": landing.peak_load,
        "strike_range": landing.strike_range,
        "reflected_current": landing.reflected_current,
        "body_current": landing.current(landing.on_body),
        "escaped_current": landing.current(landing.escaped),
    }


def _amperes(current: float) -> str:
    return format_quantity(current, "A", digits=3)


def warnings_of(result: Converged[Landing], max_reflected: float, tolerance: float) -> list[str]:
    """Return what would keep this collector from working, and the limits of the model."""
    landing = result.answer
    layout, beam = landing.layout, landing.layout.beam
    warnings: list[str] = []
    share = landing.reflected_current / beam.current
    foreseen = landing.reflection.reflected_share(landing.depression)
    if foreseen > max_reflected + _ROUNDING or share > max_reflected + _MARGINAL_SHARE:
        cure = "Lower the depression" if landing.depression else NO_DEPRESSION_CURE
        if foreseen <= max_reflected + _ROUNDING:
            cure = "Their orbits are not adiabatic, or the sweep mirrors them; lower the depression"
        warnings.append(
            gyro.Alarm(
                f"{_amperes(landing.reflected_current)}, {share:.1%} of the current, is reflected "
                f"toward the cavity, and max_reflected is {100 * max_reflected:g}%. {cure}."
            )
        )
    if beam.power + beam.output_power > _POWER_SLACK * beam.voltage * beam.current:
        warnings.append(
            gyro.Alarm(
                "The spent beam's electrons and its output_power add up to more than its voltage "
                "times its current, so the total efficiency is too high. Correct one of them."
            )
        )
    field = abs(float(layout.magnet.axial_field(beam.z)))
    if beam.magnetic_field and abs(field / beam.magnetic_field - 1) > _FIELD_MISMATCH:
        warnings.append(
            gyro.Alarm(
                f"The spent beam left a field of {format_quantity(beam.magnetic_field, 'T')}, and "
                f"these coils give {format_quantity(field, 'T')} there, so it follows the wrong "
                "field line. Give the cavity and the collector one magnet."
            )
        )
    if landing.on_body.any():
        first = format_quantity(landing.ends[landing.on_body, 0].min(), "m", digits=3)
        warnings.append(
            gyro.Alarm(
                f"{_amperes(landing.current(landing.on_body))} strikes the body or the gap, from "
                f"z = {first} on. Widen the wall there, or move the gap toward the cavity."
            )
        )
    if landing.escaped.any():
        warnings.append(
            gyro.Alarm(
                f"{_amperes(landing.current(landing.escaped))} escapes past the wall's end, and "
                "counts as not recovered. Lengthen the wall, or weaken the collector's coil."
            )
        )
    if landing.peak_load > _HIGH_LOAD:
        cure = "Widen the sweep" if layout.is_swept else "Sweep a coil with `swing`"
        warnings.append(
            f"The wall's load reaches {landing.peak_load / 1e7:.3g} kW/cm², and above about "
            f"{_HIGH_LOAD / 1e7:g} a collector can take only pulses. {cure}, or widen the wall."
        )
    if result.error > tolerance:
        warnings.append(
            gyro.Alarm(
                f"With the most rays the peak load or the strike moved by {result.error:.1%}, "
                f"against a tolerance of {100 * tolerance:g}%."
            )
        )
    if landing.depression:
        warnings.append(
            gyro.Note(
                "The total efficiency is an upper bound. It leaves out interaction after the "
                "cavity, secondary electrons, misalignment, and the harm that reflected electrons "
                "do; each of these lowers the depression at which a real tube runs."
            )
        )
    return warnings
