"""Objects and waves that pass between stages are checked before anything is solved."""

from typing import ClassVar

import attrs
import pytest

import gyro
from gyro.kinds import Either, Integer, Quantity, Record
from gyro.testing import check_solver


@attrs.frozen(kw_only=True)
class Parcel:
    size: float = gyro.key(Quantity("m", above=0), "A size.")


@attrs.frozen(kw_only=True)
class Order(gyro.ModeSet):
    """Modes of one azimuthal order."""

    type_name: ClassVar = "order"
    m: int = gyro.key(Integer(), "The order.")


SOLVED = []


@attrs.frozen(kw_only=True)
class Sender(gyro.Solver):
    """Hands on its modes, and a parcel if its size is above 0."""

    type_name: ClassVar = "sender"
    takes_geometry: ClassVar = None
    takes_modes: ClassVar = Order
    gives_wave: ClassVar = True
    metrics: ClassVar = {"size": gyro.Metric("m", "The size.")}
    outputs: ClassVar = {"parcel": gyro.Output(Parcel, "A parcel of that size.")}

    size: float = gyro.key(Quantity("m"), "The size.", default=2.0)

    @classmethod
    def expected_modes(cls, modes):
        return modes

    def solve(self, geometry, modes):
        SOLVED.append(self)
        return gyro.Solution(
            metrics={"size": self.size},
            warnings=[] if self.size > 0 else ["It is empty."],
            output=gyro.Wave(modes=modes, frequency=1.0),
            outputs={"parcel": Parcel(size=self.size)} if self.size > 0 else {},
        )


@attrs.frozen(kw_only=True)
class Receiver(gyro.Solver):
    """Takes a parcel, and modes of order 0."""

    type_name: ClassVar = "receiver"
    takes_geometry: ClassVar = None
    takes_modes: ClassVar = Order
    metrics: ClassVar = {"size": gyro.Metric("m", "Twice the parcel's.")}

    parcel: Parcel = gyro.key(Either(Quantity("m"), Record(Parcel)), "The parcel.")
    spare: float = gyro.key(Quantity("m"), "Not used.", default=0.0)

    @classmethod
    def check_expected_modes(cls, modes):
        if modes.m:
            raise gyro.InputError("only order 0 will do", "modes")

    def check(self, geometry, modes):
        self.check_expected_modes(modes)

    def solve(self, geometry, modes):
        return gyro.Solution(metrics={"size": 2 * self.parcel.size})


def chain(m=0, **receiver):
    SOLVED.clear()
    solver = {"type": Receiver, "parcel": "${first.parcel}"} | receiver
    return {
        "stages": {
            "first": {"modes": Order(m=m), "solver": {"type": Sender}},
            "middle": {
                "modes": "${first.output}",
                "solver": {"type": Sender, "size": "${first.metrics.size}"},
            },
            "last": {"modes": "${middle.output}", "solver": solver},
        }
    }


def test_an_object_follows_its_stage_through_a_sweep():
    sweep = {"stages.first.solver.size": ["1 m", "3 m", "0 m"]}
    result = gyro.run(chain() | {"sweep": sweep}, workers=1)
    assert result.stages["last"].metrics["size"] == 4
    *sound, empty = result.sweep
    assert [point["metrics"]["stages"]["last"]["size"] for point in sound] == [2, 6]
    assert "gave no parcel to go on with. It is empty" in str(empty)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spare": "${first.parcel}"}, "spare: .* type Parcel; .* takes a length"),
        ({"spare": "${2 * first.parcel}"}, "type Parcel"),
        ({"parcel": "${first.output}"}, "is a wave"),
        ({"parcel": "${first.packet}"}, r"first.output\} or \$\{first.parcel"),
    ],
)
def test_an_object_in_the_wrong_key_is_refused_before_any_solving(keys, message):
    with pytest.raises(gyro.InputError, match=message):
        gyro.run(chain(**keys))
    assert not SOLVED


@pytest.mark.parametrize("study", [{}, {"sweep": {"stages.first.solver.size": ["1 m", "3 m"]}}])
def test_a_wave_that_a_later_stage_cannot_take_is_refused_before_any_solving(study):
    with pytest.raises(gyro.InputError, match=r"stages\.last\.modes: only order 0"):
        gyro.run(chain(m=3) | study)
    assert not SOLVED


def test_a_wave_of_another_class_is_refused_before_any_solving():
    spec = chain()
    spec["stages"]["last"] = {
        "geometry": {"type": "linear-taper", "radii": ["7 mm", "8 mm"], "lengths": ["9 mm"]},
        "modes": "${middle.output}",
        "solver": {"type": "solymar"},
    }
    with pytest.raises(gyro.InputError, match="needs a CircularModes, and this order is not one"):
        gyro.validate(spec)


def test_a_sweep_of_the_modes_is_judged_point_by_point():
    points = gyro.run(chain(m=3) | {"sweep": {"stages.first.modes.m": [0, 3]}}, workers=1).sweep
    assert points[0]["metrics"]["stages"]["last"]["size"] == 4
    assert "only order 0" in str(points[1])


@pytest.mark.parametrize("outputs", [{"parcel": 1.0}, {"packet": Parcel(size=1)}])
def test_an_output_that_breaks_its_declaration_blames_the_plugin(outputs):
    @attrs.frozen(kw_only=True)
    class Careless(Sender):
        """Returns something else."""

        def solve(self, geometry, modes):
            return attrs.evolve(super().solve(geometry, modes), outputs=outputs)

    with pytest.raises(gyro.SolverError, match=r"'sender'.* not what it declares"):
        gyro.run({"modes": Order(m=0), "solver": Careless()})


def test_the_kit_takes_a_solver_with_outputs():
    assert check_solver(Sender(), None, Order(m=0)).outputs == {"parcel": Parcel(size=2)}
