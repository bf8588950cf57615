"""A digest of everything that numba builds into a kernel's machine code.

numba copies into a kernel the kernels that it calls and the values of the globals that they read.
The digest follows the same names, through the objects in memory and not through files. So it
describes the code that is about to be compiled, even if a file has been edited since its import.
"""

import hashlib
import pickle
import types
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

# Their versions stand for their code.
_LIBRARIES = {"builtins", "cmath", "math", "numba", "numpy"}


def fingerprint(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Return a digest that changes with the code, options and constants of all a kernel uses."""
    parts = [numba.__version__, np.__version__, *_describe((function, options), (), set())]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Yield text that identifies a value. `names` are those that the code which reads it uses."""
    if hasattr(value, "py_func") and hasattr(value, "targetoptions"):  # a kernel, ours or numba's
        yield from _describe((value.py_func, value.targetoptions), (), seen)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
        if not _is_library(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _describe_used(vars(value), names, seen)
    elif isinstance(value, types.FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
        if not _is_library(value.__module__) and value not in seen:
            seen.add(value)
            used = tuple(_names_in(value.__code__))
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _describe((value.__code__, value.__defaults__, closure), used, seen)
            yield from _describe_used(value.__globals__, used, seen)
    elif isinstance(value, types.CodeType):
        arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        yield repr((value.co_code, value.co_exceptiontable, value.co_names, arguments))
        yield from _describe(value.co_consts, (), seen)
    else:
        yield from _describe_constant(value, names, seen)


def _describe_constant(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    if isinstance(value, type):
        # Named tuples and enumerations give their fields and members to a kernel.
        members = {name: item.value for name, item in getattr(value, "__members__", {}).items()}
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        yield repr((value.__module__, value.__qualname__, fields, members))
    elif isinstance(value, dict):
        yield from _describe(sorted(value.items()), names, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))  # a set's order differs from process to process
    elif isinstance(value, tuple | list):
        yield repr((len(value), getattr(value, "_fields", ())))
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.strides, value.tobytes()))
    elif isinstance(value, np.generic):
        yield repr((value.dtype, value.tobytes()))
    elif value is None or isinstance(value, int | float | complex | str | bytes):
        yield repr(value)
    else:
        yield repr(pickle.dumps(value))


def _describe_used(
    namespace: dict[str, Any], names: tuple[str, ...], seen: set[object]
) -> Iterator[str]:
    for name in names:
        if name in namespace:
            yield name
            yield from _describe(namespace[name], names, seen)


def _names_in(code: types.CodeType) -> Iterator[str]:
    """Yield the globals and attributes that a function names, its inner functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES
