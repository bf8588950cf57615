import contextlib
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.running import DISK, ROD, ROOT

import gyro
from gyro._spec.python_values import node_from_python
from gyro._spec.spec import load_spec
from gyro._spec.yaml_reader import _count_values, read_yaml
from gyro._spec.yaml_writer import write_yaml

PLAIN_VSWR = 3.242917973
WALL = "geometry:\n  type: wall-profile\n  file: FILE\nmodes: TE0,3\nsolver: {type: cold-cavity}\n"
PERMITTIVITIES = DISK + "sweep:\n  geometry.layers[0].permittivity: "


@pytest.mark.parametrize(
    "content",
    [
        DISK.replace("1.5 mm", "1,5 mm"),
        DISK.replace("radius: 25.4 mm", 'diameter: 2"'),
        DISK.replace("0.0007", "7e-4"),
        DISK.replace("loss_tangent", "Loss Tangent"),
        DISK.replace("transfer-matrix", "Transfer_Matrix"),
        DISK.replace("TE0,2", "h02"),
        DISK.replace("TE0,2", "“TE0,2”"),
        DISK.replace("TE0,2", "{TE0,2: 100 %}"),
        DISK.replace("TE0,2", "{TE_{0,2}: 1}"),
        DISK.replace("TE0,2", "{TE0, 2: 1}"),
        DISK.replace("TE0,2", "{TE(0,2): 1,TE0,1: 0}"),
        DISK.replace("TE0,2", "{type: circular, content: TE0,2}"),
        DISK.replace("TE0,2", "{TE0,2: 1,0, TE0,1: 0,0}"),
        re.sub(
            "(?s)- thick.*0007", "- {thickness: 1,5 mm,permittivity: 9,6,loss_tangent: 7e-4}", DISK
        ),
        DISK.replace(": ", ":\u00a0"),
        DISK.replace(": ", ":\t").replace("mm\n", "mm\t\n"),
        DISK.replace("- thickness: 1.5 mm", "- <<: &a {thickness: 1.5 mm, permittivity: 2}"),
        f"---\nformat: 1\n{DISK}---\n",
        DISK.replace("\n", "\r\n").encode("utf-8-sig"),
        DISK.replace("\n", "\r").encode(),
        DISK.encode("utf-16"),
        DISK.encode("utf-16-be"),
        DISK.replace("1.5 mm", "1500 µm").encode("cp1252"),
    ],
)
def test_a_variant_with_one_reading_gives_the_plain_result(run_text, content):
    assert run_text(content).metrics["vswr_center"] == pytest.approx(PLAIN_VSWR, rel=1e-8)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DISK.replace("permittivity", "permitivity"), r":6: .*Did you mean 'permittivity'"),
        (DISK.replace("1.5 mm", "-1.5 mm"), r":5: .*thickness: must be .* not -1.5 mm"),
        (DISK.replace("1.5 mm", "1.5"), r":5: .*no unit"),
        (DISK.replace(" 0.0007", ""), r":7: .*no value"),
        (DISK.replace("TE0,2", "TE226"), r":8: .*TE22,6 or TE2,26"),
        (DISK.replace("TE0,2", "TE0,2000"), r":8: .*limit of 1000"),
        (DISK.replace("TE0,2", "{TE0,2: 0.9, TE0,1: 0.5}"), r":8: .*sum to 1.4"),
        (DISK.replace("60 GHz", "6 GHz"), r":11: .*cut off"),
        (DISK.replace("transfer-matrix", "transfer-matrx"), r":10: .*'transfer-matrix'"),
        (DISK.replace("transfer-matrix", "simplex"), r":10: .*belongs under 'optimizer'"),
        (DISK.replace("  frequency: 60 GHz\n", ""), r":9: .*'frequency' is missing"),
        (DISK.replace("  layers", "  diameter: 2 in\n  layers"), r":4: .*not both"),
        (DISK.replace("  power", "\tpower"), r":12: .*tabs"),
        (DISK.replace("radius: ", "radius:"), r":3: .*space after the colon"),
        (DISK.replace("TE0,2", "[TE0,1, TE0,2]"), r":8: .*in a sweep. For a mixture"),
        (DISK + "sweep: {frequency: [1 GHz]}", r":13: .*Did you mean 'solver.frequency'"),
        (
            DISK + "operating_points: {a: {geometry.radius: 1 in, Geometry.diameter: 3 in}}",
            r":13: .*twice",
        ),
        (DISK + "  frequency: 61 GHz\n", r":13: .*twice"),
        (DISK + "  Frequency: 61 GHz\n", r":13: .*twice"),
        (DISK + "sweep:\n  geometry.layers[0].permittivity: [9,6, 9,8]", r":14: .*comma"),
        (PERMITTIVITIES + "[9,6,9,8]", r":14: .*comma in '9,6,9,8'"),
        (DISK + "sweep: {solver.power: [0,5 kW]}", r":13: .*comma"),
        (DISK + "sweep: {solver.power: [1,000.5 kW]}", r":13: .*comma"),
        (
            DISK + "parameters: {a: [9,6]}\nsweep: {solver.power: ['${parameters.a[0] * 1 W}']}",
            "comma",
        ),
        (DISK + "optimizer: {type: simplex, vary: {solver.power: [1,5 W, 2,5 W]}}", "comma"),
        (WALL.replace("FILE", r'"walls\UHF\cavity.csv"'), ":3: .*backslash.*forward slashes"),
        (WALL.replace("FILE", r'"walls\cavity.csv"'), ":3: .*backslash.*forward slashes"),
        (WALL.replace("FILE", r'"walls\new\table.csv"'), ":3: .*backslash.*forward slashes"),
        (WALL.replace("FILE", r'"walls\0.csv"'), ":3: .*backslash.*forward slashes"),
        (WALL.replace("FILE", r'"walls\"'), ":3: .*backslash.*forward slashes"),
        (DISK.replace("9.6", "9.8-0.01j"), ":6: .*complex.* / real part as loss_tangent"),
        (DISK.replace("9.6", "9.8 (1 − i 0.001)"), ":6: .*complex.*loss_tangent"),
        (DISK.replace("9.6", "${9.8 + 0.01j}"), ":6: .*complex.*loss_tangent"),
        (PERMITTIVITIES + "[9.8-1e-2j]", ":14: .*complex.*loss_tangent"),
        (DISK.replace("60 GHz", "60000 mHz"), "(?s)cut off.*did you mean '60000 MHz'"),
        (DISK + "objective: {minimize: absorbed_power[0]}", r":13: .*quotes"),
        (DISK + "objective: {minimize: vswr_centre}", r":13: .*'vswr_center'"),
        (DISK + "objective: {minimize: vswr_max}", r":13: .*without solver.bandwidth"),
        (DISK + "objective: {minimize: absorbed_power}", r":13: .*name one entry"),
        (DISK + "objective:\n  minimize: absorbed_power[1]", r":14: .*\[0\] to \[0\]"),
        (DISK + "objective: {require: {absorbed_power: {max: [1 W, 1 W]}}}", r":13: .*2 limits"),
        (DISK + "objective: {target: {reflected: 0}}", r":13: .*within"),
        (DISK + "sweep:\n  geometry.layers[1].thickness: [1 mm]", r":14: .*\[0\] to \[0\]"),
        (DISK + "sweep:\n  solver.frequncy: [1 GHz]", r":14: .*'frequency'"),
        (DISK + "sweep:\n  modes: [TE0,1, TX]", r":14: .*not a mode"),
        (DISK + "sweep:\n  solver.power: {from: 1 W, to: 2 W, points: 1e11}", r":14: .*limit"),
        (DISK + "optimizer: {type: simplex, vary: {solver.power: [1 W, 2 W]}}", "needs an objec"),
        (DISK + "name: !!python/object/apply:math.sqrt [4]", r":13: .*no YAML tag"),
        (DISK + "---\n" + DISK, "one spec"),
        ("format: 2\n" + DISK, "upgrade gyro"),
        (DISK + "name: " + "[" * 5000, "nesting"),
        (DISK + "name: &a [*a]", "alias"),
        (DISK + "#" * 1_000_001, "size limit"),
        (
            ROD.replace("ruler", "transfer-matrix\n  frequency: 1 GHz"),
            "Solvers that take it: .*ruler",
        ),
        ("", "not a spec"),
        (b"PK\x03\x04\x00\x00\x81\x8d", "not a text file"),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_a_fault_is_refused_with_its_line_and_cure(refusal, content, message):
    assert re.search(message, refusal(content))


