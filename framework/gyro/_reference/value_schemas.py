"""The JSON Schema of each kind of value.

The rules for a value's type and those for its required keys are separate, because an operating
point may supply a key that the design leaves out. Any value may be a `${...}` formula, which is
text, so every schema allows a string that matches a `pattern`.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from gyro import kinds, units
from gyro._reference import entries
from gyro._registry import INTERFACES

Schema = dict[str, Any]

FORMULA = r"\$\{"
_NUMBER = r"^\s*[-+]?\s?[.,]?\d[\d.,'_ /-]*([eEdD][-+]?\d+)?\s*"
_ZERO = r"^[-+]?[0.,]+([eE][-+]?\d+)?$"
# A pattern cannot work out the dimension of a product of units, so any such unit passes.
_COMPOUND = r"""^[^A-Za-z]*\d.*([/*]\D|[\^"']|[^ -~]|[A-Za-z] +[A-Za-z]|[a-cf-zA-CF-Z]-?\d)"""
_TYPESET = r"^[^ -~].*\d"


def reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def shaped(json_type: str, **rules: Any) -> Schema:
    """Return the schema of a JSON type, or of a formula in its place."""
    return {"type": [json_type, "string"], "pattern": FORMULA, **rules}


def mapping(properties: Mapping[str, Any], **rules: Any) -> Schema:
    """Return the schema of a mapping that has no other keys."""
    return {"type": "object", "properties": properties, "additionalProperties": False, **rules}


def optional(schema: Schema) -> Schema:
    """Allow null too, which stands for a key left out."""
    if "anyOf" in schema:
        return schema | {"anyOf": [*schema["anyOf"], {"type": "null"}]}
    if "type" not in schema:
        return {"anyOf": [schema, {"type": "null"}]}
    types = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    return schema | {"type": [*types, "null"]}


def any_spelling(names: Iterable[str]) -> str:
    """Return a pattern for names in any letter case; JSON Schema has no flag for that."""

    def spelt(sign: str) -> str:
        if sign.isascii() and sign.isalpha():
            return f"[{sign}{sign.upper()}]"
        return "[-_ ]" if sign == "_" else re.sub(r"[$()*+.?[\\\]^{|}]", r"\\\g<0>", sign)

    return f"({'|'.join(''.join(map(spelt, name)) for name in sorted({*map(kinds.fold, names)}))})"


@attrs.define
class ValueSchemas:
    """Builds the schema of each kind. `definitions` collects the long patterns that they share."""

    definitions: dict[str, Schema] = attrs.field(factory=dict)

    def of(self, kind: kinds.Kind) -> Schema:
        match kind:
            case kinds.Quantity():
                return self._quantity(kind)
            case kinds.Integer():
                limits = {"minimum": kind.at_least, "maximum": kind.at_most}
                return {"type": ["integer", "string"], **limits, **self._unit_text("")}
            case kinds.Flag():
                words = any_spelling(["true", "false", "yes", "no", "on", "off"])
                text = {"type": "string", "pattern": f"{FORMULA}|^{words}$"}
                return {"anyOf": [{"type": "boolean"}, {"enum": [0, 1]}, text]}
            case kinds.Choice():
                return _choice(kind)
            case kinds.ListOf():
                sizes = {"minItems": kind.at_least, "maxItems": kind.at_most}
                return shaped("array", items=self.of(kind.item), **sizes)
            case kinds.Row():
                items = [self.of(item) for item in kind.items]
                return shaped("array", items=items, minItems=len(items), maxItems=len(items))
            case kinds.MapOf():
                return shaped("object", additionalProperties=self.of(kind.item))
            case kinds.Record():
                return self.record(kind.cls) | shaped("object")
            case kinds.Part():
                return reference(section_of(kind))
            case kinds.Either():
                return {"anyOf": [self.of(option) for option in kind.options]}
        # gyro reads every scalar as text, where another reader of YAML may see a number.
        return {"type": ["string", "number", "boolean"]}

    def properties(self, cls: type) -> dict[str, Schema]:
        """Return the schema and the description of each key of a class."""
        found, doubles = {}, entries.doubled_keys(cls)
        for name, key in kinds.declared_keys(cls).items():
            schema = self.of(key.kind) if key.required else optional(self.of(key.kind))
            # Draft 7 ignores any keyword that is a sibling of `$ref`.
            schema = {"allOf": [schema]} if "$ref" in schema else schema
            default = entries.default_text(key)
            text = f"{key.help}\n\nGive {key.kind.describe()}."
            found[name] = schema | {"description": text + f" Default: {default}." * bool(default)}
            if name in doubles:
                found[doubles[name]] = schema | {"description": f"Twice `{name}`. {key.help}"}
        return found

    def record(self, cls: type, others: Mapping[str, Any] | None = None) -> Schema:
        """Return the schema of a mapping of a class's keys, and of `others`."""
        schema = mapping({**(others or {}), **self.properties(cls)})
        if doubles := entries.doubled_keys(cls):
            pairs = [{"type": "object", "required": list(pair)} for pair in doubles.items()]
            schema["not"] = {"anyOf": pairs}
        return schema

    def _quantity(self, kind: kinds.Quantity) -> Schema:
        limits = {
            "exclusiveMinimum": kind.above,
            "minimum": kind.at_least,
            "exclusiveMaximum": kind.below,
            "maximum": kind.at_most,
        }
        if not kind.unit:
            given = {name: limit for name, limit in limits.items() if limit is not None}
            return {"type": ["number", "string"], **given, **self._unit_text("")}
        # The one bare number that may stand for a quantity is 0.
        if kind.holds(0.0):
            zero = {"type": ["number", "string"], "minimum": 0, "maximum": 0}
            return zero | self._unit_text(kind.unit)
        return {"type": "string", **self._unit_text(kind.unit)}

    def _unit_text(self, unit: str) -> Schema:
        """Return the rule that text is a number in a unit of the same dimension as `unit`."""
        dimension = units.parse_unit(unit).dimension
        name = "quantity." + (re.sub(r"[^\w-]+", "_", units.si_unit(dimension)) or "number")
        if name not in self.definitions:
            names = units.unit_names(dimension)
            plain = [rf"{_NUMBER}{any_spelling(names)}{'' if unit else '?'}\.?\s*$"] * bool(names)
            self.definitions[name] = {
                "pattern": "|".join([FORMULA, *plain, _ZERO, _COMPOUND, _TYPESET]),
                "patternErrorMessage": f"Expected {kinds.Quantity(unit).describe()}"
                + f", with a unit such as {units.usual_unit(unit)}" * bool(unit),
            }
        return {"allOf": [reference(name)]}


def _choice(kind: kinds.Choice) -> Schema:
    text: Schema = {"type": ["string", "number", "boolean"]}
    # A subclass with its own `convert` may accept other names, so any text passes for it.
    if type(kind).convert is kinds.Choice.convert:
        text = {"type": "string", "pattern": f"{FORMULA}|^{any_spelling(kind.options)}$"}
    numbers = [int(option) for option in kind.options if option.isdecimal()]
    return {"anyOf": [{"enum": [*kind.options, *numbers]}, text]}


def section_of(part: kinds.Part) -> str:
    """Return the section whose plugins can fill a key, such as `geometry` for a Wall."""
    return next(role for base, role in INTERFACES.items() if issubclass(part.base, base))


def needed_inside(kind: kinds.Kind) -> Schema:
    """Return the rules for the keys that must stand within a value; {} if there are none."""
    match kind:
        case kinds.Record():
            return needed_keys(kind.cls)
        case kinds.Part():
            return reference(f"{section_of(kind)}.complete")
        case kinds.ListOf() | kinds.MapOf() if inner := needed_inside(kind.item):
            return {"items" if isinstance(kind, kinds.ListOf) else "additionalProperties": inner}
    return {}


def needed_keys(cls: type, supplied: Iterable[str] = ()) -> Schema:
    """Return the rules for the keys that a class requires, except those in `supplied`."""
    keys, doubles = kinds.declared_keys(cls), entries.doubled_keys(cls)
    names = [name for name, key in keys.items() if key.required and name not in supplied]
    rules = {
        "required": [name for name in names if name not in doubles],
        "allOf": [
            {"anyOf": [{"required": [name]}, {"required": [doubles[name]]}]}
            for name in names
            if name in doubles
        ],
        "properties": {name: rule for name in keys if (rule := needed_inside(keys[name].kind))},
    }
    return {keyword: rule for keyword, rule in rules.items() if rule}
