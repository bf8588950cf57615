"""Warnings that a beam or a wall leaves the range of the model in docs/theory/beam.md.

They hold for any steady field, whether the tube oscillates or is driven.
"""

import math
from collections.abc import Iterator

import gyro
from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._orbits import SERIES_TERMS
from gyro_beam._steady import Circuit, CircuitInteraction, depression, radius_ratio
from gyro_waveguide.coupled import steepest_slope, stretches

# The limits past which a warning is given. All are empirical.
_MAX_REFLECTED_SHARE = 1e-3  # of the beam current
_MAX_SERIES_ERROR = 5e-3  # of the force on an electron
_STEEPEST_COUPLED = 30  # degrees of wall, with coupled modes
_STEEPEST_SINGLE = 7.5  # and with one mode


def beam_warnings(interaction: CircuitInteraction, field: SteadyField | None) -> Iterator[str]:
    """Warn of space charge, of electrons that turn back, and of orbits that are too wide."""
    inputs, cavity = interaction.inputs, interaction.cavity
    voltage_drop = depression(inputs, cavity, inputs.beam.current)
    yield from inputs.beam.space_charge_warnings(radius_ratio(inputs, cavity), voltage_drop)
    yield from interaction.velocity_classes(inputs.beam.current).warnings()
    if field and (reflected := field.spent.reflected_share) > _MAX_REFLECTED_SHARE:
        yield gyro.Alarm(
            f"{reflected:.1%} of the electrons come to a halt and would turn back, which "
            "is not modelled. Lower the pitch factor, the spread, or the rise of the field."
        )
    if (error := _series_error(interaction, voltage_drop)) > _MAX_SERIES_ERROR:
        yield gyro.Alarm(
            "The orbits are so wide against the wavelength that the force on them is off "
            f"by about {error:.1%}. Lower the harmonic or the voltage, or "
            "check that the field suits the frequency."
        )


def _series_error(interaction: CircuitInteraction, voltage_drop: float) -> float:
    """Return the first term that the series of J_s' leaves out, over its leading term."""
    inputs, cavity = interaction.inputs, interaction.cavity
    p_perp, _ = inputs.beam.momenta(voltage_drop)
    peak_z, _ = cavity.peak
    larmor_radius = p_perp / float(inputs.magnet.wavenumber(peak_z))
    s, q = inputs.harmonic, SERIES_TERMS
    term = (cavity.centre * larmor_radius / 2) ** (2 * q) * (s + 2 * q) / s
    return term / (math.factorial(q) * math.perm(s + q, q))


def steepness_warnings(circuit: Circuit, cross_check: str) -> list[str]:
    """Warn of a wall that is too steep for its modes. `cross_check` says how to test for that."""
    angle = math.degrees(math.atan(max(map(steepest_slope, stretches(circuit.wall)))))
    steep = f"The wall is as steep as {angle:.3g}°"
    if circuit.basis.size == 1 and angle > _STEEPEST_SINGLE:
        cure = "Make it gentler" if circuit.wall.insert else "Use coupling: multi-mode"
        return [gyro.Alarm(f"{steep}, which converts modes. {cure}.")]
    if angle > _STEEPEST_COUPLED:
        too_few = f"Past {_STEEPEST_COUPLED}° the modes that are kept may be too few"
        return [f"{steep}. {too_few}: {cross_check}."]
    return []
