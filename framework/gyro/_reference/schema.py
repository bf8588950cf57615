"""The JSON Schema of a whole spec, for a set of plugins.

It follows draft 7, which editors support best, and accepts only the usual spelling of each key
and type.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gyro import _limits, kinds
from gyro._reference import entries, outline
from gyro._reference.value_schemas import (
    FORMULA,
    Schema,
    ValueSchemas,
    any_spelling,
    mapping,
    needed_keys,
    optional,
    reference,
    shaped,
)
from gyro._solution import Metric
from gyro._spec.cells import _SHORT_FORM_KEY, _SHORT_FORM_TYPE, DESIGN_KEYS
from gyro._spec.spec import SPEC_FORMAT
from gyro._spec.studies import SearchSettings, ToleranceSettings

_SCALAR: Schema = {"type": ["number", "string"]}
_PATH = rf"^{any_spelling([*DESIGN_KEYS, 'parameters', 'stages', 'operating_points'])}($|[.\[])"
_WAVE: Schema = {"type": "string", "pattern": FORMULA}
_FROM_A_WAVE = ("frequency", "power")
_GOALS = {"minimize": "minimise", "maximize": "maximise"}


def _described(schema: Schema, text: str) -> Schema:
    return optional(schema) | {"description": text}


def _named(value: Any, **rules: Any) -> Schema:
    return {"type": "object", "minProperties": 1, "additionalProperties": value, **rules}


def _by_path(value: Any) -> Schema:
    return _named(value, propertyNames={"pattern": _PATH})


def _has_type(cls: Any) -> Schema:
    named = {"type": {"const": cls.type_name}}
    return {"type": "object", "required": ["type"], "properties": named}


def _by_type(rules: Iterable[tuple[Any, Schema]]) -> Schema:
    cases = [{"if": _has_type(cls), "then": rule} for cls, rule in rules if rule]
    return {"allOf": cases} if cases else {}


def _section(values: ValueSchemas, classes: Sequence[Any], others: Mapping[str, Any]) -> Schema:
    """Return the schema of a mapping whose `type` is one of `classes`."""
    choice: Schema = {"not": {}, "description": "No plugin of this kind is installed."}
    if classes:
        choice = {
            "description": "The plugin. `gyro plugins TYPE` lists its keys.",
            "enum": [cls.type_name for cls in classes],
            "enumDescriptions": [entries.paragraphs(cls)[0] for cls in classes],
        }
    shapes = ((cls, values.record(cls, {"type": True, **others})) for cls in classes)
    return shaped("object", required=["type"], properties={"type": choice}) | _by_type(shapes)


def _modes(values: ValueSchemas, classes: Sequence[Any]) -> Schema:
    short_forms = [
        values.of(kinds.declared_keys(cls)[_SHORT_FORM_KEY].kind)
        for cls in classes
        if cls.type_name == _SHORT_FORM_TYPE
    ]
    typed = {"type": "object", "required": ["type"]}
    untyped = [form | {"not": typed} for form in short_forms]
    return {"anyOf": [reference("modes"), *untyped]}


def _require() -> Schema:
    bound = {"type": ["number", "string", "array", "null"], "items": optional(_SCALAR)}
    limits = mapping({"min": bound, "max": bound}, minProperties=1)
    flag = ValueSchemas().of(kinds.Flag())
    return _described(_named({"anyOf": [limits, flag]}), outline.OBJECTIVE_KEYS["require"])


def _objective() -> Schema:
    wanted = mapping({"value": _SCALAR, "within": _SCALAR}, required=["value"])
    texts = outline.OBJECTIVE_KEYS
    goals = {"target": _described(_named({"anyOf": [_SCALAR, wanted]}), texts["target"])}
    for goal, british in _GOALS.items():
        goals[goal] = _described({"type": "string"}, texts[goal])
        goals[british] = goals[goal] | {"doNotSuggest": True}
    pairs = [{"required": [one, other]} for one in goals for other in goals if one < other]
    own = mapping(goals | {"require": _require(), "type": {"description": texts["type"]}})
    return {
        "type": "object",
        "if": {"required": ["type"]},
        "then": {"allOf": [reference("objective"), reference("objective.complete")]},
        "else": own | {"not": {"type": "object", "anyOf": pairs}},
    }


def _search_keys(values: ValueSchemas) -> Schema:
    pair = {"type": "array", "items": _SCALAR, "minItems": 2, "maxItems": 2}
    bounds = mapping(dict.fromkeys(("min", "max", "step"), _SCALAR), required=["min", "max"])
    vary = _by_path({"anyOf": [pair, bounds]}) | {"description": outline.SEARCH_VARY}
    return {"vary": vary, **values.properties(SearchSettings)}


def _sweep(values: ValueSchemas) -> Schema:
    points = values.of(kinds.Integer(at_least=2, at_most=_limits.SWEEP_POINTS))
    ends = {"from": _SCALAR, "to": _SCALAR, "points": points}
    return _by_path({"anyOf": [{"type": "array", "minItems": 1}, mapping(ends, required=[*ends])]})


def _tolerance(values: ValueSchemas) -> Schema:
    error = mapping({"sigma": _SCALAR, "plus_minus": _SCALAR}, minProperties=1, maxProperties=1)
    vary = _by_path(error) | {"description": outline.TOLERANCE_VARY}
    return values.record(ToleranceSettings, {"vary": vary}) | {"required": ["vary"]}


def _metric_rules(metrics: Mapping[str, Metric]) -> Schema:
    """Restrict an objective to these metrics, with an optional stage or point prefix and index."""
    name = {
        "pattern": rf"{FORMULA}|(^|\.){any_spelling([*metrics, 'yield'])}($|[.\[])",
        "patternErrorMessage": f"Expected one of the metrics {', '.join(metrics)}",
    }
    meanings = {key: {"description": entries.metric_meaning(m)} for key, m in metrics.items()}
    by_metric = {"propertyNames": name, "properties": meanings}
    goal = name | {"examples": list(metrics)}
    rules = dict.fromkeys([*_GOALS, *_GOALS.values()], goal)
    return {"properties": rules | {"require": by_metric, "target": by_metric}}


def _by_solver(solvers: Sequence[Any], rule: Any) -> list[Schema]:
    return [
        {
            "if": {"required": ["solver"], "properties": {"solver": _has_type(cls)}},
            "then": rule(cls),
        }
        for cls in solvers
    ]


def _solver_shape(cls: Any) -> Schema:
    unused = [name for name in DESIGN_KEYS[:2] if getattr(cls, f"takes_{name}") is None]
    rules = {name: {"type": "null"} for name in unused}
    return {"properties": rules | {"objective": _metric_rules(cls.metrics)}}


def _solver_needs(cls: Any) -> Schema:
    keys = kinds.declared_keys(cls)
    fed = [name for name in _FROM_A_WAVE if name in keys and keys[name].required]
    return {
        "required": [name for name in DESIGN_KEYS[:2] if getattr(cls, f"takes_{name}")],
        "if": {"required": ["modes"], "properties": {"modes": _WAVE}},
        "else": {"properties": {"solver": {"required": fed}}},
    }


def _complete_design(solvers: Sequence[Any]) -> Schema:
    """Return the rules for required keys. They lapse if operating points may supply the keys."""
    sections = {name: reference(f"{name}.complete") for name in DESIGN_KEYS}
    needs = _by_solver(solvers, _solver_needs)
    return {
        "if": {"required": ["operating_points"]},
        "else": {"required": ["solver"], "properties": sections, "allOf": [{}, *needs]},
    }


def _stage_keys(values: ValueSchemas, sections: Mapping[str, list[Any]]) -> Schema:
    overrides = {"type": ["object", "null"], "propertyNames": {"pattern": _PATH}}
    search = [reference("optimizer"), reference("optimizer.complete")]
    shapes = {
        "format": values.of(kinds.Integer(at_least=1, at_most=SPEC_FORMAT)),
        "name": values.of(kinds.Text()),
        "geometry": reference("geometry"),
        "modes": _modes(values, sections["modes"]),
        "solver": reference("solver"),
        "objective": _objective(),
        "optimizer": {"type": "object", "required": ["vary"], "allOf": search},
        "sweep": _sweep(values),
        "tolerance": _tolerance(values),
        "operating_points": _named(overrides),
        "parameters": _named(True),
    }
    for name, shape in shapes.items():
        # Wrapped, so that the mapping's rules are not applied to null, which omits the section.
        wrapped = {"anyOf": [shape]} if name in ("objective", "optimizer") else shape
        values.definitions[f"spec.{name}"] = _described(wrapped, outline.SPEC_KEYS[name])
    return {name: reference(f"spec.{name}") for name in shapes}


def spec_schema(classes: Iterable[type]) -> Schema:
    """Return the schema of the specs that these plugins can run."""
    values, sections = ValueSchemas(), entries.by_section(classes)
    others = {"optimizer": _search_keys(values), "objective": {"require": _require()}}
    for role, found in sections.items():
        supplied = _FROM_A_WAVE if role == "solver" else ()
        needs = _by_type((cls, needed_keys(cls, supplied)) for cls in found)
        values.definitions[role] = _section(values, found, others.get(role, {}))
        values.definitions[f"{role}.complete"] = needs
    keys, solvers = _stage_keys(values, sections), sections["solver"]
    values.definitions["design"] = {"allOf": [{}, *_by_solver(solvers, _solver_shape)]}
    values.definitions["design.complete"] = _complete_design(solvers)
    stage = mapping(keys, allOf=[reference("design")])
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "gyro spec",
        **mapping(keys | {"stages": _described(_named(stage), outline.SPEC_KEYS["stages"])}),
        "if": {"required": ["stages"]},
        "then": {
            "properties": dict.fromkeys(DESIGN_KEYS, False),
            "if": {"required": ["operating_points"]},
            "else": {
                "properties": {"stages": {"additionalProperties": reference("design.complete")}}
            },
        },
        "else": {"allOf": [reference("design"), reference("design.complete")]},
        "definitions": dict(sorted(values.definitions.items())),
    }
