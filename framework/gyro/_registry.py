"""Finds plugins by their entry points, and imports each only when a spec names it."""

import contextlib
import functools
import hashlib
import importlib.util
import inspect
import sys
import traceback
import typing
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs
import pluggy

from gyro import _hooks
from gyro._errors import GyroError, InputError, PluginError, nearest_hint
from gyro._interfaces import Geometry, Objective, Optimizer, Solver
from gyro._plugin import ModeSet
from gyro._solution import Metric, Output
from gyro._text import read_bytes
from gyro.kinds import fold

DISTRIBUTION = "gyro-design"
INTERFACES: dict[type, str] = {
    Geometry: "geometry",
    ModeSet: "modes",
    Solver: "solver",
    Objective: "objective",
    Optimizer: "optimizer",
}


@attrs.frozen
class Owner:
    """The package or file that supplies a plugin."""

    name: str
    version: str


def role_of(cls: type) -> str:
    """Return the spec section in which a plugin class belongs."""
    return next(role for base, role in INTERFACES.items() if issubclass(cls, base))


def capability_name(capability: Any) -> str:
    """Return the name of what a solver takes: a class, or a union of classes."""
    return " or ".join(cls.__name__ for cls in typing.get_args(capability) or [capability])


def describe_exception(error: BaseException) -> str:
    """Return an unexpected exception and where it was raised, on one line."""
    frames = traceback.extract_tb(error.__traceback__)
    # A syntax error names its own place, and the import machinery is never the cause.
    machinery = ("<", importlib.__file__)
    real = [frame for frame in frames if not frame.filename.startswith(machinery)]
    real = [] if isinstance(error, SyntaxError) else real
    place = f" ({Path(real[-1].filename).name}, line {real[-1].lineno})" if real else ""
    return f"{type(error).__name__}: {error}{place}"


def plugin_label(plugin: Any) -> str:
    """Return words that name a plugin class or instance in a message."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    owner = registry().owners.get(cls)
    name = getattr(cls, "type_name", cls.__name__)
    return f"the plugin '{name}' ({owner.name if owner else cls.__module__})"


@contextlib.contextmanager
def blaming(plugin: Any) -> Iterator[None]:
    """Turn whatever a plugin's code raises by accident into an error that names the plugin."""
    try:
        yield
    except GyroError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"{plugin_label(plugin)} failed with {describe_exception(error)}. "
            "Report this to its authors, with the spec"
        ) from error


def contract_breach(cls: Any) -> str | None:
    """Return why a class cannot serve as a plugin, if it cannot."""
    if not isinstance(cls, type) or not issubclass(cls, tuple(INTERFACES)):
        return "is not a Geometry, ModeSet, Solver, Objective or Optimizer class"
    if not isinstance(getattr(cls, "type_name", None), str):
        return "has no type_name"
    if inspect.isabstract(cls):
        return f"does not implement {', '.join(sorted(vars(cls)['__abstractmethods__']))}"
    if any(type(value).__name__ == "_CountingAttr" for value in vars(cls).values()):
        return "declares keys, but lacks the decorator @attrs.frozen(kw_only=True)"
    if issubclass(cls, Solver):
        metrics = getattr(cls, "metrics", None)
        if not metrics or not all(isinstance(metric, Metric) for metric in metrics.values()):
            return "must declare `metrics`, a mapping from names to gyro.Metric"
        for name, output in cls.outputs.items():
            if not isinstance(output, Output) or not isinstance(output.cls, type):
                return f"must declare the output '{name}' as gyro.Output(a class, its help)"
            if not name.isidentifier() or fold(name) in ("output", "metrics"):
                return f"cannot call an output '{name}', since no formula could name it"
    return None


