"""Each rule of the conformance kit catches a plugin that breaks it, and names the plugin."""

import itertools
import math
import threading
from typing import ClassVar

import attrs
import numpy as np
import pytest

import gyro
from gyro import Batch, Export, Metric, Solution, Wave, key
from gyro.figures import Axis, Bars, Curve, Map, Plot, Setting, Shape, Sketch, Table
from gyro.kinds import ListOf, Number, Parsed, Quantity, Record
from gyro.testing import (
    check_geometry,
    check_modes,
    check_objective,
    check_optimizer,
    check_solver,
    check_spec,
)
from gyro_waveguide import CircularModes, mode_name

TE01 = CircularModes(content="TE0,1")
PLOT = Plot(name="a", title="A", x=Axis("x"), y=Axis("y"), curves=[Curve("", [0, 1], [0, 1])])
COMMON = {"name": "a", "title": "A"}
TICKS = itertools.count(1)


def tick():
    return next(TICKS)


@attrs.frozen(kw_only=True)
class Rod(gyro.Geometry):
    """A rod."""

    type_name: ClassVar[str] = "suspect"
    length: float = key(Quantity("m", above=0), "Its length.", default=2.0)


@attrs.frozen(kw_only=True)
class Ruler(gyro.Solver):
    """Measures a rod that is not too short."""

    type_name: ClassVar[str] = "suspect"
    takes_modes = None
    metrics: ClassVar = {"size": Metric("m", "Its length.")}
    power: float | None = key(Quantity("W"), "Incident power.", default=None)

    def check(self, geometry, modes):
        if geometry.length < 1:
            raise gyro.InputError("too short")

    def solve(self, geometry, modes):
        return Solution(metrics={"size": geometry.length})


@attrs.frozen(kw_only=True)
class Square(gyro.Objective):
    """The square of the size."""

    type_name: ClassVar[str] = "suspect"

    def uses(self):
        return ["size"]

    def score(self, metrics):
        return metrics["size"] ** 2


@attrs.frozen(kw_only=True)
class Darts(gyro.Optimizer):
    """The best of some random points."""

    type_name: ClassVar[str] = "suspect"

    def search(self, problem, random):
        points = random.random((200, len(problem.levels)))
        scores = problem.evaluate(points)
        return points[np.lexsort((scores.value, (scores.excess > 0).any(axis=1)))[:1]]


def variant(base, decorate=attrs.frozen, **members):
    """Return a subclass's instance, with these members changed."""
    return decorate(type("Variant", (base,), {"__doc__": "A variant."} | members))()


def fails(words):
    return pytest.raises(AssertionError, match=f"(?s)the plugin 'suspect' .*{words}")


def returning(value):
    return lambda *_: value


def answering(size=2.0, metric=None, **fields):
    declared = {"metrics": {"size": metric}} if metric else {}
    return declared | {"solve": returning(Solution(metrics={"size": size}, **fields))}


def batching(sizes, errors=lambda lengths: np.flatnonzero(lengths < 1)):
    def solve_batch(self, geometry, modes, varied):
        if set(varied) != {"geometry.length"}:
            return None
        lengths = varied["geometry.length"]
        refused = dict.fromkeys(map(int, errors(lengths)), "too short")
        return Batch(metrics={"size": sizes(lengths)}, errors=refused)

    return {"solve_batch": solve_batch}


def test_sound_plugins_pass():
    check_geometry(Rod())
    check_modes(TE01)
    check_objective(Square(), {"size": [1, 2]})
    check_optimizer(Darts())
    assert check_solver(variant(Ruler, **batching(np.copy)), Rod()).metrics == {"size": 2.0}


@attrs.frozen(kw_only=True)
class Unexplained:
    inner: float = key(Number(), "")


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"__doc__": None}, "no docstring"),
        ({"Width": key(Number(), "Width.", default=1)}, "lower case"),
        ({"width": key(Number(), " ", default=1)}, "no help"),
        ({"parts": key(ListOf(Record(Unexplained)), "Parts.", default=None)}, "'inner' no help"),
        ({"width": key(Quantity("mm"), "Width.", default=1)}, "SI unit"),
        ({"width": key(Quantity("furlong"), "Width.", default=1)}, "cannot be read"),
        ({"type": key(Number(), "Type.", default=1)}, "gyro itself reads"),
        ({"table": attrs.field(factory=list)}, "cannot be hashed"),
        ({"lock": attrs.field(factory=threading.Lock)}, "cannot be pickled"),
        ({"token": attrs.field(factory=object)}, "differs from its own pickled copy"),
        ({"provide": lambda self, capability: self}, "must return None from provide"),
        ({"provide": returning(None)}, "does not provide itself"),
        ({"figures": lambda self: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_a_faulty_declaration_fails(members, words):
    with fails(words):
        check_geometry(variant(Rod, **members))


def test_a_plugin_must_be_a_frozen_value_of_its_interface():
    bare = {"__doc__": "Bare.", "type_name": "suspect"}
    with fails("not an instance of gyro.ModeSet"):
        check_modes(Rod())
    with fails("lacks the decorator"):
        check_modes(type("Bare", (gyro.ModeSet,), bare)())
    with fails("is not frozen"):
        check_modes(attrs.define(type("Bare", (gyro.ModeSet,), dict(bare)), slots=False)())
    with pytest.raises(AssertionError, match="type_name of lower-case"):
        check_geometry(variant(Rod, type_name="My Rod"))


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        (attrs.field(kw_only=True), 1, "no spec can set"),
        (key(Number(above=0), "Width.", default=0), 1, "a default that it refuses"),
        (key(Parsed(lambda text: int(text) + 1, int, "a count"), "Width."), 1, "read again"),
    ],
)
def test_a_key_that_a_spec_could_not_set_fails(field, value, words):
    cls = attrs.frozen(type("Variant", (Rod,), {"__doc__": "A variant.", "width": field}))
    with fails(words):
        check_geometry(cls(width=value))


