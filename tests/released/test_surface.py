"""A program written against a released gyro keeps working in every later release.

Each COMMIT.txt here records what one release offers, one fact a line. Every fact must stay true,
and new ones may come. A line `X requires Y` is the reverse: it may go, but nothing released may
gain one. A record is never rewritten: when a test fails, mend the product.

To record a release, add what its manual newly names to MEMBERS, and run at the released commit:

    python tests/released/test_surface.py
"""

import contextlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

import attrs
import pytest

import gyro

HERE = Path(__file__).parent
PROBE = HERE / "probe.py"
RECORDS = {path.stem: set(path.read_text("utf-8").splitlines()) for path in HERE.glob("*.txt")}

# All that these export is public, and so are the plugin classes of the reference.
MODULES = "gyro gyro.figures gyro.kinds gyro.units gyro.testing gyro.testing.strategies"
MODULES += " gyro_waveguide"
# The members that the manual names. All others are internal.
MEMBERS = {
    "gyro.Batch": "metrics errors",
    "gyro.Export": "name content description",
    "gyro.Geometry": "type_name provide figures exports",
    "gyro.Metric": "unit help shape needs columns entry",
    "gyro.ModeSet": "type_name provide",
    "gyro.Objective": "type_name uses score residuals",
    "gyro.Optimizer": "type_name search",
    "gyro.Problem": "evaluate start keep cost levels expect warn",
    "gyro.Result": "metrics units feasible warnings designs sweep tolerance stages folder data",
    "gyro.Scores": "value excess residuals",
    "gyro.Solution": "metrics warnings fields output power_sinks",
    "gyro.Solver": "type_name metrics takes_geometry takes_modes gives_wave chain_length solve "
    "check figures exports cost solve_near solve_batch",
    "gyro.Wave": "modes frequency power",
    "gyro.figures.Axis": "label unit log limits",
    "gyro.figures.Bars": "name title caption axis labels values",
    "gyro.figures.Curve": "label x y style",
    "gyro.figures.Map": "name title caption x y colour xs ys values contours curves to_scale",
    "gyro.figures.Mark": "label x y",
    "gyro.figures.Plot": "name title caption x y curves marks to_scale compare",
    "gyro.figures.Table": "name title caption columns rows",
    "gyro_waveguide.CircularModes": "content main amplitudes from_amplitudes joint_warnings",
    "gyro_waveguide.Mode": "family m n parse root cutoff_frequency require_propagating",
    "gyro_waveguide.Scattering": "s11 s21 s22 absorption",
    "gyro_waveguide.Section": "start end length start_radius end_radius conductivity roughness "
    "curve curve_slope radius slope",
    "gyro_waveguide.TwoPort": "radius thicknesses scatter",
    "gyro_waveguide.Wall": "conductivity roughness outline check_outline sections radius_at "
    "input_radius output_radius polyline",
    "gyro_window.stack.Disk": "thickness permittivity loss_tangent thermal_conductivity "
    "poisson_ratio state",
    "gyro_window.stack.Stack": "radius disks",
}
INTERNAL_FIELDS = {"CircularModes": {"source_radius"}, "Disk": {"material", "nominal"}}
SECTIONS = ("geometry", "modes", "solver", "objective", "optimizer")


def breaches(released, now):
    gone = [f"no longer true: {fact}" for fact in released - now if " requires " not in fact]
    asked = [
        f"newly asked: {fact}"
        for fact in now - released
        if " requires " in fact and fact.partition(" requires ")[0] in released
    ]
    return sorted(gone + asked)


# Python


def is_simple(value):
    if isinstance(value, tuple):
        return all(map(is_simple, value))
    return value is None or isinstance(value, bool | int | float | str)


def argument_facts(subject, function):
    internal = INTERNAL_FIELDS.get(function.__name__, ())
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, argument in enumerate(found):
        name, kind = argument.name, argument.kind
        if kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{subject} takes {kind.description} arguments"
            continue
        if argument.default is argument.empty:
            yield f"{subject} requires {name}"
        if name in internal:
            continue
        if kind != argument.POSITIONAL_ONLY:
            yield f"{subject} takes {name}"
        if kind != argument.KEYWORD_ONLY:
            yield f"{subject} takes {name} at position {position}"
        if is_simple(argument.default):
            yield f"{subject} takes {name} = {argument.default!r}"


def annotated(cls):
    return {name for base in cls.__mro__ for name in inspect.get_annotations(base)}


