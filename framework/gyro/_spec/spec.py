"""A whole spec: read from a file or from Python, and checked before anything is solved."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from gyro import _limits, kinds
from gyro._errors import Fault, InputError
from gyro._spec.cells import DESIGN_KEYS, InputFiles
from gyro._spec.expansion import list_cells, named_entries
from gyro._spec.graph import CellGraph
from gyro._spec.hints import unit_queries
from gyro._spec.nodes import Node, Parameters, Steps, join_path, overlap, split_path
from gyro._spec.objective import Criteria, ObjectiveReader
from gyro._spec.overrides import refuse_repeats, with_value
from gyro._spec.python_values import node_from_python, write_units
from gyro._spec.reader import Place, Reader
from gyro._spec.references import References
from gyro._spec.studies import Range, Search, StudyReader, SweepAxis, Tolerance
from gyro._spec.variables import overridden_paths
from gyro._spec.yaml_reader import read_yaml
from gyro._spec.yaml_writer import write_inline, write_yaml
from gyro._text import decode, read_bytes

SPEC_FORMAT = 1
STUDY_KEYS = ("optimizer", "sweep", "tolerance")
_MOST_UNIT_SLIPS = 5  # enough to make the point, where a whole table has the same slip
_COMMON_KEYS = ("format", "name", "parameters", "operating_points", "objective", *STUDY_KEYS)


@attrs.frozen(eq=False)
class Source:
    """A spec as it was given: its bytes, its file if it has one, and the `--set` changes."""

    raw: bytes
    path: Path | None
    changes: tuple[tuple[str, str], ...] = ()


@attrs.frozen(eq=False)
class Scope:
    """The objective and studies of one stage, or (with `stage` None) of the whole spec."""

    stage: str | None
    name: str | None
    criteria: Criteria
    search: Search | None
    sweep: tuple[SweepAxis, ...]
    tolerance: Tolerance | None

    @property
    def varied(self) -> list[Range | SweepAxis]:
        return [*(self.search.ranges if self.search else ()), *self.sweep]


@attrs.frozen(eq=False)
class Spec:
    """A checked spec. `scopes` holds each stage's scope, in order, and then the whole spec's."""

    source: Source
    root: Node
    files: InputFiles
    graph: CellGraph
    scopes: Mapping[str | None, Scope]
    classes: tuple[type, ...]

    @property
    def warnings(self) -> list[str]:
        """Queries about values that were read as written, but look like a slip."""
        return [str(fault) for fault in _unit_slips(self.root)]

    def with_values(self, values: Mapping[str, Node]) -> "Spec":
        root = self.root
        for path, node in values.items():
            root = with_value(root, path, node)
        return compile_spec(self.source, root, self.files)

    def criteria(self, stage: str | None) -> Criteria:
        """Return a scope's criteria. The whole spec must also meet its stages' requirements."""
        own = self.scopes[stage].criteria
        inherited = tuple(
            attrs.evolve(limit, measure=limit.measure.seen_from_outside(self.graph))
            for scope in self.scopes.values()
            for limit in scope.criteria.limits
            if stage is None and scope.stage is not None and not limit.measure.statistic
        )
        return attrs.evolve(own, limits=own.limits + inherited)


def load_spec(
    given: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any]
) -> Spec:
    """Return the checked spec of a file or a mapping, with `changes` by path applied."""
    if isinstance(given, Mapping):
        root = node_from_python(given)
        spec = changed_spec(Source(b"", None), root, InputFiles(Path.cwd()), changes)
        write_units(root)
        return attrs.evolve(spec, source=attrs.evolve(spec.source, raw=write_yaml(root).encode()))
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        source = Source(read_bytes(path, _limits.SPEC_BYTES), path)
        root = read_yaml(decode(source.raw, path), str(path))
        return changed_spec(source, root, InputFiles(path.absolute().parent), changes)
    raise InputError(f"a spec is a file name or a mapping, not {type(given).__name__}")


def changed_spec(source: Source, root: Node, files: InputFiles, changes: Mapping[str, Any]) -> Spec:
    _require_mapping(root, "")
    nodes = {path: _change_node(path, value) for path, value in changes.items()}
    refuse_repeats(nodes.items())
    for path, node in nodes.items():
        root = with_value(root, path, node)
    spec = compile_spec(source, root, files)
    written = []
    for path, value in changes.items():
        write_units(nodes[path])
        written.append((path, value if isinstance(value, str) else write_inline(nodes[path])))
    return attrs.evolve(spec, source=attrs.evolve(source, changes=tuple(written)))


def _change_node(path: str, value: Any) -> Node:
    """Read a `--set` value. Only null, quotes, lists and mappings are read as YAML."""
    if not isinstance(value, str):
        return node_from_python(value, in_si=True)
    if value.strip().startswith(("[", "{", '"', "'")) or value.strip() in ("null", "~"):
        try:
            return _without_lines(read_yaml(value, "--set"))
        except InputError as error:
            raise InputError.of(Fault(f.message, path, "--set") for f in error.faults) from None
    return Node(value.strip(), "--set")


def _without_lines(node: Node) -> Node:
    node.line = None
    for child in node.children():
        _without_lines(child)
    return node


def _require_mapping(tree: Node, path: str) -> None:
    if not isinstance(tree.value, dict) or not tree.value:
        raise tree.refusal(
            "this is not a spec, which is a mapping with geometry, modes and solver. "
            "`gyro examples` copies some to start from",
            path,
        )


def compile_spec(source: Source, root: Node, files: InputFiles) -> Spec:
    """Check a tree, and raise one InputError with every fault that can be found at once."""
    stages = named_entries(root.get("stages"), "stages", _limits.STAGES)
    trees: dict[str | None, Node] = {**stages, None: root}  # type: ignore[dict-item]
    readers = {}
    for stage, tree in trees.items():
        _require_mapping(tree, f"stages.{stage}" if stage else "")
        readers[stage] = _outline_reader(root, tree, stage, files)
    try:
        graph = CellGraph.of(list(list_cells(root, files)))
    except InputError as error:
        raise _all_faults([*_faults_of(readers), *error.faults]) from None
    if not all(each.solver for each in graph.checked):
        raise _all_faults([*_faults_of(readers), *graph.faults])
    scopes = {stage: _read_scope(readers[stage], graph, trees[stage], stage) for stage in trees}
    _check_nested_searches(readers, trees)
    for stage, reader in readers.items():
        _check_steady_objective(reader, graph, scopes, stage)
    faults = [*_faults_of(readers), *graph.faults, *_standing_refusals(graph, scopes)]
    if faults:
        # A slip such as mHz for MHz may be the cause of an error that is reported elsewhere.
        said = " ".join(fault.message for fault in faults)
        raise _all_faults([*faults, *(f for f in _unit_slips(root) if f.message not in said)])
    classes = [cls for each in graph.checked for cls in each.classes]
    classes += [cls for reader in readers.values() for cls in reader.classes.values()]
    return Spec(source, root, files, graph, scopes, tuple(dict.fromkeys(classes)))


def _unit_slips(root: Node) -> list[Fault]:
    by_note = {note: node.fault(note) for node, note in unit_queries(root)}
    return list(by_note.values())[:_MOST_UNIT_SLIPS]


def _faults_of(readers: Mapping[str | None, Reader]) -> list[Fault]:
    return [fault for reader in readers.values() for fault in reader.faults]


def _all_faults(faults: Sequence[Fault]) -> InputError:
    # A key that is reported as misspelt is not also reported as missing.
    offered = " ".join(fault.message for fault in faults)
    kept = [
        fault
        for fault in faults
        if not any(
            f"'{name}' is missing" in fault.message and f"Did you mean '{name}'" in offered
            for name in DESIGN_KEYS
        )
    ]
    return InputError.of(sorted(kept, key=lambda fault: fault.line or 0))


def _outline_reader(root: Node, tree: Node, stage: str | None, files: InputFiles) -> Reader:
    """Check the top keys of a spec or a stage; return the reader for its studies."""
    parameters = Parameters.of(root, tree).by_name
    prefix: Steps = () if stage is None else ("stages", stage)
    stages = tuple(named_entries(root.get("stages"), "stages", _limits.STAGES))
    reader = Reader(References(parameters, {}, stages, in_design=False), files, prefix)
    if version := tree.get("format"):
        number = reader.read(version, kinds.Integer(at_least=1), Place().below("format"))
        if isinstance(number, int) and number > SPEC_FORMAT:
            message = f"this gyro reads specs up to format {SPEC_FORMAT}; upgrade gyro"
            raise version.refusal(message, "format")
    own = [*DESIGN_KEYS, *(["stages"] if stage is None else [])]
    given = reader.entries(tree, [*_COMMON_KEYS, *own], Place())
    for name in DESIGN_KEYS:
        if name in given and "stages" in given:
            message = "a spec with stages has none of its own; move this into a stage"
            reader.refuse(tree.value[given[name]], Place().below(name), message)
    return reader


def _read_scope(reader: Reader, graph: CellGraph, tree: Node, stage: str | None) -> Scope:
    def section(key: str, read: Any) -> Any:
        node = tree.get(key)
        return None if node is None else read(node, Place().below(key))

    name = tree.get("name")
    if name and not isinstance(name.value, str):
        reader.refuse(name, Place().below("name"), "expected text; put quotes round it")
    studies = StudyReader(reader, graph, stage)
    # Paths cannot be checked in a design with errors, whose slots are incomplete.
    sound = not graph.faults
    search = section("optimizer", studies.search) if sound else None
    sweep = (section("sweep", studies.sweep) if sound else None) or ()
    tolerance = section("tolerance", studies.tolerance) if sound else None
    scope = Scope(stage, str(name.value) if name else None, Criteria(), search, sweep, tolerance)
    keys = frozenset(str(split_path(each.variable.path)[-1]) for each in scope.varied)
    faults_before = len(reader.faults)
    criteria = section("objective", ObjectiveReader(reader, graph, stage, keys).read) or Criteria()
    if len(reader.faults) == faults_before:
        _check_criteria(reader, tree, criteria)
    return attrs.evolve(scope, criteria=criteria)


def _check_criteria(reader: Reader, tree: Node, criteria: Criteria) -> None:
    optimizer = tree.get("optimizer")
    if optimizer and not criteria.terms and not criteria.limits:
        message = "an optimizer needs an objective: minimize, maximize, target or require"
        reader.refuse(optimizer, Place().below("optimizer"), message)
    for measure in criteria.measures:
        if measure.statistic and not tree.get("tolerance"):
            message = f"{measure.name} needs a tolerance section; add one"
            reader.refuse(measure.node, Place().below("objective"), message)


def _check_nested_searches(
    readers: Mapping[str | None, Reader], trees: Mapping[str | None, Node]
) -> None:
    for stage, tree in trees.items():
        if stage is not None and trees[None].get("optimizer") and (inner := tree.get("optimizer")):
            message = (
                "the whole spec has an optimizer too; move this stage's variables into that one"
            )
            readers[stage].refuse(inner, Place().below("optimizer"), message)


def _check_steady_objective(
    reader: Reader, graph: CellGraph, scopes: Mapping[str | None, Scope], stage: str | None
) -> None:
    """Refuse a goal or limit that uses a varied parameter, since these are read only once."""
    varied = [p for scope in scopes.values() for v in scope.varied for p in v.variable.placements]
    for measure in scopes[stage].criteria.measures:
        used = reader.references.dependencies(measure.node)
        for index in measure.cells if used else ():
            checked_cell = graph.checked[index]
            paths = overridden_paths(checked_cell) | {
                p.slot.place.path for p in varied if p.cell == index
            }
            for address in used:
                changes = any(
                    path[1:] and overlap(("parameters", *address), path) for path in paths
                )
                if changes and (stage or not checked_cell.cell.defines(str(address[0]))):
                    name = join_path(address)
                    message = (
                        f"this would not follow parameters.{name}, which a study or an operating "
                        "point changes; give a value of its own, for each point if need be"
                    )
                    reader.refuse(measure.node, Place().below("objective"), message)


def _standing_refusals(graph: CellGraph, scopes: Mapping[str | None, Scope]) -> list[Fault]:
    """Return the errors from the solvers' checks, except for designs that a study will change."""
    varied = [p for scope in scopes.values() for v in scope.varied for p in v.variable.placements]
    changed = {placement.cell for placement in varied}
    # Varying a size cannot change which kind of wave a stage gives; varying modes or types can.
    other_waves = {
        placement.cell
        for placement in varied
        if placement.slot.place.path[0] == "modes"
        or not isinstance(placement.slot.kind, kinds.Quantity | kinds.Integer)
    }
    faults: list[Fault] = []
    for index, each in enumerate(graph.checked):
        standing = [] if index in changed else each.refusals
        if other_waves.isdisjoint(graph.with_feeders([index])):
            standing = standing + each.wave_refusals
        faults += each.cell.refusal(standing).faults
    return faults
