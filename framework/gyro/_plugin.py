"""The base of all plugins, and the mode set, which a solver both takes and returns."""

import abc
from typing import Any, ClassVar


class Plugin:
    """What all plugins share: the name that a spec gives as `type`."""

    type_name: ClassVar[str]

    def provide(self, capability: type) -> Any:
        """Return this object as the `capability` that a solver takes, or None if it is not one.

        If a geometry returns another object, that one's `warnings`, if any, join the result's.
        """
        return self if isinstance(self, capability) else None


class ModeSet(Plugin, abc.ABC):
    """The wave that is fed in, or the mode to look for."""