def test_aliases_cannot_blow_up(refusal):
    levels = [f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(12)]
    assert "aliases expanded" in refusal("\n".join(["a0: &a0 [x]", *levels, DISK]))


@pytest.mark.parametrize(
    "values",
    ["[" + "1, " * 200_000 + "1]", "[" + "1," * 200_000 + "1]", "\n" + "- 1\n" * 200_001],
    ids=["spaced", "tight", "block"],
)
def test_too_many_plain_values_are_refused_without_parsing(refusal, monkeypatch, values):
    monkeypatch.delattr("gyro._spec.yaml_reader._Composer")
    message = refusal(f"{DISK}name: {values}")
    assert "limit of 200000 values" in message
    assert "alias" not in message


def _size(node):
    keys = len(node.value) if isinstance(node.value, dict) else 0
    return 1 + keys + sum(map(_size, node.children()))


def test_the_quick_count_of_values_agrees_with_the_parser():
    text = DISK + "a: [[], {}, [1, 2,], {b: 'x, y', c: \"${p[0]}\"}]  # [1, 2]\nd[0]: 1,5 mm\n"
    assert _count_values(text) == _size(read_yaml(text, "")) - 1  # the root has no sign


def _swept(write_spec, text):
    return list(load_spec(write_spec(text), {}).scopes[None].sweep[0].values)


