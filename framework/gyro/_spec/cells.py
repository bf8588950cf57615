"""A cell (one stage at one operating point), and how its geometry, modes and solver are read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from gyro import kinds
from gyro._errors import Fault, InputError
from gyro._interfaces import Geometry, Solver
from gyro._opt_in import check_opt_in
from gyro._plugin import ModeSet
from gyro._registry import blaming, capability_name, registry
from gyro._solution import Companion, FileReading, Wave
from gyro._spec.file_readings import file_readings
from gyro._spec.formulas import is_formula
from gyro._spec.nodes import Node, Steps
from gyro._spec.reader import UNREAD, Place, Reader
from gyro._spec.references import WAVE_KEYS, EarlierStage, References, StageOutput, Unreadable
from gyro.kinds import fold

DESIGN_KEYS = ("geometry", "modes", "solver")
_GEOMETRY, _MODES = kinds.Part(Geometry), kinds.Part(ModeSet)
_SHORT_FORM_TYPE, _SHORT_FORM_KEY = "circular", "content"


@attrs.define
class InputFiles:
    """Finds the files that a spec names, and remembers them.

    `moved` redirects names to the copies in a results folder.
    """

    folder: Path
    moved: Mapping[str, str] = attrs.field(factory=dict)
    seen: dict[str, Path] = attrs.field(factory=dict)

    def __call__(self, name: str) -> Path:
        path = self.folder / self.moved.get(name, name)
        if "\\" in name and "\0" not in name and not path.exists():
            path = self.folder / name.replace("\\", "/")
        self.seen[name] = path
        return path


@attrs.frozen
class Design:
    """The objects of one solve. `given_*` are the geometry and modes as the solver takes them."""

    geometry: Any
    modes: Any
    solver: Solver
    given_geometry: Any = attrs.field(eq=False)
    given_modes: Any = attrs.field(eq=False)
    companion: Companion | None = None  # of the wave that feeds it

    @property
    def inputs(self) -> tuple[Any, Any]:
        return self.given_geometry, self.given_modes

    def file_readings(self) -> list[FileReading]:
        return file_readings(self.geometry, self.modes, self.solver)

    def guesses(self) -> list[str]:
        """Return what had to be guessed in reading the design's files."""
        return [guess for reading in self.file_readings() for guess in reading.guesses]

    def with_guesses(self, error: InputError) -> InputError:
        """Add the guesses to a solver's refusal, of which a misread file may be the cause."""
        if not (guesses := self.guesses()):
            return error
        *others, last = error.faults
        message = " ".join([f"{last.message}.", *guesses])
        return InputError.of([*others, attrs.evolve(last, message=message)])


@attrs.frozen(eq=False)
class Cell:
    """The tree of one solve, with its operating point's overrides applied.

    `nest` is the keys that lead to its metrics in a result, such as ("low", "stages", "window").
    `overridden` holds the paths that its operating point sets, and `own_parameters` the names of
    the parameters that its stage defines.
    """

    tree: Node
    stage: str | None
    point: str | None
    nest: tuple[str, ...]
    stage_names: tuple[str, ...]
    files: InputFiles
    overridden: tuple[str, ...] = ()
    own_parameters: tuple[str, ...] = ()

    @property
    def prefix(self) -> Steps:
        return () if self.stage is None else ("stages", self.stage)

    @property
    def has_own_point(self) -> bool:
        """Whether the operating point is the stage's own, not the whole spec's."""
        return self.point is not None and self.nest[0] == "stages"

    def defines(self, parameter: str) -> bool:
        """Return whether the stage has its own parameter of this name."""
        return fold(parameter) in map(fold, self.own_parameters)

    def nest_within(self, stage: str | None) -> tuple[str, ...]:
        """Return `nest` relative to the result of a stage, or of the whole spec."""
        if stage is None:
            return self.nest
        return (self.point,) if self.point else ()

    @property
    def title(self) -> str:
        return ", ".join(name for name in (self.stage, self.point) if name)

    def reader(self, tree: Node, earlier: Mapping[str, EarlierStage], record: bool) -> Reader:
        parameters = tree.get("parameters")
        references = References(parameters.value if parameters else {}, earlier, self.stage_names)
        return Reader(references, self.files, self.prefix, {} if record else None)

    def build(self, tree: Node, earlier: Mapping[str, EarlierStage]) -> Design:
        """Return the checked design of `tree`, which is this cell's or a variant of it."""
        reader = self.reader(tree, earlier, record=False)
        design = read_design(reader, tree)
        if design is not None:
            check_design(reader, tree, design)
        if design is None or reader.faults:
            raise self.refusal(reader.faults)
        return design

    def refusal(self, faults: list[Fault]) -> InputError:
        note = f" (at the operating point '{self.point}')" if self.point else ""
        return InputError.of(attrs.evolve(f, message=f.message + note) for f in faults)


