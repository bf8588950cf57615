"""The schema and gyro's own reader must agree on what is a spec."""

import json
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

import gyro
from gyro._reference.outline import SPEC_KEYS
from gyro._reference.schema import spec_schema

EXAMPLES = sorted((Path(__file__).parents[2] / "specs").glob("*.yaml"))
LAYER = {"thickness": "2 mm", "permittivity": 9.6}
STACK = {"type": "dielectric-stack", "radius": "1 in", "layers": [LAYER]}
CAVITY = {"type": "tangent-wall-cavity", "lengths": ["9 mm"] * 3, "angles": ["1 deg", 0, "3°"]}
UNTUNED = {"type": "transfer-matrix"}
SOLVER = UNTUNED | {"frequency": "60 GHz"}
WINDOW = {"geometry": STACK, "modes": "TE0,2", "solver": SOLVER}
GOAL = {"objective": {"minimize": "reflected"}}
VARY = {"geometry.radius": ["1 in", "2 in"]}


@pytest.fixture(scope="module")
def validator(command):
    return jsonschema.Draft7Validator(json.loads(command("schema").stdout))


def window(**sections):
    return WINDOW | sections


def layer(**keys):
    return window(geometry=STACK | {"layers": [LAYER | keys]})


def cavity(**keys):
    return window(geometry=CAVITY | keys, solver={"type": "cold-cavity"})


def line(*parts):
    solver = SOLVER | {"type": "output-line"}
    return window(geometry={"type": "line", "parts": list(parts)}, solver=solver)


def test_it_is_a_schema_with_or_without_plugins(validator):
    validator.check_schema(validator.schema)
    validator.check_schema(spec_schema([]))


def test_it_describes_every_key_that_the_reader_takes(validator):
    with pytest.raises(gyro.InputError, match="Choose from") as refusal:
        gyro.validate(window(zzz=1))
    taken = str(refusal.value).partition("Choose from: ")[2].rstrip(".").split(", ")
    assert {*taken, *window()} == set(SPEC_KEYS) == set(validator.schema["properties"])
    for case in validator.schema["definitions"]["solver"]["allOf"]:
        keys = case["then"]["properties"]
        assert all(keys[name]["description"] for name in keys.keys() - {"type"})


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_passes(validator, example):
    validator.validate(YAML(typ="safe").load(example))


THICKNESSES = ['0.1"', "73 mil", "1,5 mm", "2MM", "1/16 in", "1e-3 m", "500 µm", "2 millimetres"]
VALID = [
    *(layer(thickness=text) for text in [*THICKNESSES, "2×10^-3 m", "2\u00a0mm"]),
    *(layer(loss_tangent=value) for value in ("1e-3", "0.1 %", 0, None)),
    layer(material="Al2O3", state="Solid", thermal_conductivity="30 W/(m K)"),
    layer(thickness="${2 * parameters.t}") | {"parameters": {"t": "1 mm"}},
    cavity(diameter="8 mm"),
    line(STACK, CAVITY | {"radius": "1 in"}),
    window(format=1, name=1984, objective=None, optimizer=None, sweep=None),
    window(geometry="${parameters.g}", parameters={"g": STACK}),
    window(geometry=STACK | {"symmetric": "yes"}),
    window(modes={"TE0,2": "95 %", "TE0,1": {"power": 0.05, "phase": "30 deg"}}),
    window(modes={"type": "gaussian-beam", "waist": "10 mm"}),
    window(solver=UNTUNED, operating_points={"low": {"solver.frequency": "50 GHz"}}),
    window(objective={"minimise": "reflected", "require": {"absorbed": {"max": "1 %"}}}),
    window(objective={"target": {"reflected": {"value": 0, "within": 0.01}}}),
    window(
        sweep={"modes": ["TE0,1"], "geometry.radius": {"from": "1in", "to": "2in", "points": 3}}
    ),
    window(
        objective={"maximize": "tolerance.yield", "require": {"reflected": {"max": 0.1}}},
        optimizer={"type": "simplex", "keep": 2, "vary": VARY},
        tolerance={"samples": 10, "vary": {"geometry.radius": {"sigma": "1 %"}}},
    ),
    {
        "stages": {"a": WINDOW, "b": window(modes="${a.output}", solver=UNTUNED)},
        "objective": {"minimize": "stages.b.reflected"},
    },
    {
        "solver": {
            "type": "mode-selection",
            "frequency": "28 GHz",
            "power": "9kW",
            "voltage": "30kV",
        }
    },
]


@pytest.mark.parametrize("spec", VALID)
def test_what_gyro_reads_passes(validator, spec):
    gyro.validate(spec)
    validator.validate(spec)


MISTAKES = [
    *(layer(thickness=value) for value in (2, "2", "2e-3", "1/2", "2 GHz", "2 mn", "5 %", "thin")),
    *(layer(permittivity=value) for value in (0.5, "9 mm", [9])),
    layer(permitivity=3),
    layer(state="plasma"),
    cavity(),
    cavity(radius="4 mm", diameter="8 mm"),
    cavity(radius="4 mm", lengths=["9 mm"] * 2),
    cavity(radius="4 mm", angles=[1, 0, 3]),
    line(STACK | {"layers": [{"permittivity": 3}]}),
    line(STACK | {"layer": []}),
    {"geometry": STACK, "modes": "TE0,2"},
    {"geometry": STACK, "solver": SOLVER},
    window(format=2),
    window(optimiser={}),
    window(geometry={"radius": "1 in"}),
    window(geometry=STACK | {"symmetric": "maybe"}),
    window(solver=UNTUNED),
    window(solver="transfer-matrix"),
    window(solver=SOLVER | {"type": "transfer-matrx"}),
    window(solver=SOLVER | {"type": "simplex"}),
    window(modes=["TE0,1", "TE0,2"]),
    window(modes={"TE0,1": "1 kW"}),
    window(modes={"type": "gaussian-beam"}),
    window(objective={"minimize": "reflection"}),
    window(objective={"minimize": "q_total"}),
    window(objective={"minimize": "reflected", "maximize": "transmitted"}),
    window(objective={"require": {"reflected": {"maximum": 1}}}),
    window(objective={"require": {"reflectd": {"max": 1}}}),
    window(**GOAL, optimizer={"type": "simplex"}),
    window(**GOAL, optimizer={"type": "simplex", "vary": VARY, "keep": 0}),
    window(**GOAL, optimizer={"type": "simplex", "vary": {"geometry.radius": ["1 in"]}}),
    window(sweep={"frequency": ["50 GHz"]}),
    window(sweep={"solver.frequency": {"from": "50 GHz", "to": "60 GHz"}}),
    window(tolerance={"vary": {"geometry.radius": {"sigma": "1 %", "plus_minus": "1 %"}}}),
    window(stages={"a": WINDOW}),
    {"stages": {"a": window(solver=UNTUNED)}},
    {"stages": {"a": window(objective={"minimize": "reflection"})}},
    {"stages": {"a": {"stages": {"b": WINDOW}}}},
]


@pytest.mark.parametrize("spec", MISTAKES)
def test_what_gyro_refuses_fails(validator, spec):
    with pytest.raises(gyro.InputError):
        gyro.validate(spec)
    assert not validator.is_valid(spec)
