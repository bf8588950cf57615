"""What a reader meets in the report and in the terminal, and in which order."""

import re
from typing import ClassVar
from xml.etree import ElementTree

import attrs
import pytest
from support import toys
from support.running import DISK, staged

import gyro
from gyro._api import Job, read_spec
from gyro._output import summary
from gyro._output.exhibits import Exhibits
from gyro._output.report import render_report
from gyro._output.shown_units import ShownUnits
from gyro.figures import Axis, Curve, Plot, Setting, Shape, Sketch
from gyro.kinds import Integer, Text
from gyro.units import SHARE, parse_unit

ROD = toys.Rod(radius=0.002, lengths=[0.01])


@attrs.frozen(kw_only=True)
class Gauge(toys.Ruler):
    """A ruler with all that a solver can declare for the report."""

    type_name: ClassVar[str] = "gauge"
    metrics: ClassVar = {
        "balance": gyro.Metric("", "A check."),
        "length": gyro.Metric("m", "Total length, times the stretch and the count."),
        "fill": gyro.Metric(SHARE, "The width over the length."),
    }
    headline_metrics: ClassVar = {"fill": "Filling"}
    check_metrics: ClassVar = ("balance",)

    count: int = gyro.key(Integer(), "Multiplies the length.", default=1)
    label: str = gyro.key(Text(), "Of all that it draws.", default="rod")

    def solve(self, geometry, modes):
        length = self.count * self.stretch * sum(geometry.lengths)
        fill = 2 * geometry.radius / length
        return gyro.Solution(metrics={"balance": 1.234e-7, "length": length, "fill": fill})

    def operating_point(self, geometry, modes, solution):
        return [Setting("Stretch", self.stretch), Setting("Name", self.label), Setting("No", None)]

    def figures(self, geometry, modes, solution):
        curves = [Curve(self.label, [0, 1], [0, 1]), Curve("other", [0, 1], [1, 0])]
        axes = {"x": Axis(self.label), "y": Axis("y")}
        return [Plot(name="own", title="Own plot", curves=curves, prominent=True, **axes)]

    def sketch(self, geometry, modes, solution):
        return Sketch([Shape("wall", [(0, geometry.radius), (0.01, geometry.radius)], self.label)])


def solved(spec):
    return Job(1, None).start(read_spec(spec, {}, ()), None)[0]


def page_of(run):
    return render_report(Exhibits.of(run), [])


def is_in_order(page, *texts):
    places = [page.index(text) for text in texts]
    return places == sorted(places)


def table_named(run, start):
    return next(table for table in summary.short_tables(run) if table.title.startswith(start))


def test_the_verdict_and_the_chief_figures_come_first_and_the_checks_are_folded():
    objective = {"require": {"fill": {"max": 0.25}}}
    run = solved({"geometry": ROD, "solver": Gauge(), "objective": objective})
    page = page_of(run)
    miss = "fill is 40 %, which misses its limit (at most 25 %)"
    assert is_in_order(page, miss, "Stretch <b>1", "Filling</dt><dd>40 %", "Contents", "Own plot")
    assert "1.2e-07" in page
    assert "1.2e-07" not in re.sub(r"<details>.*?</details>", "", page, flags=re.S)
    metrics = table_named(run, "Metrics")
    assert (metrics.rows[-1], metrics.note) == (("fill", "40 %"), "Checks: balance 1.2e-07.")
    assert table_named(run, "Operating point").rows == [("Stretch", "1"), ("Name", "rod")]
    assert (run.data["metrics"]["fill"], run.data["units"]["fill"]) == (0.4, "")


def test_a_setting_on_which_independent_stages_differ_does_not_head_the_report():
    stages = {
        name: {"geometry": ROD, "solver": Gauge(stretch=len(name))} for name in ("a", "bb", "c")
    }
    assert table_named(solved({"stages": stages}), "Operating point").rows == [("Name", "rod")]