def read_design(reader: Reader, tree: Node) -> Design | None:
    """Return the design in a tree; None if it has an error or needs an earlier stage."""
    written = {name: tree.key_for(name) or name for name in DESIGN_KEYS}
    places = {name: Place((name,), (written[name],)) for name in DESIGN_KEYS}
    nodes = {name: tree.get(name) for name in DESIGN_KEYS}
    parts: dict[str, Any] = dict.fromkeys(DESIGN_KEYS)
    fill: dict[str, Any] = {}
    if nodes["geometry"]:
        parts["geometry"] = reader.read(nodes["geometry"], _GEOMETRY, places["geometry"])
    if nodes["modes"]:
        parts["modes"], fill = read_modes(reader, nodes["modes"], places["modes"])
    if nodes["solver"] is None:
        reader.refuse(
            tree, Place(), "the key 'solver' is missing; `gyro plugins` lists the solvers"
        )
        return None
    solver_node = reader.references.resolved(nodes["solver"])
    try:
        reader.require_current_copy(solver_node)
    except InputError as error:
        reader.refuse(solver_node, places["solver"], str(error))
    solver = reader.read_part(solver_node, Solver, places["solver"], fill=fill)
    solver_class = reader.classes.get(("solver",))
    if solver_class is None:
        return None
    given = [provided(reader, tree, solver_class, name, parts[name]) for name in DESIGN_KEYS[:2]]
    if any(part is UNREAD for part in (solver, *given)):
        return None
    return Design(parts["geometry"], parts["modes"], solver, *given)


def check_design(reader: Reader, tree: Node, design: Design) -> None:
    try:
        check_opt_in(type(design.solver), design.geometry, design.given_geometry)
        with blaming(design.solver):
            design.solver.check(*design.inputs)
    except InputError as error:
        place_solver_faults(reader, tree, design.with_guesses(error))


def place_solver_faults(reader: Reader, tree: Node, error: InputError) -> None:
    placed = InputError.of(attrs.evolve(f, path=f.path or "solver") for f in error.faults)
    reader.place_faults(placed, tree, Place())


def short_form_kind() -> kinds.Kind:
    """Return the kind of `modes` where it has no `type`."""
    return kinds.declared_keys(registry().find(_SHORT_FORM_TYPE, ModeSet))[_SHORT_FORM_KEY].kind


def stage_output(references: References, node: Node) -> StageOutput | None:
    """Return the earlier stage's object that a node names, if it names one."""
    value = references.value_of(node.value) if is_formula(node.value) else None
    return value if isinstance(value, StageOutput) else None


def read_modes(reader: Reader, node: Node, place: Place) -> tuple[Any, dict[str, Any]]:
    """Return the ModeSet, and the solver keys that a wave from an earlier stage fills."""
    waiting = dict.fromkeys(WAVE_KEYS, UNREAD)
    try:
        output = stage_output(reader.references, node)
    except InputError as error:
        return reader.refuse(node, place, str(error)), waiting
    except Unreadable:
        return UNREAD, waiting
    if output and output.cls is Wave:
        if output.value is None:
            return UNREAD, waiting
        fill = {name: getattr(output.value, name) for name in WAVE_KEYS}
        return output.value.modes, {k: v for k, v in fill.items() if v is not None}
    if output or reader.references.resolved(node).key_for("type"):
        return reader.read(node, _MODES, place), {}
    if isinstance(reader.references.resolved(node).value, list):
        cure = "For a mixture, give each mode its share: {TE0,1: 5 %, TE0,2: 95 %}"
        return reader.refuse(
            node, place, f"to try modes one by one, list them in a sweep. {cure}"
        ), {}
    cls = reader.classes[place.path] = registry().find(_SHORT_FORM_TYPE, ModeSet)
    content = reader.read(node, short_form_kind(), place)
    if content is UNREAD:
        return UNREAD, {}
    return reader.build(node, cls, {_SHORT_FORM_KEY: content}, place), {}


def provided(reader: Reader, tree: Node, solver: Any, section: str, part: Any) -> Any:
    """Return the geometry or the modes, converted to the class that the solver takes."""
    capability = getattr(solver, f"takes_{section}")
    node, place = tree.get(section), Place(address=(section,))
    if node is None:
        message = f"the key '{section}' is missing; the solver {solver.type_name} needs it"
        return None if capability is None else reader.refuse(tree, Place(), message)
    if capability is None:
        return reader.refuse(node, place, f"{solver.type_name} takes no {section}; remove it")
    if part is UNREAD:
        return UNREAD
    with blaming(part):
        given = part.provide(capability)
    if given is not None:
        return given
    fitting = [
        other.type_name
        for other in registry().load_all()[0]
        if issubclass(other, Solver) and _takes(other, section, part)
    ]
    return reader.refuse(
        node,
        place,
        f"the solver {solver.type_name} needs a {capability_name(capability)}, and this "
        f"{part.type_name} is not one. Solvers that take it: {', '.join(fitting) or 'none'}",
    )


def _takes(solver: type, section: str, part: Any) -> bool:
    capability = getattr(solver, f"takes_{section}")
    with blaming(part):
        return capability is not None and part.provide(capability) is not None
