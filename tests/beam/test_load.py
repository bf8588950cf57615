"""A reflecting load."""

import cmath

from pytest import approx

from gyro_beam._tube import LOAD, load_reflection
from gyro_waveguide import Mode


def test_a_delay_turns_the_phase_back_and_favours_a_decaying_field():
    load = LOAD.convert({"reflected": "4 %", "phase": "90 deg", "delay": "1 ns"})
    reflection = load_reflection(load, Mode("TE", 0, 3), 140.25e9, 140e9)
    assert (reflection.coefficient, reflection.delay) == approx((0.2, 1e-9))
    assert reflection.at(140e9) == approx(0.2j)
    # What returns left a delay ago, when a field that decays at 1/ns was e times as strong.
    assert reflection.at(140.25e9 + 1e9j / cmath.tau) == approx(0.2 * cmath.e)
