"""The disk cache of compiled kernels.

numba's own cache watches only the file in which a kernel is written, so it keeps running the old
physics after a change to a function or a constant in another file. It also stops the run if it is
damaged or cannot be written. This one names each file after the kernel's `fingerprint`, checks it
before use, and falls back on compiling.
"""

import contextlib
import functools
import hashlib
import logging
import multiprocessing
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

from gyro.numerics._fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """One file for each set of argument types: a SHA-256 checksum, then the pickled machine code.

    Any failure here costs a compilation and nothing else, so every exception is caught.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        name = f"{function.__module__}.{function.__qualname__}.{sys.implementation.cache_tag}"
        self._name = re.sub(r"[^\w.-]", "", name)

    @functools.cached_property
    def _store(self) -> Any:
        """numba's serialiser. It also picks the folder: the first that it can write to, of
        NUMBA_CACHE_DIR, the source's `__pycache__` and the user's cache."""
        return caching.CompileResultCacheImpl(self._function)

    def _current_prefix(self) -> str:
        return f"{self._name}.{fingerprint(self._function, self._options)[:20]}."

    def _path(self, prefix: str, signature: Any, codegen: Any) -> Path:
        # The code generator's description holds the processor's model and features.
        variant = repr((str(signature), codegen.magic_tuple()))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:12]
        return Path(self._store.locator.get_cache_path(), f"{prefix}{digest}.kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            stored = self._path(self._current_prefix(), signature, context.codegen()).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            # Damaged machine code would crash the process, or give a wrong answer.
            if hashlib.sha256(code).digest() == checksum:
                return self._store.rebuild(context, pickle.loads(code))
        _tell_once_of_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if not self._store.check_cachable(compiled):
                return
            prefix = self._current_prefix()
            path = self._path(prefix, signature, compiled.codegen)
            code = serialize.dumps(self._store.reduce(compiled))
            _write_atomically(path, hashlib.sha256(code).digest() + code)
            for file in path.parent.glob(f"{self._name}.*.kernel"):
                if not file.name.startswith(prefix):
                    file.unlink(missing_ok=True)
        except Exception:
            _warn_once_of_no_cache()


def _write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that another process sees all of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@functools.cache
def _tell_once_of_compiling() -> None:
    """Explain the wait, on standard error. A study's workers would only repeat it."""
    if multiprocessing.parent_process() is None:
        logging.getLogger("gyro").warning(
            "Compiling the solver for this computer. That can take a minute, and is done only once."
        )


@functools.cache
def _warn_once_of_no_cache() -> None:
    logging.getLogger("gyro").warning(
        "gyro cannot store its compiled code, so each run compiles it again. To save that time, "
        "set NUMBA_CACHE_DIR to a writable folder with free space."
    )