def class_facts(subject, cls, members):
    if getattr(cls, "_is_protocol", False):
        owed = {name for name in {*dir(cls), *annotated(cls)} if not name.startswith("_")}
        with contextlib.suppress(TypeError):
            isinstance(None, cls)
            yield f"{subject} works with isinstance"
    else:
        owed = getattr(cls, "__abstractmethods__", ())
        if inspect.isfunction(cls.__init__):
            yield from argument_facts(subject, cls)
    yield from (f"{subject} requires the member {name}" for name in owed)
    for name in members:
        member = getattr(cls, name, attrs.NOTHING)
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield f"{subject}.{name}()"
            yield from argument_facts(f"{subject}.{name}()", member)
        elif member is not attrs.NOTHING or name in annotated(cls):
            yield f"{subject}.{name}"
            if is_simple(member):
                yield f"{subject}.{name} = {member!r}"


def plugin_facts(subject, cls):
    yield f"{subject} is the type {cls.type_name}"
    if getattr(cls, "gives_wave", False):
        yield f"{subject} gives a wave"
    for name, metric in cls.metrics.items() if issubclass(cls, gyro.Solver) else ():
        place = f"metric {cls.type_name}.{name}"
        fact = f"{place} is a {metric.shape} in [{metric.unit}]"
        yield fact
        yield from (f"{place} has {column} in [{unit}]" for column, unit in metric.columns.items())
        if metric.needs:
            yield f"{fact} requires {metric.needs}"


def python_facts():
    reference = (HERE.parents[1] / "docs" / "reference.md").read_text("utf-8")
    names = {*MEMBERS, *re.findall(r"In Python: `([\w.]+)`", reference)}
    # A released path must still work when the manual has come to name another.
    for record in RECORDS.values():
        names |= {fact.split()[1] for fact in record if re.fullmatch(r"name [\w.]+", fact)}
    for module in MODULES.split():
        names |= {f"{module}.{n}" for n in getattr(pkgutil.resolve_name(module), "__all__", ())}
    found = {}
    for name in names:
        with contextlib.suppress(ImportError, AttributeError):
            found[name] = pkgutil.resolve_name(name)
    bases = {name: cls for name, cls in found.items() if inspect.isclass(cls)}
    bases |= {"Exception": Exception, "ValueError": ValueError}
    for name, thing in found.items():
        subject = f"name {name}"
        yield subject
        if inspect.isfunction(thing):
            yield from argument_facts(subject, thing)
        elif inspect.isclass(thing):
            yield from class_facts(subject, thing, MEMBERS.get(name, "").split())
            yield from (f"{subject} is a {b}" for b in bases if bases[b] in thing.__mro__[1:])
            if hasattr(thing, "type_name"):
                yield from plugin_facts(subject, thing)
    yield from (f"gyro.__all__ has {name}" for name in gyro.__all__)
    for entry in metadata.distribution("gyro-design").entry_points:
        yield f"entry point {entry.group} {entry.name}"


# Commands


def command(*arguments):
    words = [sys.executable, "-m", "gyro_cli", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True)


def command_facts(*words):
    subject = " ".join(["command gyro", *words])
    yield subject
    page = command(*words, "--help").stdout
    sections = r"^(Positional arguments|Options|Commands):\n((?:  .*\n)+)"
    for heading, body in re.findall(sections, page, re.M):
        for position, entry in enumerate(re.split(r"\n(?=  \S)", body)):
            head, text = entry.strip().split("  ")[0], " ".join(entry.split())
            if heading == "Commands":
                yield from command_facts(*words, head)
                continue
            names = re.findall(r"(?<!\S)--?[\w-]+", head) or [f"argument {position}"]
            value = " VALUE" * (heading == "Options" and not head.split()[-1].startswith("-"))
            yield from (f"{subject} takes {name}{value}" for name in names)
            if re.search(r"\brequired\]", text):
                yield f"{subject} requires {names[-1]}"
            if default := re.search(r"\[default: ([^];]+)", text):
                yield f"{subject} takes {names[-1]} = {default[1]}"


# Spec keys


