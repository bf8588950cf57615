"""A solver that takes either of two capabilities, and one whose warm start needs one geometry."""

from typing import ClassVar

import attrs
import pytest
from support.toys import Rod, Ruler

import gyro
from gyro._reference.entries import description
from gyro.testing import check_solver
from gyro_waveguide import CircularModes
from gyro_window.gaussian_beam import GaussianBeam

ROD = Rod(radius="2 mm", lengths=["1 mm"])


@attrs.frozen(kw_only=True)
class Either(Ruler):
    """Takes two kinds of mode set."""

    takes_modes: ClassVar = CircularModes | GaussianBeam


class Neither(gyro.ModeSet):
    type_name = "neither"


def test_a_union_of_capabilities_is_run_listed_and_refused_by_name():
    for modes in (CircularModes(content="TE0,1"), GaussianBeam(waist="1 mm")):
        assert check_solver(Either(), ROD, modes).metrics["width"] == 0.004
    assert "a CircularModes or GaussianBeam as" in description(Either)[-1]
    with pytest.raises(gyro.InputError, match="needs a CircularModes or GaussianBeam, and"):
        gyro.validate({"geometry": ROD, "modes": Neither(), "solver": Either()})


@attrs.frozen(kw_only=True)
class Chained(Ruler):
    """Says in `thick` whether it began from a neighbour."""

    chain_length: ClassVar = 32
    chain_needs_same_geometry: ClassVar = True

    def cost(self, geometry, modes):
        return geometry.lengths[0]

    def solve_near(self, geometry, modes, neighbour):
        return gyro.Solution(metrics=self.solve(geometry, modes).metrics | {"thick": False})


@pytest.mark.parametrize(
    ("path", "unit", "seconds", "cold"),
    [
        ("solver.stretch", "", 0.001, [0]),
        ("geometry.radius", "m", 0.001, [0, 1, 2, 3, 4, 5]),
        ("solver.stretch", "", 1.5, [0, 3]),
    ],
)
def test_a_sweep_is_chained_only_where_that_gains_more_than_a_worker(path, unit, seconds, cold):
    sweep = {path: [f"0.{digit} {unit}" for digit in range(1, 7)]}
    wide = Rod(radius="0.9 m", lengths=[seconds])
    points = gyro.run({"geometry": wide, "solver": Chained(), "sweep": sweep}, workers=1).sweep
    assert [i for i, point in enumerate(points) if point["metrics"]["thick"]] == cold
