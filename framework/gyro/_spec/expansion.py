"""Expands a spec's stages and operating points into cells."""

from collections.abc import Iterator

from gyro import _limits
from gyro._errors import nearest_hint
from gyro._spec.cells import DESIGN_KEYS, Cell, InputFiles
from gyro._spec.nodes import Node
from gyro._spec.overrides import refuse_repeats, with_value
from gyro.kinds import fold

_RESERVED = {"parameters", "stages", "metrics", "tolerance", "operating_points"}


def named_entries(section: Node | None, what: str, limit: int) -> dict[str, Node]:
    """Return the entries of a section whose keys the user chooses, having checked the names."""
    if section is None:
        return {}
    if not isinstance(section.value, dict) or not section.value:
        raise section.refusal("expected a mapping with one name on each line", what)
    if len(section.value) > limit:
        raise section.refusal(f"this is over the limit of {limit} entries", what)
    seen = set()
    for name, node in section.value.items():
        plain = name.strip() and all(c.isalnum() or c in "_- " for c in name) and len(name) <= 60
        if not plain or fold(name) in _RESERVED:
            cure = "use up to 60 letters, digits, spaces, _ and -, and none of gyro's own keys"
            raise node.refusal(f"'{name}' cannot be a name; {cure}", what)
        if fold(name) in seen:
            raise node.refusal(f"the name '{name}' is given twice; keep one", what)
        seen.add(fold(name))
    return section.value


def _at_points(tree: Node) -> Iterator[tuple[str | None, Node, tuple[str, ...]]]:
    """Yield each operating point's name, tree and overridden paths."""
    points = named_entries(
        tree.get("operating_points"), "operating_points", _limits.OPERATING_POINTS
    )
    if not points:
        yield None, tree, ()
    for name, overrides in points.items():
        if overrides.value and not isinstance(overrides.value, dict):
            raise overrides.refusal(
                "expected a mapping of paths to values", f"operating_points.{name}"
            )
        changed, settings = tree, list(_settings(overrides))
        refuse_repeats(settings)
        for path, node in settings:
            _require_design_path(path, node, tree)
            changed = with_value(changed, path, node)
        yield name, changed, tuple(path for path, _ in settings)


def _settings(overrides: Node, above: str = "") -> Iterator[tuple[str, Node]]:
    """Yield paths and values. `solver: {frequency: ...}`, with no type, sets only that key."""
    for key, node in (overrides.value or {}).items():
        path = above + key
        steps = [fold(step) for step in path.split(".")]
        inner = steps[2:] if steps[0] == "stages" else steps
        is_section = inner in ([], ["geometry"], ["solver"], ["parameters"])
        if is_section and isinstance(node.value, dict) and not node.key_for("type"):
            yield from _settings(node, f"{path}.")
        else:
            yield path, node


def _require_design_path(path: str, node: Node, tree: Node) -> None:
    head, _, rest = path.partition(".")
    stages = tree.get("stages")
    valid = ["stages", "parameters"] if stages else [*DESIGN_KEYS, "parameters"]
    if fold(head) not in valid:
        raise node.refusal(f"a path cannot start with '{head}'. {nearest_hint(head, valid)}", path)
    if fold(head) in ("stages", "parameters"):
        name, _, inner = rest.partition(".")
        section = tree.get(head)
        names = section.value if section and isinstance(section.value, dict) else {}
        found = section and section.get(name.partition("[")[0])
        if not found:
            raise node.refusal(f"there is no '{name}' here. {nearest_hint(name, names)}", path)
        if fold(head) == "stages":
            _require_design_path(inner, node, found)


def _parameters(tree: Node) -> dict[str, Node]:
    return named_entries(tree.get("parameters"), "parameters", _limits.PARAMETERS)


def list_cells(root: Node, files: InputFiles) -> Iterator[Cell]:
    """Yield the cells of a spec in the order in which they are solved."""
    names = tuple(named_entries(root.get("stages"), "stages", _limits.STAGES))
    for point, tree, overridden in _at_points(root):
        outer, shared = (point,) if point else (), _parameters(tree)
        if not names:
            yield Cell(tree, None, point, outer, names, files, overridden)
        for name, stage in named_entries(tree.get("stages"), "stages", _limits.STAGES).items():
            if point and (inner := stage.get("operating_points")):
                raise inner.refusal("give operating_points at the top or in a stage, not both")
            own = _parameters(stage)
            hidden = set(map(fold, own))
            visible = {k: v for k, v in shared.items() if fold(k) not in hidden} | own
            if visible:
                stage = with_value(stage, "parameters", stage.holding(visible))
            for own_point, leaf, own_paths in _at_points(stage):
                nest = (*outer, "stages", name, *([own_point] if own_point else []))
                paths = (*overridden, *(f"stages.{name}.{path}" for path in own_paths))
                yield Cell(leaf, name, point or own_point, nest, names, files, paths, tuple(own))