CAVITY = """\
geometry: {type: tangent-wall-cavity, radius: 12 mm, lengths: [30 mm,60 mm,30 mm],
  angles: [2 deg,0 deg,3 deg]}
modes: TE0,2
solver: {type: cold-cavity, axial_index: "${parameters.q}"}
parameters: {q: 1}
"""


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (CAVITY + "sweep: {solver.axial_index: [1,2,3,4]}", [1, 2, 3, 4]),
        (CAVITY + "sweep: {solver.axial_index: [1,2, 3]}", [1, 2, 3]),
        (CAVITY + "sweep: {parameters.q: [1,2]}", [1, 2]),
        (PERMITTIVITIES + "[9.6,9.8,10]", [9.6, 9.8, 10]),
        (PERMITTIVITIES + "[9,9.5,1e1,2e1]", [9, 9.5, 10, 20]),
    ],
    ids=lambda _: "",
)
def test_a_list_without_spaces_is_read_where_it_has_one_reading(write_spec, text, values):
    assert _swept(write_spec, text) == values


def test_two_bounds_settle_what_a_comma_means(write_spec):
    text = DISK + "objective: {minimize: reflected}\noptimizer:\n  type: simplex\n  vary:\n"
    spec = load_spec(write_spec(text + "    geometry.layers[0].permittivity: [2,9]"), {})
    (bounds,) = spec.scopes[None].search.ranges
    assert (bounds.low, bounds.high) == (2, 9)


def test_mode_names_stay_whole_in_brackets():
    names = ["TE0,3,1", "TE-6,2", "TE+6,2", "TE_{-6,2}", "TE(6,2)", "TE22,12"]
    assert _plain(read_yaml(f"[{','.join(names)}]", "")) == names


