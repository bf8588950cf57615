"""A plugin written against the first release, which makes every field of a result cheaply."""

import attrs

import gyro
from gyro.kinds import File, Number, Quantity


@attrs.frozen(kw_only=True)
class Probe(gyro.Solver):
    """Reports `x`. It warns above 2, has no answer above 3, and is interrupted above 4."""

    type_name = "probe"
    gives_wave = True
    metrics = {  # noqa: RUF012
        "number": gyro.Metric("m", "A number."),
        "list": gyro.Metric("m", "A list.", shape="list"),
        "map": gyro.Metric("", "A map.", shape="map"),
        "flag": gyro.Metric("", "A flag.", shape="flag"),
        "text": gyro.Metric("", "Text.", shape="text"),
        "table": gyro.Metric("", "A table.", shape="table", columns={"x": "m"}),
    }

    x: float = gyro.key(Number(), "Any number.", default=1.0)
    power: float = gyro.key(Quantity("W"), "Half of it is lost.", default=2.0)
    file: object = gyro.key(File(), "A file for the results folder to keep.", default=None)

    def solve(self, geometry, modes):
        x = self.x
        if x > 4:
            raise KeyboardInterrupt
        if x > 3:
            raise gyro.SolverError("x is too large")
        values = [x, [x], {"x": x}, True, "text", [{"x": x}]]
        return gyro.Solution(
            metrics=dict(zip(self.metrics, values, strict=True)),
            warnings=["x is large."] * (x > 2),
            output=gyro.Wave(modes=modes, frequency=60e9, power=self.power / 2),
            power_sinks={"wall": self.power / 2},
        )


@gyro.hookimpl
def gyro_types():
    return [Probe]