def key_facts(path, node, definitions):
    """Walk the JSON Schema. In a path, <type> is a plugin, [] a list's entry and * any name."""
    if not isinstance(node, dict):
        return
    subject, inner = f"key {path}", []
    target = node.get("$ref", "").rpartition("/")[2]
    if target.startswith("quantity."):
        yield f"{subject} is in [{target.removeprefix('quantity.')}]"
    elif target.partition(".")[0] in SECTIONS and path not in SECTIONS:
        yield f"{subject} takes any {target.partition('.')[0]}"
    elif target and not path.startswith("stages."):
        inner.append((path, definitions[target]))
    if node.get("type") == "boolean":
        yield f"{subject} is a flag"
    if "allOf" in node and "number" in node.get("type", ()):
        yield f"{subject} takes a bare number"
    if default := re.search(r"Default: (.+)\.$", node.get("description", "")):
        yield f"{subject} = {default[1]}"
    yield from (f"{subject} takes {choice}" for choice in node.get("enum", ()))
    yield from (f"{subject} requires {name}" for name in node.get("required", ()))

    options = node.get("anyOf", [])
    if all(list(option) == ["required"] for option in options):
        options = options[:1]  # a key, and then its aliases
    inner += [(path, option) for option in [*options, *node.get("allOf", ()), node.get("else")]]
    plugin = node.get("if", {}).get("properties", {}).get("type", {}).get("const")
    inner.append((f"{path}<{plugin}>" if plugin else path, node.get("then")))
    inner += [(f"{path}.{name}", value) for name, value in node.get("properties", {}).items()]
    if node.get("additionalProperties"):
        inner.append((f"{path}.*", node["additionalProperties"]))
    if isinstance(items := node.get("items"), list):
        inner += [(f"{path}[{position}]", item) for position, item in enumerate(items)]
    elif items:
        inner.append((f"{path}[]", items))
    for place, value in inner:
        yield f"key {place}"
        yield from key_facts(place, value, definitions)


def spec_facts():
    schema = json.loads(command("schema").stdout)
    definitions = schema["definitions"]
    for name, node in schema["properties"].items():
        yield from key_facts(name, node, definitions)
    for name in SECTIONS:
        yield from key_facts(name, definitions[f"{name}.complete"], definitions)


# Results

WALL = {"type": "linear-taper", "radii": ["10 mm", "12 mm"], "lengths": ["50 mm"]}
PLAIN = {"name": "Probe", "geometry": WALL, "modes": "TE0,1", "solver": {"type": "probe"}}
LIMITS = {"require": {"number": {"min": "0.5 m", "max": "1 m"}, "flag": True}}
GOAL = {"objective": LIMITS | {"minimize": "number"}}
SEARCH = {"optimizer": {"type": "simplex", "vary": {"solver.x": [0.1, 2]}, "keep": 1}}
ERRORS = {"tolerance": {"samples": 40, "vary": {"solver.x": {"sigma": 0.1}}}}
SWEEP = {"sweep": {"solver.x": [1, 2.5, 3.5]}}
RUNS = {
    "plain": PLAIN | {"objective": LIMITS, "solver": {"type": "probe", "x": 2.5}},
    "search": PLAIN | SEARCH | {"objective": {"require": {"number": {"min": "5 m"}}}},
    "search-for-yield": PLAIN
    | SEARCH
    | {"objective": LIMITS | {"maximize": "tolerance.yield"}}
    | {"tolerance": ERRORS["tolerance"] | {"search_samples": 4}},
    "sweep": PLAIN | GOAL | SWEEP,
    "tolerance": PLAIN | GOAL | ERRORS,
    "operating-points": PLAIN | GOAL | {"operating_points": {"low": {"solver.x": 0.7}}},
    "stages": {
        "parameters": {"x": 1},
        "stages": {
            "a": PLAIN | {"solver": {"type": "probe", "x": "${parameters.x}"}},
            "b": PLAIN | {"modes": "${a.output}"},
        },
    },
}


def field_facts(path, value):
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from field_facts(f"{path}.{name}", item)
    elif isinstance(value, bool | str):
        yield f"json {path} is {'text' if isinstance(value, str) else 'a flag'}"
    elif isinstance(value, Sequence):
        yield f"json {path} is a list"
        for item in value:
            yield from field_facts(f"{path}[]", item)
    else:
        yield f"json {path} is {'null' if value is None else 'a number'}"


def result_facts():
    for name, spec in RUNS.items():
        yield from field_facts(name, gyro.run(spec, plugins=[PROBE], workers=1).data)
    listing = command("modes", "--radius", "5mm", "--frequency", "30GHz", "--json")
    yield from field_facts("gyro-modes", json.loads(listing.stdout))


