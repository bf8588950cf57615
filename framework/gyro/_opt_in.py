"""Refuses a geometry whose `opt_in_keys` a solver would ignore."""

from collections.abc import Iterator
from typing import Any

from gyro._errors import InputError
from gyro._interfaces import Geometry, Solver
from gyro._nested import with_nested
from gyro._registry import registry


def check_opt_in(solver: type[Solver], geometry: Any, given: Any) -> None:
    """Raise InputError unless the solver models each opt-in key that is set in a geometry.

    `given` is the geometry as it provides itself to the solver. A key that is set in one of its
    parts must reach the solver in that too.
    """
    for path, key in [*_keys_set(geometry), *(() if given is geometry else _keys_set(given))]:
        if key not in solver.opts_in:
            able = [
                other.type_name
                for other in registry().load_all()[0]
                if issubclass(other, Solver) and key in other.opts_in
            ]
            raise InputError(
                f"the solver {solver.type_name} would ignore the {key}, and so solve another part "
                f"than this one. Remove it, or use a solver that models it: "
                f"{', '.join(able) or 'none'}",
                path,
            )
        if getattr(given, key, None) is None:
            raise InputError(
                f"a {geometry.type_name} does not hand the {key} on to {solver.type_name}; remove "
                "it, or give that part alone as the geometry",
                path,
            )


def _keys_set(geometry: Any) -> Iterator[tuple[str, str]]:
    """Yield the path and the name of each opt-in key that is set in a geometry or in its parts."""
    for path, part in with_nested(geometry, "geometry"):
        for key in part.opt_in_keys if isinstance(part, Geometry) else ():
            if getattr(part, key) is not None:
                yield f"{path}.{key}", key
