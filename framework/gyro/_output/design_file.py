"""design.yaml: the design that a run reports, as a spec that runs as it is."""

from collections.abc import Callable, Collection, Mapping

from gyro._spec.nodes import Node
from gyro._spec.spec import Spec
from gyro._spec.yaml_writer import write_yaml
from gyro.kinds import fold

_HEADER = (
    "# The design of this run, with no search or sweep. `gyro run design.yaml` checks it again.\n"
)


def design_yaml(spec: Spec, copies: Mapping[str, str]) -> str:
    """Return the spec's text; `copies` maps its file names to their copies in the folder."""
    root = _without(spec.root, lambda stage: _study_keys(spec, stage))
    return _HEADER + write_yaml(_with_copies(root, copies))


def best_so_far_yaml(
    spec: Spec, searched: Collection[str | None], copies: Mapping[str, str]
) -> str:
    """Return a spec in which each `searched` stage has its best design, and no optimizer."""
    root = _without(spec.root, lambda stage: {"optimizer"} if stage in searched else set())
    header = "# The spec, with the winner of each finished search in place. Mend it, and run it.\n"
    return header + write_yaml(_with_copies(root, copies))


def _without(root: Node, keys_of: Callable[[str | None], set[str]]) -> Node:
    """Remove the keys `keys_of(stage)` from each stage, and `keys_of(None)` from the top level."""

    def pruned(tree: Node, stage: str | None) -> Node:
        dropped = keys_of(stage)
        return tree.holding({k: node for k, node in tree.value.items() if fold(k) not in dropped})

    root = pruned(root, None)
    if (key := root.key_for("stages")) and root.get("stages"):
        stages = {name: pruned(tree, name) for name, tree in root.value[key].value.items()}
        root = root.holding(root.value | {key: root.holding(stages)})
    return root


def _study_keys(spec: Spec, stage: str | None) -> set[str]:
    dropped = {"optimizer", "sweep"}
    criteria = spec.scopes[stage].criteria
    if not criteria.needs_samples:
        dropped.add("tolerance")
    # A metric may need a key that only the sweep gave.
    if any(
        measure.entry.metric.needs not in (None, *spec.graph.checked[cell].solver_keys)
        for measure in criteria.measures
        for cell in measure.cells
    ):
        dropped.add("objective")
    return dropped


def _with_copies(node: Node, copies: Mapping[str, str]) -> Node:
    if isinstance(node.value, dict):
        return node.holding(
            {k: v if fold(k) == "name" else _with_copies(v, copies) for k, v in node.value.items()}
        )
    if isinstance(node.value, list):
        return node.holding([_with_copies(child, copies) for child in node.value])
    return node.holding(copies.get(node.value, node.value))