class Registry:
    """The installed plugins, and those loaded from single files."""

    def __init__(self) -> None:
        self.owners: dict[type, Owner] = {}
        self.files: dict[Path, list[type]] = {}
        self.sources: dict[Path, bytes] = {}
        self._manager = pluggy.PluginManager("gyro")
        self._manager.add_hookspecs(_hooks)
        self._found: dict[str, type] = {}
        self._entries: dict[str, list[metadata.EntryPoint]] = {}
        for entry in metadata.entry_points(group="gyro.plugins"):
            self._entries.setdefault(fold(entry.name), []).append(entry)

    def names(self) -> list[str]:
        """Return every type's name, without importing anything."""
        names = {entries[0].name for entries in self._entries.values()}
        return sorted(names | {cls.type_name for cls in self._file_classes()})

    def _file_classes(self) -> list[Any]:
        return [cls for classes in self.files.values() for cls in classes]

    def _register(self, module: ModuleType, owner: Owner) -> list[Any]:
        if not self._manager.is_registered(module):
            self._manager.register(module)
        others = [plugin for plugin in self._manager.get_plugins() if plugin is not module]
        answers = self._manager.subset_hook_caller("gyro_types", others)()
        classes = [cls for answer in answers for cls in answer]
        if not classes:
            raise ValueError("it has no @gyro.hookimpl function gyro_types() that returns classes")
        for cls in classes:
            if breach := contract_breach(cls):
                raise ValueError(f"{getattr(cls, '__name__', cls)} {breach}")
            self.owners.setdefault(cls, owner)
        return classes

    def load_file(self, path: Path, reload: bool = False) -> None:
        """Register the plugins of one Python file; with `reload`, afresh if it has changed."""
        path = path.resolve()
        if path in self.files and not reload:
            return
        self._load_source(path, read_bytes(path, 10_000_000))

    def use_files(self, sources: Mapping[Path, bytes]) -> None:
        """Register these plugin files, with this source, and forget all others."""
        for path in self.files.keys() - sources.keys():
            self._forget(path)
        for path, source in sources.items():
            self._load_source(path, source)

    def _forget(self, path: Path) -> None:
        self.files.pop(path, None)
        self.sources.pop(path, None)
        self._found.clear()

    def _load_source(self, path: Path, source: bytes) -> None:
        if self.sources.get(path) == source:
            return
        self._forget(path)
        owner = Owner(path.name, hashlib.sha256(source).hexdigest()[:12])
        # Worker processes must find the classes under the same module name.
        name = f"gyro_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None:
            raise InputError(f"the plugin {path} is not a Python file; its name must end in .py")
        if self._manager.has_plugin(name):
            self._manager.unregister(name=name)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), vars(module))
            self.files[path] = self._register(module, owner)
            self.sources[path] = source
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the plugin {path} cannot load: {describe_exception(error)}"
            ) from error

    def _load_entry(self, entry: metadata.EntryPoint) -> type:
        owner = _owner_of(entry)
        try:
            classes = self._register(importlib.import_module(entry.module), owner)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the plugin '{entry.name}' ({owner.name}) cannot load: "
                f"{describe_exception(error)}. Mend or reinstall that package"
            ) from error
        for cls in classes:
            if fold(cls.type_name) == fold(entry.name):
                return cls
        raise InputError(
            f"the plugin '{entry.name}' ({owner.name}) supplies no class with that type_name; "
            "name the entry point after the type"
        )

    def load(self, name: str) -> type | None:
        """Return the class of this type, or None if no plugin has the name."""
        folded = fold(name)
        if folded not in self._found:
            entries = self._entries.get(folded, [])
            classes = [cls for cls in self._file_classes() if fold(cls.type_name) == folded]
            if len(entries) + len(classes) > 1:
                owners = [_owner_of(entry) for entry in entries] + [self.owners[c] for c in classes]
                raise InputError(
                    f"the type '{name}' is claimed by {' and by '.join(o.name for o in owners)}; "
                    "rename or uninstall one of them"
                )
            if not entries and not classes:
                return None
            self._found[folded] = classes[0] if classes else self._load_entry(entries[0])
        return self._found[folded]

    def load_all(self) -> tuple[list[Any], list[str]]:
        """Return every plugin class that loads, and a message for each that does not."""
        classes, failures = [], []
        for name in self.names():
            try:
                classes.append(self.load(name))
            except InputError as error:
                failures.append(str(error))
        return classes, failures

    def find(self, name: str, base: type) -> type:
        """Return the class of this type and interface, or refuse the name."""
        cls = self.load(name)
        if cls is not None and issubclass(cls, base):
            return cls
        valid = [other.type_name for other in self.load_all()[0] if issubclass(other, base)]
        cause = f"belongs under '{role_of(cls)}'" if cls else "is not an installed type"
        raise InputError(f"'{name}' {cause}. {nearest_hint(name, valid)}")


def _owner_of(entry: metadata.EntryPoint) -> Owner:
    return _distribution_owner(entry.dist) if entry.dist else Owner(entry.module, "")


@functools.cache
def _distribution_owner(distribution: metadata.Distribution) -> Owner:
    details = distribution.metadata
    return Owner(details["Name"], details["Version"])


@functools.cache
def registry() -> Registry:
    """Return this process's registry."""
    return Registry()


@functools.cache
def gyro_version() -> str:
    return metadata.version(DISTRIBUTION)


def command_function(name: str) -> Any:
    """Return the function that a physics plugin lends to the command of this name."""
    return metadata.entry_points(group="gyro.commands")[name].load()
