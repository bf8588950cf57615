"""The electrons at the wall's last point, in the form in which a later stage takes them.

Momenta are in units of m_e c. The equations are those of docs/theory/beam.md.
"""

from typing import Any

import numpy as np

from gyro_beam._operating_point.steady_field import SteadyField
from gyro_beam._steady import CircuitInteraction
from gyro_electrons import SpentBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE


def spent_beam(
    interaction: CircuitInteraction, field: SteadyField | None, output_power: float
) -> SpentBeam:
    """Return the beam that has crossed a steady field, or else the empty cavity."""
    inputs, z = interaction.inputs, interaction.equations.grid.z
    classes = interaction.velocity_classes(inputs.beam.current)
    if field is None:
        p_perp = classes.transverse * np.sqrt(inputs.magnet.compression(z[-1], z[0]))
        gamma = np.full_like(p_perp, classes.gamma)
        pz_squared, shares = gamma**2 - 1 - p_perp**2, classes.weights
    else:
        spent = field.spent
        p_perp, gamma = np.abs(spent.transverse), spent.gamma
        pz_squared, shares = spent.axial**2, spent.weights

    # At the body's potential an electron has regained the voltage depression, as axial motion.
    energy = inputs.beam.voltage - ELECTRON_REST_VOLTAGE * (classes.gamma - gamma)
    gamma_at_body = 1 + energy / ELECTRON_REST_VOLTAGE
    pitch_factor = p_perp / np.sqrt(pz_squared + gamma_at_body**2 - gamma**2)
    rows: Any = np.column_stack([energy, pitch_factor, shares])[shares > 0]  # the key converts it
    return SpentBeam(
        voltage=inputs.beam.voltage,
        current=inputs.beam.current,
        output_power=output_power,
        z=z[-1],
        radius=float(inputs.beam_radius(interaction.cavity.wall, z[-1])),
        thickness=inputs.beam.thickness / float(np.sqrt(inputs.magnet.compression(z[-1], z[0]))),
        magnetic_field=float(inputs.magnet.field(z[-1])),
        electrons=rows,
    )