def test_a_rare_unit_that_looks_like_a_slip_is_queried(write_spec):
    (warning,) = load_spec(write_spec(DISK + "  bandwidth: 500 mHz"), {}).warnings
    assert re.search(":13: .*did you mean '500 MHz'", warning)
    assert not load_spec(write_spec(DISK + "  bandwidth: 500 mhz"), {}).warnings


def _layer_with(line):
    return DISK.replace("      loss_tangent", f"      {line}\n      loss_tangent")


@pytest.mark.parametrize(
    ("text", "offered", "not_offered"),
    [
        (_layer_with("conductivity: 0.01 S/m"), "not known", "thermal_conductivity"),
        (_layer_with("conductivity: 0.01"), "not known", "thermal_conductivity"),
        (_layer_with("conductivity: 30 W/(m K)"), "mean 'thermal_conductivity'", "Choose"),
        (_layer_with("permeability: 1"), "not known", "permittivity"),
        (DISK.replace("thickness: 1.5 mm", "thicknes: 1.5"), "mean 'thickness'", "missing"),
        (DISK.replace("  layers", "  diamter: 2 in\n  layers"), "not known", "diameter"),
        (DISK + "solvers: 1", "not known", "'solver'"),
        (DISK + "sweep:\n  geometry.layers[0].conductivity: [1 S/m]", "has no", "thermal_"),
        (DISK + "objective: {require: {reflected_power: {max: 1 kW}}}", "not a", "'reflected'"),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_a_hint_offers_only_a_free_key_that_fits_the_value(refusal, text, offered, not_offered):
    message = refusal(text).partition("spec.yaml")[2]
    assert offered in message
    assert not_offered not in message


def test_all_faults_come_at_once(refusal):
    text = DISK.replace("1.5 mm", "1.5").replace("TE0,2", "TE").replace("power", "pwer")
    message = refusal(text + "objective: {minimize: vswr}")
    assert re.findall(r"spec.yaml:(\d+)", message) == ["5", "8", "12", "13"]


def test_set_changes_adds_and_removes(run_text):
    changes = {
        "geometry.diameter": "1 in",
        "geometry.lengths[-1]": "20mm",
        "solver.stretch": 2,
        "sweep": "null",
    }
    result = run_text(ROD + "sweep: {solver.stretch: [1, 2]}", set=changes)
    assert (result.metrics["width"], result.metrics["length"]) == (0.0254, 0.06)
    assert not result.sweep


def test_set_cannot_slip_in_a_misspelt_key(refusal):
    assert "Did you mean 'stretch'" in refusal(ROD, set={"solver.strech": "2"})


def _plain(node):
    if isinstance(node.value, dict):
        return {key: _plain(child) for key, child in node.value.items()}
    return [*map(_plain, node.value)] if isinstance(node.value, list) else node.value


TEXT = st.text(min_size=1, max_size=8) | st.text("0,1 :-#[]{}$&*!|>'\"\t", min_size=1, max_size=6)
TREES = st.recursive(
    TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=300)
@given(TREES)
def test_written_yaml_reads_back_the_same(value):
    tree = {"name": value}
    assert _plain(read_yaml(write_yaml(node_from_python(tree)), "x")) == tree


PIECES = [
    *"[]{}:,-\"'&*\n\t",
    "  ",
    "null",
    "0",
    "-1",
    "1e999",
    "${",
    "${parameters.x}",
    "[]",
    "{}",
]


@settings(max_examples=200, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_damaged_spec_is_valid_or_refused(write_spec, data):
    name = data.draw(st.sampled_from(["window_60ghz", "window_105_140ghz", "window_60ghz_yield"]))
    text = re.sub(r"(?m) *#.*$", "", (ROOT / "specs" / f"{name}.yaml").read_text())
    words = re.split(r"(\s+|[,:\[\]{}])", text)
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(
            st.sampled_from(PIECES + words)
        )
    with contextlib.suppress(gyro.InputError):
        assert gyro.validate(write_spec("".join(words))) is None
