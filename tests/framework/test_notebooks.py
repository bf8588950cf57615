"""Python's side of a run: SI numbers in, and arrays, flat tables and HTML out."""

import html.parser
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.running import DISK, ROD
from support.toys import Rod, Ruler

import gyro
from gyro._spec.nodes import Node, SiNumber
from gyro._spec.python_values import write_units
from gyro.units import parse_quantity

OBJECTS = {"geometry": Rod(radius=0.002, lengths=[0.01, 0.02], symmetric=True), "solver": Ruler()}
SHORT = {"require": {"length": {"max": "40 mm"}}}


def test_set_and_sweeps_take_si_numbers_and_arrays():
    changes = {"geometry.diameter": np.float64(0.006), "geometry.lengths": np.array([0.1, 0.25])}
    result = gyro.run(OBJECTS, set=changes | {"objective.require.length": {"max": 0.4}})
    assert (result.metrics["width"], result.metrics["pieces"]) == (0.006, [0.1, 0.25, 0.1])
    assert not result.feasible
    radii = np.linspace(1e-3, 7e-3, 8)
    for swept in (
        gyro.run(OBJECTS | {"sweep": {"geometry.radius": radii}}),
        gyro.run(OBJECTS, set={"sweep.geometry.radius": pd.Series(radii)}),
        gyro.run(OBJECTS, set={"sweep.geometry.radius": {"from": 1e-3, "to": 7e-3, "points": 8}}),
    ):
        assert swept.table("sweep")["width"].tolist() == (2 * radii).tolist()


def test_a_parameter_takes_the_unit_of_the_value_that_it_replaces(run_text, refusal):
    text = "parameters: {r: 1 in}\n" + ROD.replace("2 mm", "${parameters.r / 2 + 1 mm}")
    assert run_text(text, set={"parameters.r": 0.004}).metrics["width"] == pytest.approx(0.006)
    assert "has no unit" in refusal(
        ROD, set={"parameters.new": 0.004, "geometry.radius": "${parameters.new}"}
    )


@pytest.mark.parametrize(
    ("value", "message"),
    [("2", "has no unit"), (-1.0, "must be above 0"), (np.nan, "must be"), (True, "not a number")],
)
def test_bad_values_are_still_refused(value, message):
    with pytest.raises(gyro.InputError, match=message):
        gyro.validate(OBJECTS, set={"geometry.radius": value})


def test_a_mapping_that_may_have_come_from_a_file_still_needs_its_units():
    with pytest.raises(gyro.InputError, match="2 has no unit"):
        gyro.validate(OBJECTS | {"geometry": {"type": Rod, "radius": 2, "lengths": ["1 m"]}})


@given(st.floats(-1e15, 1e15), st.sampled_from(["m", "Hz", "rad", "K", "W/m^2", "1/Hz", "T", ""]))
def test_an_si_number_is_stored_as_text_that_gives_the_same_float(value, unit):
    node = Node(SiNumber(value))
    node.value.unit = unit
    write_units(node)
    assert parse_quantity(node.value, unit) == value


def test_the_folder_of_such_a_run_holds_a_spec_with_units(run_text, tmp_path):
    lengths = np.array([[0.01, 0.02], [0.01, 0.02], [0.03, 0.04]])
    spec = {
        "geometry": {"type": "rod", "radius": "1 mm", "lengths": ["1 m"]},
        "solver": {"type": "ruler"},
        "sweep": {"geometry.lengths": lengths},
    }
    run_text(ROD)  # loads the toys
    first = gyro.run(spec, set={"geometry.radius": 0.0017}, out=tmp_path / "out")
    assert "radius: 1.7 mm" in (first.folder / "design.yaml").read_text()
    again = gyro.run(first.folder / "spec.yaml", set={"geometry.radius": "1.7 mm"})
    assert again.sweep == first.sweep


