"""Other processes that evaluate points: a local pool, or a Dask cluster."""

import abc
import contextlib
import functools
import logging
import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import attrs

from gyro._errors import InputError, WorkersLost
from gyro._registry import gyro_version, registry
from gyro._study.table import MetricTable

# One thread each: a worker has one core, and must round exactly as the main process does.
_ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def local_workers(wanted: int | None) -> int:
    """Return how many worker processes to start: by default, one for each core that may be used."""
    import multiprocessing

    import loky

    # A multiprocessing.Pool worker may not start processes, so it solves every point itself.
    if multiprocessing.current_process().daemon:
        if wanted:
            warnings.warn(
                "gyro runs here in a daemon process, such as a worker of multiprocessing.Pool, "
                "which cannot start workers of its own; it goes on with workers=1",
                stacklevel=2,
            )
        return 1
    return wanted or int(loky.cpu_count())  # within any container's or batch job's share


def use_one_blas_thread() -> Any:
    """Limit BLAS to one thread until the returned context ends: threads change its rounding."""
    if all(os.environ.get(name) == "1" for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")):
        return contextlib.nullcontext()
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


def pack(value: Any) -> bytes:
    """Pickle a value, including any classes that were defined in a script or a notebook."""
    import cloudpickle

    return cloudpickle.dumps(value)


@attrs.frozen
class Setup:
    """The code that a worker must run: gyro's version, the plugin files, and each type's version.

    The files travel as their source, since a Dask worker outlives edits to them.
    """

    version: str
    files: tuple[tuple[Path, bytes], ...]
    type_versions: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, classes: Iterable[Any]) -> "Setup":
        """Describe this process, for a study that uses these plugin classes."""
        owners = registry().owners
        versions = {each.type_name: owners[each].version for each in classes if each in owners}
        return cls(gyro_version(), tuple(registry().sources.items()), tuple(versions.items()))

    def adopt(self) -> None:
        """Load the main process's plugin files in this worker; raise if the versions differ."""
        if self.version != gyro_version():
            raise _other_version("gyro", gyro_version(), self.version)
        registry().use_files(dict(self.files))
        for name, wanted in self.type_versions:
            cls = registry().load(name)
            if (found := registry().owners[cls].version if cls else "none") != wanted:
                raise _other_version(f"the plugin '{name}'", found, wanted)


def _other_version(what: str, found: str, wanted: str) -> WorkersLost:
    return WorkersLost(
        f"a worker's version of {what} is {found}, not {wanted}; install the same there, and "
        "restart the workers"
    )


# The threads of one Dask worker share its registry, and must not see a file half loaded.
_ADOPTING = threading.Lock()


@functools.lru_cache(maxsize=1)
def _unpacked(setup: Setup, evaluator: bytes) -> Any:
    setup.adopt()
    use_one_blas_thread()
    return pickle.loads(evaluator)


def evaluate_packed(setup: Setup, evaluator: bytes, columns: bytes) -> MetricTable:
    """Evaluate one chunk in a worker."""
    with _ADOPTING:
        unpacked = _unpacked(setup, evaluator)
    return unpacked.evaluate(pickle.loads(columns))


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not get into the JSON.
    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


class Pool(abc.ABC):
    """Runs `evaluate_packed` elsewhere."""

    @abc.abstractmethod
    def size(self) -> int:
        """Return how many chunks can run at once."""

    @abc.abstractmethod
    def submit(self, *arguments: Any) -> "Future[MetricTable]": ...

    def require_alive(self) -> None:
        """Raise WorkersLost if no more work can be sent."""
        return

    def restart(self) -> None:
        """Recover from the death of a worker, so that more chunks can be sent."""
        return

    @abc.abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool):
    """Worker processes on this machine. loky starts them without rerunning the user's script."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor = self._start()

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def size(self) -> int:
        return self._workers

    def submit(self, *arguments: Any) -> "Future[MetricTable]":
        return self._executor.submit(evaluate_packed, *arguments)

    def restart(self) -> None:
        self.close()
        self._executor = self._start()

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


class DaskPool(Pool):
    """The workers of a Dask scheduler, which itself reruns what a dead worker held."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; in gyro's folder run: pip install '.[cluster]'"
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        # These log tracebacks of what gyro reports in a sentence. A new client resets their levels.
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._executor = self._client.get_executor(pure=False)
        self._size, self._asked = 0, -1e9

    def size(self) -> int:
        # Workers of a batch system come and go.
        if time.monotonic() - self._asked > 5:
            self._size, self._asked = sum(self._client.nthreads().values()), time.monotonic()
        return self._size

    def submit(self, *arguments: Any) -> "Future[MetricTable]":
        return self._executor.submit(evaluate_packed, *arguments)

    def require_alive(self) -> None:
        if self._client.status != "running":
            raise WorkersLost("the Dask scheduler is gone; start it again")

    def close(self) -> None:
        # With the scheduler gone these fail, and would hide the error that says so.
        for close in (functools.partial(self._executor.shutdown, wait=False), self._client.close):
            with contextlib.suppress(Exception):
                close()