def run_facts():
    with tempfile.TemporaryDirectory() as place:
        spec, out = Path(place, "probe.yaml"), Path(place, "out")
        Path(place, "input.txt").write_text("An input.")
        solver = {"type": "probe", "file": "input.txt"}
        spec.write_text(json.dumps(PLAIN | GOAL | {"solver": solver}))
        run = ["run", spec, "--plugin", PROBE, "--json"]
        runs = {
            "done": command(*run, "--set", "sweep={solver.x: [1, 2]}", "--out", out),
            "resumed": command("resume", out, "--json"),
            "not met": command(*run, "--set", "solver.x=2"),
            "refused": command(*run, "--set", "solver.x=2 kg"),
            "misused": command("run"),
            "no answer": command(*run, "--set", "solver.x=3.5"),
            "not written": command(*run, "--out", spec / "out"),
            "interrupted": command(*run, "--set", "solver.x=5"),
        }
        yield from (f"exit status {done.returncode} when {why}" for why, done in runs.items())
        stored = json.loads((out / "result.json").read_text("utf-8"))
        yield from (f"json result.json has {name}" for name in stored)
        for why in ("done", "resumed"):
            if json.loads(runs[why].stdout) == stored:
                yield f"json result.json is what --json prints when {why}"
        for file in out.rglob("*.*"):
            name = file.relative_to(out).as_posix()
            yield "file " + re.sub(r"^(curves|inputs)/.*\.", r"\1/*.", name)


def export_facts():
    def make(name, **keys):
        return pkgutil.resolve_name(name)(**keys)

    modes = make("gyro_waveguide.CircularModes", content="TE0,1")
    solver = make("gyro_antenna.ray_optics.RayOptics", frequency="35.5 GHz")
    ellipse, mirror = {"focal_separation": 0.1, "width": 0.0975}, {"focal_length": 0.033}
    files = []
    for mirrors in ({}, {"vlasov_mirror": mirror}, {"ellipse": ellipse, "parabola": mirror}):
        antenna = make("gyro_antenna.antenna.StairCutAntenna", radius=0.008, **mirrors)
        files += solver.exports(antenna, modes, solver.solve(antenna, modes))
    pipe = make("gyro_waveguide.linear_taper.LinearTaper", radii=[0.01, 0.01], lengths=[0.1])
    disk = {"thickness": 0.001, "permittivity": 9.6}
    window = make("gyro_window.stack.DielectricStack", layers=[disk])
    files += make("gyro_taper.line.Line", parts=[pipe, window, pipe]).exports()
    return {f"file exports/{file.name}" for file in files}


def surface():
    parts = python_facts, command_facts, spec_facts, result_facts, run_facts, export_facts
    return {fact for part in parts for fact in part()}


def test_what_was_released_still_holds():
    now = surface()
    found = [f"{name}: {line}" for name in RECORDS for line in breaches(RECORDS[name], now)]
    assert RECORDS
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("later", "breach"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, None),
        (lambda a=0, b=1: 0, None),
        (lambda a: 0, "no longer true: f takes b"),
        (lambda a, b=2: 0, "no longer true: f takes b = 1"),
        (lambda a, *, b=1: 0, "no longer true: f takes b at position 1"),
        (lambda a, b: 0, "newly asked: f requires b"),
        (lambda a, b=1, *, c: 0, "newly asked: f requires c"),
    ],
)
def test_arguments_may_only_be_added(later, breach):
    released = {"f", *argument_facts("f", lambda a, b=1: 0)}
    found = breaches(released, {"f", *argument_facts("f", later)})
    assert breach in found if breach else not found


def test_a_lost_name_and_a_new_duty_are_named(monkeypatch):
    released = set(python_facts())
    monkeypatch.delattr(gyro, "read_text")
    monkeypatch.delattr(gyro.Result, "sweep")
    monkeypatch.setattr(gyro.Optimizer, "__abstractmethods__", frozenset({"search", "stop"}))
    monkeypatch.setattr("gyro_waveguide.TwoPort.mass", 1, raising=False)
    assert set(breaches(released, set(python_facts()))) >= {
        "no longer true: name gyro.read_text",
        "no longer true: name gyro.Result.sweep",
        "newly asked: name gyro.Optimizer requires the member stop",
        "newly asked: name gyro_waveguide.TwoPort requires the member mass",
    }


def test_a_key_may_be_added_but_not_required_or_narrowed():
    def facts(required, **keys):
        return set(key_facts("part", {"properties": keys, "required": required}, {}))

    released = facts([], a={"enum": ["x", "y"]})
    assert not breaches(released, facts([], a={"enum": ["x", "y", "z"]}, b={"required": ["c"]}))
    assert breaches(released, facts(["b"], a={"enum": ["x"]}, b={})) == [
        "newly asked: key part requires b",
        "no longer true: key part.a takes y",
    ]


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], cwd=HERE, text=True)
    lines = sorted(surface())
    with (HERE / f"{commit.strip()}.txt").open("x", encoding="utf-8") as record:
        record.writelines(f"{line}\n" for line in lines)
