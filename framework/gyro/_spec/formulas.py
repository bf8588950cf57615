"""Parses and evaluates `${...}`: references and quantities joined by + - * / ^ and sqrt().

This is a small recursive-descent parser. No Python code is ever executed.
"""

import functools
import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gyro import _limits, units
from gyro._errors import InputError

_WORD = r"""(?!(?i:sqrt)\s*\()(?:[^\W\d]+|[%°"])(?:\^-?\d)?(?![\w.]|-\w+\.)"""
_LITERAL = re.compile(
    rf"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?:\s*(?:{_WORD}|(?=/{_WORD}))(?:/{_WORD})*)?"
)
_ONLY = "Inside ${...}, references and quantities combine with + - * / ^ sqrt() and brackets only"


@attrs.frozen(eq=False)
class Amount:
    """A value in SI with its dimension: a float, an array, or None if it is not known yet."""

    value: Any
    dimension: units.Dimension


def is_formula(value: Any) -> bool:
    return isinstance(value, str) and "${" in value


@functools.lru_cache(maxsize=4096)
def parse_formula(text: str, names: tuple[str, ...]) -> Any:
    """Return a formula's tree: an Amount, a reference as text, or (operator, left, right).

    `names` are the stages and parameters, which may hold a hyphen or a space.
    """
    match = re.fullmatch(r"\s*\$\{([^$]*)\}\s*", text)
    if not match:
        raise InputError(
            "put the whole value inside one ${...}, as in ${2 * parameters.gap + 1 mm}"
        )
    if len(text) > _limits.FORMULA_LENGTH:
        raise InputError(f"the formula is over the limit of {_limits.FORMULA_LENGTH} characters")
    tokens = _tokens(match[1], names)[::-1]
    tree = _sum(tokens, 0)
    if tokens:
        raise InputError(f"{text} has an operator missing or a bracket too many. {_ONLY}")
    return tree


def _tokens(text: str, names: tuple[str, ...]) -> list[Any]:
    known = "".join(f"{re.escape(name)}(?!\\w)|" for name in sorted(names, key=len, reverse=True))
    reference = re.compile(rf"(?:{known}[^\W\d]\w*)(?:\.(?:{known}\w+(?:,\d+)?)|\[-?\d+\])*", re.I)
    tokens: list[Any] = []
    while text := text.lstrip():
        match = reference.match(text)
        if match and ("." in match[0] or not _LITERAL.match(text)):
            tokens.append(match[0])
        elif match := _LITERAL.match(text):
            value, unit = units.split_quantity(match[0])
            tokens.append(Amount(value, unit.dimension))
            if unit.text and re.match(r"\s*(\^|\*\*)", text[match.end() :]):
                raise InputError(
                    f"the power after '{match[0]}' could be of the unit or of the whole value; "
                    "write it like 2 mm^2 for the unit, or like (2 mm)^2"
                )
        elif match := re.match(r"\*\*|[-+*/^()]", text):
            tokens.append(match[0].replace("**", "^"))
        else:
            raise InputError(f"'{text[0]}' has no meaning here. {_ONLY}")
        text = text[match.end() :]
    return tokens


def _sum(tokens: list[Any], depth: int) -> Any:
    tree = _product(tokens, depth)
    while tokens and tokens[-1] in ("+", "-"):
        tree = (tokens.pop(), tree, _product(tokens, depth))
    return tree


def _product(tokens: list[Any], depth: int) -> Any:
    tree = _operand(tokens, depth)
    while tokens and tokens[-1] in ("*", "/"):
        tree = (tokens.pop(), tree, _operand(tokens, depth))
    return tree


def _operand(tokens: list[Any], depth: int) -> Any:
    if depth > _limits.NESTING:
        raise InputError(f"the formula's nesting is over the limit of {_limits.NESTING} levels")
    if not tokens or tokens[-1] in ("*", "/", "^", ")"):
        raise InputError(f"the formula lacks a value. {_ONLY}")
    token = tokens.pop()
    if token in ("+", "-"):
        return ("*", Amount(float(f"{token}1"), units.NO_DIMENSION), _operand(tokens, depth + 1))
    if str(token).lower() == "sqrt" and tokens[-1:] == ["("]:
        tokens.pop()
        tree = ("^", _bracketed(tokens, depth), Amount(0.5, units.NO_DIMENSION))
    else:
        tree = _bracketed(tokens, depth) if token == "(" else token
    # A power binds tighter than a sign, and from the right: -2^2 is -4, and 2^3^2 is 512.
    if tokens[-1:] == ["^"]:
        return (tokens.pop(), tree, _operand(tokens, depth + 1))
    return tree


def _bracketed(tokens: list[Any], depth: int) -> Any:
    tree = _sum(tokens, depth + 1)
    if not tokens or tokens.pop() != ")":
        raise InputError("the formula has a bracket that is not closed")
    return tree


def references_in(tree: Any) -> list[str]:
    """Return the references in a parsed formula."""
    if isinstance(tree, tuple):
        return references_in(tree[1]) + references_in(tree[2])
    return [tree] if isinstance(tree, str) else []


def evaluate(tree: Any, look_up: Callable[[str], Amount]) -> Amount:
    """Return the value of a parsed formula."""
    if isinstance(tree, Amount):
        return tree
    if isinstance(tree, str):
        return look_up(tree)
    operator, left, right = tree[0], evaluate(tree[1], look_up), evaluate(tree[2], look_up)
    if operator == "^":
        return _power(left, right, is_fixed=not references_in(tree[2]))
    if operator in "+-" and left.dimension != right.dimension:
        one, other = (units.describe_dimension(side.dimension) for side in (left, right))
        raise InputError(f"{one} and {other} cannot be added; give both the same kind of unit")
    sign = {"*": 1, "/": -1}.get(operator, 0)
    dimension = tuple(a + sign * b for a, b in zip(left.dimension, right.dimension, strict=True))
    if left.value is None or right.value is None:
        return Amount(None, dimension)
    operation = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[operator]
    # A division by zero gives a value that is not finite, which the key then refuses.
    with np.errstate(all="ignore"):
        return Amount(operation(left.value, right.value), dimension)


def _power(base: Amount, exponent: Amount, is_fixed: bool) -> Amount:
    """Return base^exponent. A study cannot change an exponent that `is_fixed`."""
    if exponent.dimension != units.NO_DIMENSION:
        given = units.describe_dimension(exponent.dimension)
        raise InputError(f"a power must be a plain number, not {given}")
    dimension = base.dimension
    if dimension != units.NO_DIMENSION:
        with np.errstate(all="ignore"):
            powers = np.multiply(dimension, exponent.value if is_fixed else np.nan)
            is_whole = (abs(powers - powers.round()) < 1e-9).all()
        if not is_whole:
            which = f"the power {exponent.value:g}" if is_fixed else "a power that may vary"
            raise InputError(
                f"{units.describe_dimension(dimension)} to {which} has no unit that gyro can "
                "check; divide it by a value of its own kind first, as in (parameters.voltage / "
                "80 kV)^1.5"
            )
        dimension = tuple(int(power) for power in powers.round())
    if base.value is None or exponent.value is None:
        return Amount(None, dimension)
    with np.errstate(all="ignore"):
        value = np.power(base.value, exponent.value, dtype=float)
    # Among the rows of a study, such a value is refused by its key and fails only its own row.
    if np.ndim(value) == 0 and np.isnan(value):
        raise InputError("the formula takes a root of a negative number")
    return Amount(value, dimension)
