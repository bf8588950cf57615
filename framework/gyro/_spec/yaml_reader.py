"""Parses YAML text into nodes. Every scalar stays text, and YAML tags are refused."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from gyro import _limits
from gyro._errors import Fault, InputError
from gyro._spec.hints import comma_message
from gyro._spec.nodes import Node

# YAML would split TE0,2 or TE_{0,2} inside brackets, so the commas and braces of a mode's name
# are replaced by private-use characters during parsing.
_HIDE = str.maketrans(",{}", "\uf8fd\uf8fe\uf8ff")
_REVEAL = {hidden: sign for sign, hidden in _HIDE.items()}
_MODE_INDICES = re.compile(
    r"(?<![^\s\[{,.])((?:TE|TM|H|E)[ _]?[-+−–]?)"
    r"(\{ ?[-+−–]?\d{1,9}(?:, ?\d{1,9}){0,2} ?\}"
    r"|\(?[-+−–]?\d{1,9},(?:\d{1,9}(?:,\d)?| \d{1,9} ?(?=[:,)\]}])))",
    re.IGNORECASE,
)
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | {"\u200b": None})
_CURLY_QUOTED = re.compile("[“„‘](.*)[”“’]")
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")
}
# What `_count_values` looks for: comments and quoted text, which it skips, and then YAML's signs.
_SYNTAX = re.compile(
    r"""(?<!\S)#.*|(?<![^\s\[{,:])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(?<=\w)\[-?\d+\]|\$\{[^{}\n]*\}"""
    r"|(?P<sign>[\[\]{},]|:(?=\s)|(?<=\"):|(?<!\S)-(?=\s))(?P<last>(?=\s{0,99}[\]}]))?"
)
_LONGEST_RUN = 20  # entries quoted in a message about commas
_TOO_MANY = f"the spec is over the limit of {_limits.VALUES} values"
_SHORTEN = "Move a long table to a file, or write a long sweep as {from, to, points}"
_TOO_DEEP = f"the nesting is over the limit of {_limits.NESTING} levels; check the brackets"


def read_yaml(text: str, file: str) -> Node:
    """Return the tree of a YAML document."""
    text = text.translate(_SPACES)
    # Tabs that only pad a line have one reading, though YAML refuses them.
    text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)
    text = re.sub(r"(?<=[:,\-])\t[ \t]*|(?<![ \t])[ \t]+(?=#)|(?<=\d)\t", _untabbed, text)
    text = _MODE_INDICES.sub(lambda match: match[1] + match[2].translate(_HIDE), text)
    if len(text) > _limits.VALUES and _count_values(text) > _limits.VALUES:
        raise InputError.of([Fault(f"{_TOO_MANY}. {_SHORTEN}", "", file)])
    try:
        return _Composer(YAML(typ="safe", pure=True).parse(text), text, file).document()
    except InputError:
        raise
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        raise InputError.of([_syntax_fault(error, text, file)]) from None


def _untabbed(match: re.Match[str]) -> str:
    return match[0].replace("\t", " ")


def _count_values(text: str) -> int:
    """Count the keys and values from the punctuation, since parsing a huge spec takes seconds."""
    count, depth = 0, 0
    for match in _SYNTAX.finditer(text):
        sign = match["sign"]
        if sign in ("[", "{", "]", "}"):
            depth = max(depth + (1 if sign in "[{" else -1), 0)
        if depth > _limits.NESTING:
            break  # the parser reports this as soon as it gets here
        if depth:
            count += sign == ":" or (sign in ("[", "{", ",") and match["last"] is None)
        else:
            count += {":": 2, "-": 1}.get(sign, 0)
    return count


def _could_be_one_number(left: str, right: str) -> bool:
    """Return whether the comma in `left,right` may be inside one number or name."""
    if not re.match(r"[-+−.\d]", left):
        return True  # a name, such as HE1,1
    if re.fullmatch(r"[-+−]?[1-9]\d{0,2}", left) and re.match(r"\d{3}(?!\d)", right):
        return True  # 1,000.5
    is_whole = re.fullmatch(r"[-+−]?([\d '’_]+|[1-9]\d{0,2}(\.\d{3})+)", left)  # also 1.000,5
    return bool(is_whole) and not re.match(r"\d+\.", right)


def _syntax_fault(error: Exception, text: str, file: str) -> Fault:
    """Return the parser's error with the line and the cure of its most likely cause."""
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    number = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    opened = getattr(error, "context_mark", None)
    lines = [*text.split("\n"), ""]
    line, before = lines[number], lines[max(number - 1, 0)]
    context = getattr(error, "context", None) or ""
    # A backslash just before the closing quote escapes it, and the error then comes later.
    quoted_folder = re.search(
        r'(?m)(?<!\S)"[^"\n]*(?<!\\)\\" *(#.*)?$', "\n".join(lines[: number + 1])
    )
    if "escape" in problem or quoted_folder:
        number = text.count("\n", 0, quoted_folder.start()) if quoted_folder else number
        cure = (
            "In double quotes a backslash starts an escape. Write a file name with forward "
            "slashes, or in single quotes"
        )
    elif "\t" in line:
        cure = "Indent with spaces, not tabs"
    elif line.startswith("```"):
        cure = "Remove the lines of backticks, which belong to the page that this was copied from"
    elif "flow" in context and re.search(r"\$\{|\w\[\d|_\{", line):
        cure = 'Inside brackets, put quotes round a path, an indexed metric or "${...}"'
    elif opened and ("flow" in context or "quoted" in context):
        number, cure = opened.line, "Close the bracket or quote, and part values with commas"
    elif opened and "simple key" in context:
        number, cure = opened.line, "Write key: value, with a space after the colon"
    elif re.match(r"[\s-]*[\w.\[\]]+:\S", before):
        number, cure = number - 1, "Put a space after the colon"
    elif re.search(r": .*: ", line) and "{" not in line:
        cure = "Put quotes round text that holds a colon"
    elif mark:
        cure = "Line it up with the keys beside it, and put quotes round text with special signs"
    else:
        cure = "Remove what is not plain YAML"
    return Fault(f"this is not valid YAML ({problem}). {cure}", "", file, number + 1)