def plot(*curve, **changes):
    return attrs.evolve(PLOT, **({"curves": [Curve("", *curve)]} if curve else {}), **changes)


AXES = {"x": Axis("x"), "y": Axis("y"), "colour": Axis("z")}


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (["a plot"], "a str as a figure"),
        ([PLOT, PLOT], "two figures"),
        ([plot(name="../a")], "must name the figure"),
        ([plot(title="")], "no title"),
        ([plot(x=Axis("x", "GHz"))], "SI unit"),
        ([plot([0, 1], [0, 1, 2])], "of shape"),
        ([plot([0, 1], [1j, 0])], "not real"),
        ([plot([0, 1], [0, 1], "dotted")], "unknown style"),
        ([plot([0, 1], [math.nan] * 2)], "no finite point"),
        ([Map(**COMMON, **AXES, xs=[0, 1, 2], ys=[0, 1], values=np.ones((3, 2)))], "of shape"),
        ([Bars(**COMMON, axis=Axis("x"), labels=["a"], values=[1, 2])], "of shape"),
        ([Table(**COMMON, columns=[Axis("x")], rows=[[1, 2]])], "misses its columns"),
        ([Table(**COMMON, columns=[Axis("x")], rows=[[[1]]])], "a cell"),
    ],
)
def test_a_malformed_figure_fails(figures, words):
    with fails(words):
        check_geometry(variant(Rod, figures=returning(figures)))


@pytest.mark.parametrize(
    ("exports", "words"),
    [
        ([b"text"], "a bytes as an export"),
        ([Export("../a.txt", b"a", "A.")], "bare file name"),
        ([Export("a.txt", "a", "A.")], "no bytes"),
        ([Export("a.txt", b"a", "")], "no description"),
        ([Export("a.txt", b"a", "A.")] * 2, "two exports"),
    ],
)
def test_a_malformed_export_fails(exports, words):
    with fails(words):
        check_geometry(variant(Rod, exports=returning(exports)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"headline_metrics": {"sise": "Size"}}, "no such metric"),
        ({"operating_point": returning([Setting("Length", 2, "mm")])}, "the setting 'Length'"),
        ({"sketch": returning(Sketch([Shape("glass", [(0, 1), (1, 1)])]))}, "unknown kind"),
    ],
)
def test_a_faulty_declaration_for_the_report_fails(changes, words):
    with fails(words):
        check_solver(variant(Ruler, **changes), Rod(), None)


GIVES = {"gives_wave": True}
WAVE = Wave(modes=TE01, frequency=1e9)
SOLVER_FAULTS = [
    ({"metrics": {}}, "must declare `metrics`"),
    ({"metrics": {"Size (m)": Metric("m", "Size.")}}, "must name the metric"),
    (answering(metric=Metric("m", "")), "no help"),
    (answering(metric=Metric("mm", "Size.")), "SI unit"),
    (answering(metric=Metric("m", "Size.", shape="vector")), "unknown shape"),
    (answering(metric=Metric("m", "Size.", needs="nothing")), "a key that it lacks"),
    (answering(metric=Metric("m", "Size.", needs="power")), "claims to need"),
    (answering(math.nan), "returned NaN for 'size'"),
    (answering(1j), "not a real number"),
    (answering("no", Metric("", "Size.", shape="flag")), "returns a str"),
    (answering({"TE01": 1}, Metric("", "Size.", shape="map", entry=mode_name)), "spells 'TE01'"),
    (answering([{"b": 1}], Metric("", "Size.", shape="table", columns={"a": ""})), "undeclared"),
    (answering(warnings="Too long."), "a list of sentences"),
    ({"solve": returning({"size": 2.0})}, "must return a gyro.Solution"),
    ({"solve": returning(Solution(metrics={"length": 2.0}))}, "exactly the metrics"),
    ({"solve": lambda *_: Solution(metrics={"size": np.ones(1)[0] / 0})}, "RuntimeWarning"),
    ({"solve": lambda *_: Solution(metrics={"size": tick()})}, "two answers"),
    ({"solve": lambda *_: Solution(metrics={"size": 1}, warnings=[f"{tick()}"])}, "two sets"),
    (GIVES, "neither an output nor a warning"),
    (answering(output=WAVE), "set gives_wave"),
    (GIVES | answering(output=attrs.evolve(WAVE, modes="TE0,1")), "of a ModeSet"),
    (GIVES | answering(output=attrs.evolve(WAVE, frequency=0)), "frequency 0"),
    (GIVES | answering(output=attrs.evolve(WAVE, power=-1)), "power -1"),
    (
        {"power": key(Quantity("W"), "Power.", default=5.0)} | answering(power_sinks={"wall": 4}),
        "takes in 5 W",
    ),
    ({"cost": returning(0)}, "its cost as 0"),
    ({"cost": lambda *_: tick()}, "from the design alone"),
    ({"figures": returning([plot(title="")])}, "no title"),
    ({"exports": returning([None])}, "as an export"),
    ({"solve_near": returning(Solution(metrics={"size": 2.1}))}, "from solve_near"),
    ({"solve_batch": returning(Batch(metrics={}))}, "a path that it does not know"),
    (batching(lambda lengths: lengths * 1.0001), "differs in solve_batch"),
    (batching(lambda lengths: np.full_like(lengths, 2)), "differs in solve_batch"),
    (batching(lambda lengths: lengths * math.nan), "differs in solve_batch"),
    (batching(lambda lengths: lengths[:1]), "returns the shape"),
    (batching(lambda lengths: lengths + (len(lengths) == 1)), "lets other rows"),
    (batching(np.copy, errors=returning([])), "only one of the two gives an error"),
    (batching(np.copy, errors=returning([99])), "not in the batch"),
]