def test_a_sweep_comes_before_its_nominal_design_and_whole_numbers_name_curves():
    stretches = {"from": 1, "to": 2, "points": 11}
    sweep = {"solver.count": [1, 2, 3, 4], "solver.stretch": stretches}
    run = solved({"geometry": ROD, "solver": Gauge(), "sweep": sweep})
    page = page_of(run)
    assert is_in_order(page, "<h4>Filling</h4>", "count = 4", "<h4>length</h4>", "Own plot")
    assert "<image" not in page
    grid = table_named(run, "Sweep")
    assert grid.header == ["stretch", "1", "2", "3", "4"]
    assert grid.rows[-1] == ["2", "20 %", "10 %", "6.667 %", "5 %"]  # 4 mm over 20 mm × count


def test_distinct_designs_leave_out_those_that_miss_a_limit():
    search = {"type": toys.Scan, "keep": 5, "vary": {"geometry.radius": ["1 mm", "2 mm"]}}
    spec = {"geometry": ROD, "solver": Gauge(), "optimizer": search}
    free = solved(spec | {"objective": {"minimize": "fill"}}).data["designs"]
    limit = (free[1]["metrics"]["fill"] + free[2]["metrics"]["fill"]) / 2
    run = solved(spec | {"objective": {"minimize": "fill", "require": {"fill": {"max": limit}}}})
    feasible = [design["feasible"] for design in run.data["designs"]]
    assert not all(feasible)
    assert len(table_named(run, "Distinct designs").rows) == sum(feasible) > 1


def test_users_text_stays_text_in_every_picture():
    label = """</text><script>alert("x")</script> & '2 x^2' um"""
    wider = attrs.evolve(ROD, radius=0.003)
    second = {"type": Gauge, "label": label, "stretch": "${a.metrics.fill}"}
    stages = {"a": {"geometry": ROD, "solver": Gauge()}, "b": {"geometry": wider, "solver": second}}
    page = page_of(solved({"stages": stages}))
    assert "<script" not in page
    tube, _, plot = map(ElementTree.fromstring, re.findall(r"<svg.*?</svg>", page, re.S))
    assert label in tube.itertext()
    assert list(plot.itertext()).count(label) == 3  # on the axis, on the line and in the legend


def test_a_faulty_sketch_costs_a_warning_and_not_the_report(monkeypatch):
    monkeypatch.setattr(Gauge, "sketch", lambda *_: Sketch([Shape("wall", [(0, 1)])]))
    second = {"type": Gauge, "stretch": "${a.metrics.fill}"}
    stages = {"a": {"geometry": ROD, "solver": Gauge()}, "b": {"geometry": ROD, "solver": second}}
    assert "two or more finite rows" in page_of(solved({"stages": stages}))


@pytest.mark.parametrize(
    ("favourite", "value", "unit", "text"),
    [
        ("MHz", 27.9727e9, "Hz", "27.9727 GHz"),
        ("bar", 10.6e6, "Pa", "10.6 MPa"),
        ("in", 2.54e-5, "m", "0.001 in"),
        ("mm", 0.0, "W", "0 W"),
        ("mm", 0.26678, SHARE, "26.68 %"),
        ("mm", 0.999987, SHARE, "99.9987 %"),
    ],
)
def test_a_value_has_a_unit_and_digits_that_suit_it(favourite, value, unit, text):
    assert ShownUnits({parse_unit(favourite).dimension: favourite}).text(value, unit) == text


def test_a_windows_shares_are_all_in_per_cent_and_a_chain_ends_in_brief(write_spec):
    run = solved(write_spec(staged(window=DISK)))
    shown = dict(table_named(run, "window: Metrics").rows)
    shares = [shown[name].removesuffix(" %") for name in ("reflected", "transmitted", "absorbed")]
    assert sum(map(float, shares)) == pytest.approx(100, abs=0.02)
    assert summary.short_tables(run)[-1].rows[0][:2] == ("window", "VSWR")


def test_a_low_yield_is_not_shown_in_green():
    tolerance = {"samples": 100, "vary": {"geometry.radius": {"sigma": "0.1 mm"}}}
    stage = {"geometry": ROD, "solver": Gauge(), "tolerance": tolerance}
    for limit, colour in ((0.401, "warn"), (0.9, "good")):
        objective = {"require": {"fill": {"max": limit}}}
        page = page_of(solved({"stages": {"rod": stage | {"objective": objective}}}))
        assert f'banner {colour}"><strong>Every requirement is met' in page
        assert " % in rod." in page
