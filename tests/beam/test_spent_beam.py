"""The beam that kedr hands on, against the conservation of energy and of the magnetic moment."""

import attrs
import numpy as np
import pytest
from pytest import approx
from support.tubes import HARD_140, RISING_FIELD

import gyro
from gyro_electrons import SpentBeam
from gyro_waveguide.constants import ELECTRON_REST_VOLTAGE

DEPRESSED = RISING_FIELD.with_keys(voltage_depression=True, coupling="single-mode").with_beam(
    velocity_spread=0.03
)


def transverse_momenta(beam):
    energy, pitch_factor, _ = np.array(beam.electrons).T
    momentum = np.sqrt((1 + energy / ELECTRON_REST_VOLTAGE) ** 2 - 1)
    return momentum * pitch_factor / np.hypot(1, pitch_factor)


@pytest.mark.parametrize("tube", [HARD_140, DEPRESSED], ids=["plain", "depressed"])
def test_the_spent_beam_and_the_field_share_the_beams_power(tube):
    solution = tube.solve()
    spent, metrics = solution.outputs["spent_beam"], solution.metrics
    in_field = metrics["output_power"] + metrics["ohmic_power"] + metrics["leak_power"]
    assert in_field > 0.1 * tube.solver.beam.power
    assert spent.power + in_field == approx(tube.solver.beam.power, rel=1e-4)
    assert spent.output_power == metrics["output_power"]
    electrons = solution.fields.field.spent
    assert transverse_momenta(spent) == approx(
        abs(electrons.transverse)[electrons.weights > 0], abs=1e-4
    )


def test_without_an_oscillation_the_beam_leaves_adiabatically():
    tube = DEPRESSED.with_beam(current=0.2)
    beam, spent = tube.solver.beam, tube.solve().outputs["spent_beam"]
    compression = 3.6 / 3.52
    assert (spent.output_power, spent.z, spent.power) == approx((0, 0.045, beam.power))
    assert spent.radius == approx(beam.radius / compression**0.5)
    mean = np.array(spent.electrons)[:, 2] @ transverse_momenta(spent)
    assert mean == approx(beam.momenta()[0] * compression**0.5, rel=1e-3)


def test_a_spent_beam_is_written_with_units_and_checked():
    rows = [["30 kV", 0.5, "40 %"], ["80 kV", 1.5, "60 %"]]
    keys = {"voltage": "96 kV", "current": "40 A", "output_power": "1 MW", "z": 0, "radius": 0.01}
    spent = SpentBeam(**keys, electrons=rows)
    assert spent.power == approx(40 * 60e3)
    assert attrs.evolve(spent, electrons=np.array(spent.electrons)) == spent
    with pytest.raises(gyro.InputError, match=r"electrons: the shares sum to 0\.4"):
        SpentBeam(**keys, electrons=rows[:1])
    with pytest.raises(gyro.InputError, match=r"electrons\[0\]\[0\]: must be above 0"):
        SpentBeam(**keys, electrons=np.array([[-1.0, 1, 1]]))
