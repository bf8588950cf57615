"""The checks of geometries and mode sets."""

from typing import Any

from gyro._interfaces import Geometry
from gyro._plugin import ModeSet
from gyro.testing._declarations import check_declarations
from gyro.testing._exhibits import check_exports, check_figures
from gyro.testing._rules import checking, require


class _UnknownCapability:
    """A capability that no plugin has, to check how `provide` declines."""


def _check_part(part: Any, base: type) -> None:
    check_declarations(part, base)
    require(isinstance(part.provide(base), base), f"does not provide itself as a {base.__name__}")
    require(
        part.provide(_UnknownCapability) is None,
        "must return None from provide() for a capability that it does not know",
    )


def check_geometry(geometry: Geometry) -> None:
    """Check a geometry's declarations, drawings and exported files."""
    with checking(geometry):
        _check_part(geometry, Geometry)
        check_figures(geometry.figures())
        check_exports(geometry.exports())


def check_modes(modes: ModeSet) -> None:
    """Check a mode set's declarations."""
    with checking(modes):
        _check_part(modes, ModeSet)