def test_a_sweep_is_one_flat_table_in_memory_and_from_its_json(tmp_path):
    sweep = {"geometry.radius": [0.002, 0.5, 2.0], "geometry.symmetric": [False, True]}
    result = gyro.run(OBJECTS | {"objective": SHORT, "sweep": sweep})
    table = pd.DataFrame(result.table("sweep"))
    assert list(table) == [
        *(*sweep, "length", "width", "pieces[0]", "pieces[1]", "pieces[2]", "thick"),
        *("feasible", "error", "warnings"),
    ]
    np.testing.assert_allclose(table["length"], [0.03, 0.04, 0.03, 0.04, np.nan, np.nan])
    assert table["error"].str.contains("too wide").tolist() == [False] * 4 + [True] * 2
    assert table["feasible"].dtype == table["geometry.symmetric"].dtype == bool
    (tmp_path / "result.json").write_text(json.dumps(result.data, default=list))
    pd.testing.assert_frame_equal(pd.DataFrame(gyro.load_result(tmp_path).table("sweep")), table)


def test_designs_are_a_table_best_first():
    spec = OBJECTS | {"objective": {"maximize": "width"}}
    table = gyro.run(spec, set={"sweep.geometry.radius": [1e-3, 3e-3, 2e-3]}).table("designs")
    assert table["geometry.radius"].tolist() == [3e-3, 2e-3, 1e-3]


def test_each_tolerance_sample_has_its_own_dimensions_and_verdict():
    vary = {"geometry.lengths[0]": {"sigma": 1e-4}, "geometry.diameter": {"plus_minus": "1 %"}}
    result = gyro.run(OBJECTS, set={"objective": SHORT, "tolerance": {"samples": 50, "vary": vary}})
    table = pd.DataFrame(result.table("tolerance"))
    made = table["geometry.lengths[0]"] + 0.02 + table["geometry.lengths[2]"]
    np.testing.assert_allclose(table["length"], made, rtol=1e-12)
    np.testing.assert_allclose(table["width"], table["geometry.diameter"], rtol=1e-12)
    np.testing.assert_allclose(table["width"], 0.004 * (1 + table["deviation.geometry.diameter"]))
    assert (table["feasible"] == (made <= 0.04)).all()
    assert 0 < table["feasible"].mean() == result.tolerance["yield"] < 1
    with pytest.raises(gyro.InputError, match="samples of a tolerance run are not stored"):
        pickle.loads(pickle.dumps(result)).table("tolerance")


def test_a_missing_table_is_refused_with_its_cure():
    result = gyro.run({"stages": {"rod": OBJECTS | {"sweep": {"geometry.radius": [0.1]}}}})
    assert result.stages["rod"].table("sweep")["width"] == [0.2]
    for name, cure in [("sweep", r"stages\['rod'\]"), ("designs", "add an optim"), ("x", "'x'")]:
        with pytest.raises(gyro.InputError, match=cure):
            result.table(name)


def test_curves_need_no_folder_and_equal_those_of_one(write_spec, tmp_path, monkeypatch):
    disk = "".join(f"    {line}\n" for line in DISK.splitlines())
    path = write_spec(f"stages:\n  disk:\n{disk}  disk_2:\n{disk}")
    monkeypatch.chdir(tmp_path)
    band = {"stages.disk.solver.bandwidth": 4e9}
    result = gyro.run(path, set=band).stages["disk"]
    frequency, vswr = result.curves["vswr"]["VSWR"]
    assert list(tmp_path.iterdir()) == [path]
    point = gyro.run(path, set={"stages.disk.solver.frequency": frequency[7]})
    assert vswr[7] == pytest.approx(point.stages["disk"].metrics["vswr_center"], rel=1e-9)
    assert list(result.curves) == list(point.stages["disk_2"].curves)
    stored = gyro.load_result(gyro.run(path, set=band, out="out").folder).stages["disk"]
    np.testing.assert_equal(stored.curves, result.curves)
    np.testing.assert_equal(stored.table("vswr"), result.table("vswr"))


class Shown(html.parser.HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.pieces.append(data)


def test_a_result_shows_itself_and_its_text_stays_text():
    name = r"<script>alert(1)</script> <img src=x> from $5 to $6 \(a\)"
    result = gyro.run(
        OBJECTS | {"name": name, "objective": {"require": {"width": {"max": "1 mm"}}}}
    )
    for shown in map(Shown, (result, pickle.loads(pickle.dumps(result)))):
        text = "".join(shown.pieces)
        assert name in text
        assert "Not met: width" in text
        assert "width4 mm" in text
        assert shown.tags.isdisjoint({"script", "img"})
        assert all(piece.count("$") < 2 for piece in shown.pieces)