@pytest.mark.parametrize(("members", "words"), SOLVER_FAULTS)
def test_a_faulty_solver_fails(members, words):
    with fails(words):
        check_solver(variant(Ruler, **members), Rod())


def test_a_refusal_is_no_fault_of_the_solver():
    with pytest.raises(gyro.InputError, match="too short"):
        check_solver(Ruler(), Rod(length=0.5))
    with pytest.raises(gyro.InputError, match="needs a Geometry"):
        check_solver(Ruler())
    with pytest.raises(gyro.InputError, match="takes no modes"):
        check_solver(Ruler(), Rod(), TE01)


def scoring(function):
    return {"score": lambda self, metrics: function(metrics["size"])}


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"uses": returning("size")}, "a list of names"),
        ({"uses": returning([])}, "uses no metric"),
        ({"require": key(Number(), "A limit.", default=1)}, "gyro itself reads"),
        ({"score": lambda self, metrics: metrics["weight"]}, "KeyError"),
        (scoring(np.sum), "scores of shape"),
        (scoring(lambda size: size * math.nan), "NaN"),
        (scoring(lambda size: size * tick()), "two scores"),
        (scoring(lambda size: size / size.max()), "lets other designs"),
        (scoring(lambda size: np.negative(size, out=size)), "changes the metrics"),
        ({"residuals": lambda self, metrics: 2 * metrics["size"][:, None]}, "squares sum"),
    ],
)
def test_a_faulty_objective_fails(members, words):
    with fails(words):
        check_objective(variant(Square, **members), {"size": [1, 2], "weight": [1, 2]})


def endless(problem, random):
    while True:
        problem.evaluate(np.zeros((500_000, len(problem.levels))))


def heedless_of_limits(problem, random):
    return np.full((1, len(problem.levels)), 0.2)


def lost_when_all_fail(problem, random):
    points = Darts().search(problem, random)
    return points[[np.flatnonzero(problem.evaluate(points).value < np.inf)[0]]]


@pytest.mark.parametrize(
    ("search", "words"),
    [
        (lambda problem, _: problem.evaluate(problem.start[None] + 1), "evaluates a point outside"),
        (lambda problem, _: problem.evaluate(problem.start), "evaluates points of shape"),
        (lambda problem, _: problem.evaluate(problem.start[None][:0]), "empty set"),
        (lambda problem, _: -problem.start[None], "returns a point outside"),
        (lambda problem, _: problem.start, "returns points of shape"),
        (lambda problem, _: problem.start[None], "beats the start"),
        (lambda problem, _: Darts().search(problem, np.random.default_rng(tick())), "one seed"),
        (endless, "does not end"),
        (heedless_of_limits, "keeps to the limit"),
        (lost_when_all_fail, "IndexError"),
    ],
)
def test_a_faulty_optimizer_fails(search, words):
    with fails(words):
        check_optimizer(variant(Darts, search=staticmethod(search)))


@pytest.mark.parametrize(
    ("section", "base"),
    [("geometry", Rod), ("solver", Ruler), ("objective", Square), ("optimizer", Darts)],
)
def test_the_check_of_a_spec_reaches_each_section(section, base):
    spec = {
        "geometry": {"type": Rod},
        "solver": {"type": Ruler},
        "objective": {"type": Square},
        "optimizer": {"type": Darts, "vary": {"geometry.length": ["1 m", "3 m"]}},
    }
    check_spec(spec)
    spec[section]["type"] = type(variant(base, __doc__=None))
    with fails("no docstring"):
        check_spec(spec)
