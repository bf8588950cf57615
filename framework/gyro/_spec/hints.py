"""Advice for error messages: which key was meant, and what is wrong with a value."""

import contextlib
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping

from gyro import kinds, units
from gyro._errors import InputError, nearest_hint
from gyro._spec.nodes import Node

# difflib's ratio above which a name counts as a typing error. Chosen so that one wrong letter in
# five passes, and `conductivity` for `thermal_conductivity` (0.75) does not.
_TYPO_RATIO = 0.8


def key_hint(written: str, keys: Mapping[str, kinds.Kind | None], value: Node | None) -> str:
    """Return a sentence that offers those of `keys` that could take the value as written.

    A key's kind is None if it is not known.
    """
    texts = list(value.scalars())[:1] if value else []
    fitting = [
        name
        for name, kind in keys.items()
        if kind is None or not texts or _could_take(kind, texts[0], _is_typo(written, name))
    ]
    if keys and not fitting:
        return f"Nothing else here takes '{texts[0][:60]}'; `gyro plugins TYPE` lists the names."
    return nearest_hint(written, fitting)


def _is_typo(written: str, name: str) -> bool:
    one, other = kinds.fold(written), kinds.fold(name)
    return other.startswith(one) or difflib.SequenceMatcher(None, one, other).ratio() >= _TYPO_RATIO


def _could_take(kind: kinds.Kind, text: str, is_typo: bool) -> bool:
    """Return whether the dimension of `text` suits a kind.

    A plain number may be a quantity whose unit was forgotten, or a relative error, so it suits
    any key whose name is nearly the one written.
    """
    for leaf in _scalar_kinds(kind):
        if isinstance(leaf, kinds.Part):
            return True  # its keys depend on its type
        wanted = units.parse_unit(getattr(leaf, "unit", "")).dimension
        try:
            written = units.split_quantity(text, wanted)[1].dimension
        except InputError:
            return True
        if written == wanted or (written == units.NO_DIMENSION and is_typo):
            return True
    return False


def _scalar_kinds(kind: kinds.Kind) -> Iterator[kinds.Kind]:
    """Yield the kinds of the single values that may stand inside a value of this kind."""
    inner: Iterable[kinds.Kind] = ()
    match kind:
        case kinds.ListOf() | kinds.MapOf():
            inner = [kind.item]
        case kinds.Row():
            inner = kind.items
        case kinds.Either():
            inner = kind.options
        case kinds.Record():
            inner = [key.kind for key in kinds.declared_keys(kind.cls).values()]
        case _:
            yield kind
    for each in inner:
        yield from _scalar_kinds(each)


def complex_message(value: object, siblings: Iterable[str]) -> str | None:
    """Return the error for a complex number, naming the key beside it that takes its loss."""
    text = re.sub(r"^\$\{|\}$", "", value) if isinstance(value, str) else ""
    if not units.is_complex(text):
        return None
    message = f"'{text}' is a complex number; give only its real part here"
    for name in siblings:
        if name.endswith("tangent"):
            return f"{message}, and |imaginary part| / real part as {name}"
        if re.search("imaginary|loss|phase", name):
            return f"{message}; see also {name}"
    return message


def comma_message(run: str) -> str:
    return (
        f"a comma in '{run[:60]}' could be part of a number or could separate two values. Write a "
        "decimal point, put a space after the comma, or put quotes round a name"
    )


def is_comma_ambiguous(run: str, kind: kinds.Kind) -> bool:
    """Return whether text such as `1,2` in a list of this kind has more than one reading."""
    if not isinstance(kind, kinds.Integer):
        return not isinstance(kind, kinds.Flag | kinds.Choice)
    # A whole number has no decimal comma, but it may have commas between its thousands.
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", run):
        with contextlib.suppress(InputError):
            return bool(kind.convert(run.replace(",", "")))
    return bool(re.search(r",0\d", run))


def with_commas_as_separators(entries: Iterable[Node]) -> list[Node]:
    """Return the entries of a list whose commas are known to separate values."""
    return [node.holding(node.value) if node.comma_run else node for node in entries]


def unit_queries(root: Node) -> Iterator[tuple[Node, str]]:
    """Yield each value whose unit is correct SI but a likely slip of case, with a query."""
    is_quantity = isinstance(root.value, str) and re.match(r"[-+±.\d$]", root.value)
    if is_quantity and (note := units.rare_unit_note(root.value)):
        yield root, note
    for child in root.children():
        yield from unit_queries(child)
