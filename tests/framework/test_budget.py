"""The power budget follows objects as well as waves, and a wave's companion meets each geometry.

The expected powers are closed forms: each toy stage passes on fixed shares.
"""

from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Number, Record


@attrs.frozen(kw_only=True)
class Heat:
    power: float = gyro.key(Number(), "In watts.")


@attrs.frozen(kw_only=True)
class Plain(gyro.ModeSet):
    """No modes in particular."""

    type_name: ClassVar = "plain"


@attrs.frozen
class Counter:
    """Travels through two geometries, and says so."""

    passed: int = 0

    def through(self, geometry):
        return [f"Passed {self.passed}."], Counter(1) if self.passed == 0 else None


@attrs.frozen(kw_only=True)
class Splitter(gyro.Solver):
    """Hands on half of its power as a wave, and a quarter as heat."""

    type_name: ClassVar = "splitter"
    takes_geometry: ClassVar = None
    gives_wave: ClassVar = True
    metrics: ClassVar = {"power": gyro.Metric("", "What it takes.")}
    outputs: ClassVar = {"heat": gyro.Output(Heat, "A quarter.", sink="heat")}

    power: float = gyro.key(Number(), "In watts.")

    def solve(self, geometry, modes):
        companion = Counter() if self.power == 64 else None
        return gyro.Solution(
            metrics={"power": self.power},
            output=gyro.Wave(modes=Plain(), frequency=1, power=self.power / 2, companion=companion),
            outputs={"heat": Heat(power=self.power / 4)},
            power_sinks={"heat": self.power / 4, "loss": self.power / 4},
        )


@attrs.frozen(kw_only=True)
class Cooler(gyro.Solver):
    """Takes heat."""

    type_name: ClassVar = "cooler"
    takes_geometry: ClassVar = None
    takes_modes: ClassVar = None
    metrics: ClassVar = {"power": gyro.Metric("", "What it takes.")}

    heat: Heat = gyro.key(Record(Heat), "The load.")

    def solve(self, geometry, modes):
        power = self.heat.power
        return gyro.Solution(metrics={"power": power}, power_sinks={"water": power})


def run(**stages):
    first = {"modes": Plain(), "solver": {"type": Splitter, "power": 64}}
    return gyro.run({"stages": {"a": first, **stages}})


def after(stage):
    return {"modes": f"${{{stage}.output}}", "solver": {"type": Splitter}}


COOLER = {"solver": {"type": Cooler, "heat": "${a.heat}"}}


def test_a_chain_branches_and_still_sums_to_its_input():
    budget = run(pipe=COOLER, b=after("a")).data["power_budget"]
    assert {entry["chain"] for entry in budget} == {"pipe and b"}
    assert [(entry["stage"], entry["sink"], entry["power"]) for entry in budget] == [
        ("a", "loss", 16),
        ("pipe", "water", 16),
        ("b", "heat", 8),
        ("b", "loss", 8),
        ("b", "leaves as the output wave", 16),
    ]


def test_two_stages_that_take_one_object_are_alternatives():
    totals = {}
    for entry in run(one=COOLER, other=COOLER).data["power_budget"]:
        totals[entry["chain"]] = totals.get(entry["chain"], 0) + entry["power"]
    assert totals == {"one": 64, "other": 64}


def test_a_companion_passes_the_part_as_its_solver_has_built_it():
    @attrs.frozen
    class Namer:
        def through(self, geometry):
            return [f"Passed {geometry}."], None

    @attrs.frozen(kw_only=True)
    class Builder(Splitter):
        def solve(self, geometry, modes):
            solution = super().solve(geometry, modes)
            wave = attrs.evolve(solution.output, companion=Namer())
            return attrs.evolve(solution, output=wave, as_built="the built part")

    first = {"modes": Plain(), "solver": {"type": Builder, "power": 1}}
    second = {"modes": "${a.output}", "solver": {"type": Builder}}
    stages = gyro.run({"stages": {"a": first, "b": second}}).data["stages"]
    assert stages["b"]["warnings"] == ["Passed the built part."]


def test_a_companion_goes_from_stage_to_stage_until_it_ends():
    stages = run(b=after("a"), c=after("b"), d=after("c")).data["stages"]
    assert [stages[name]["warnings"] for name in "abcd"] == [[], ["Passed 0."], ["Passed 1."], []]
