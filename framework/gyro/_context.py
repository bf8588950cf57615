"""Progress and checkpoints within one long solve."""

import contextlib
import contextvars
import hashlib
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gyro._errors import writing_to

# Told what is under way, how much of it is done, and how much there is in all, if known.
Progress = Callable[[str, int, int | None], None]

# A kill loses at most about this much work, and a solve shorter than this writes nothing.
CHECKPOINT_SECONDS = 5.0


class RunContext:
    """What a solver may ask of the run that called it. Get it from `gyro.run_context()`.

    Where nobody is watching or there is no results folder, the methods do nothing. That includes
    the points of a study, which are saved and counted whole.
    """

    def __init__(self, progress: Progress | None = None, stem: Path | None = None) -> None:
        self._progress, self._stem = progress, stem
        self._last_saved = time.monotonic()

    def progress(self, label: str, done: int = 0, total: int | None = None) -> None:
        """Show that `done` of `total` steps of the work named `label` are finished."""
        if self._progress:
            self._progress(label, done, total)

    @property
    def checkpoint_due(self) -> bool:
        """Whether enough work has gone unsaved to call `save` now."""
        return self._stem is not None and time.monotonic() - self._last_saved >= CHECKPOINT_SECONDS

    def save(self, name: str, state: Mapping[str, ArrayLike]) -> None:
        """Store numbers and arrays under a name, in place of what that name held.

        The state must be all that the solver needs to reach the same answer as an unbroken solve.
        """
        if (path := self._path(name)) is None:
            return
        arrays: dict[str, Any] = {f"_{key}": np.asarray(value) for key, value in state.items()}
        if any(array.dtype.hasobject for array in arrays.values()):
            raise TypeError("a checkpoint holds only numbers, text and arrays of them")
        partial = path.with_suffix(".partial")
        with writing_to(path.parent):
            path.parent.mkdir(exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            os.replace(partial, path)
        self._last_saved = time.monotonic()

    def load(self, name: str) -> dict[str, NDArray[Any]] | None:
        """Return what this same solve last saved under the name, before it was interrupted."""
        if (path := self._path(name)) is None:
            return None
        # A missing or damaged file, which its checksums show, only means starting again.
        with contextlib.suppress(Exception), path.open("rb") as file:
            saved = np.load(file, allow_pickle=False)
            return {key[1:]: saved[key] for key in saved.files}
        return None

    def _path(self, name: str) -> Path | None:
        digest = hashlib.sha256(name.encode()).hexdigest()[:16]
        return self._stem and self._stem.with_name(f"{self._stem.name}-{digest}.npz")


_current: contextvars.ContextVar[RunContext | None] = contextvars.ContextVar("run", default=None)


def run_context() -> RunContext:
    """Return the context of the solve that is running on this thread."""
    return _current.get() or RunContext()


@contextlib.contextmanager
def running_in(context: RunContext | None) -> Iterator[None]:
    token = _current.set(context)
    try:
        yield
    finally:
        _current.reset(token)
