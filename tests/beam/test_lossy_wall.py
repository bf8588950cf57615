"""A conductivity that varies along z, in the solvers that have a beam."""

import pytest
from support.tubes import HARD_140

from gyro_cavity.cold_cavity import ColdCavity

TUBE = HARD_140.with_keys(coupling="single-mode")
COATED = TUBE.with_wall(conductivity=[[0.011, 5e3], [0.015, 3e7]])


def test_the_box_scheme_and_the_magnus_sweep_give_a_coated_cavity_one_q():
    metrics = COATED.solve().metrics
    cold = ColdCavity().solve(COATED.wall, COATED.modes).metrics
    assert cold["q_total"] < 0.7 * cold["q_diffractive"]
    assert metrics["q_total"] == pytest.approx(cold["q_total"], rel=3e-3)


def test_a_coating_too_poor_for_the_model_is_warned_of():
    tube = TUBE.with_wall(conductivity=[[0.001, 100], [0.002, 3e7]])
    assert any("too low for the wall-loss model" in each for each in tube.solve().warnings)