def _with_comma_runs(items: list[Node], after_comma: set[int]) -> list[Node]:
    """Mark the entries of a list such as `[1,2]` that could be parts of one number.

    Only the key's kind can decide, so the Reader accepts or refuses them.
    """
    joined = {i for i in after_comma if _could_be_one_number(items[i - 1].value, items[i].value)}
    starts = [i for i in range(len(items) + 1) if i not in joined] if joined else []
    for start, end in itertools.pairwise(starts):
        if end - start > 1:
            run = ",".join(item.value for item in items[start:end][:_LONGEST_RUN])
            for item in items[start:end]:
                item.comma_run = run
    return items


class _Composer:
    """Builds nodes from parser events, counting values as if every alias were written out."""

    def __init__(self, stream: Iterator[Any], text: str, file: str) -> None:
        self.stream = stream
        self.text = text
        self.file = file
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.count = 0
        self.count_from_aliases = 0
        self.deepest = 0
        self.faults: list[Fault] = []

    def document(self) -> Node:
        documents = [
            self.node(next(self.stream), 0)
            for event in self.stream
            if isinstance(event, events.DocumentStartEvent)
        ]
        documents = [document for document in documents if document.value != ""]
        if len(documents) > 1:
            self.faults.append(documents[1].fault("a file holds one spec; remove the '---' above"))
        if self.faults:
            raise InputError.of(self.faults)
        return documents[0] if documents else Node("", self.file, 1)

    def node(self, event: Any, depth: int) -> Node:
        node = Node(None, self.file, event.start_mark.line + 1)
        count_before, deepest_outside = self.count, self.deepest
        self.deepest = depth
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.refusal(
                    f"the alias *{event.anchor} needs a whole &{event.anchor} above it"
                )
            anchored, size, height = self.anchors[event.anchor]
            self.count_from_aliases += size - 1
            self.grow(node, size, depth + height)
            node.value = anchored.value
        else:
            self.grow(node, 1, depth)
            node.value = self.value(event, node, depth)
            if event.anchor:
                self.anchors[event.anchor] = node, self.count - count_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_outside)
        return node

    def grow(self, node: Node, size: int, depth: int) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if depth > _limits.NESTING:
            raise node.refusal(_TOO_DEEP)
        if self.count > _limits.VALUES:
            if self.count_from_aliases:
                raise node.refusal(f"with its aliases expanded, {_TOO_MANY}. Use fewer aliases")
            raise node.refusal(f"{_TOO_MANY}. {_SHORTEN}")

    def value(self, event: Any, node: Node, depth: int) -> Any:
        if event.tag and str(event.tag) not in _PLAIN_TAGS:
            self.faults.append(
                node.fault("a spec takes no YAML tag (!...) and runs no code; remove it")
            )
        if isinstance(event, events.ScalarEvent):
            text = event.value.translate(_REVEAL).encode(errors="replace").decode()
            if event.style:
                return text
            quoted = _CURLY_QUOTED.fullmatch(text)
            return None if text in ("null", "Null", "NULL", "~") else quoted[1] if quoted else text
        items: list[Node] = []
        after_comma = set()  # the indexes of the items that follow a comma between two digits
        previous = None
        while not isinstance(inner := next(self.stream), events.CollectionEndEvent):
            if previous and self.is_digit_comma_digit(previous, inner):
                after_comma.add(len(items))
            items.append(self.node(inner, depth + 1))
            previous = inner if items[-1].value != "" else previous
        if isinstance(event, events.SequenceStartEvent):
            return _with_comma_runs(items, after_comma)
        return self.mapping(self.with_decimal_commas(items, after_comma))

    def is_digit_comma_digit(self, left: Any, right: Any) -> bool:
        at = left.end_mark.index
        return (
            right.start_mark.index == at + 1
            and all(isinstance(event, events.ScalarEvent) for event in (left, right))
            and bool(re.fullmatch(r"\d,\d", self.text[at - 1 : at + 2]))
        )

    def with_decimal_commas(self, items: list[Node], after_comma: set[int]) -> list[Node]:
        """Rejoin the value in `{thickness: 1,5 mm}`, whose `5 mm` YAML takes for an empty key."""
        kept: list[Node] = []
        for index in range(0, len(items), 2):
            key, value = items[index : index + 2]
            if index in after_comma and kept[-1].value == "":
                self.faults.append(key.fault(comma_message(f"{kept[-2].value},{key.value}")))
            elif index in after_comma and value.value == "":
                kept[-1] = kept[-1].holding(f"{kept[-1].value},{key.value}")
            else:
                kept += [key, value]
        return kept

    def mapping(self, items: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            value.line = key.line
            if not isinstance(key.value, str):
                self.faults.append(key.fault("a key must be text; put quotes round it"))
            elif key.value == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if isinstance(source.value, dict):
                        merged = source.value | merged
                    else:
                        self.faults.append(key.fault("'<<' merges only mappings"))
            elif key.value in own:
                first = own[key.value].line
                message = f"the key '{key.value}' is given twice (first at line {first}); keep one"
                self.faults.append(key.fault(message))
            else:
                own[key.value] = value
        return merged | own
