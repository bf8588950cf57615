"""The thread pool on which compiled loops run side by side.

These are plain threads. Unlike numba's own pool they survive a fork, and callers on several
threads.
"""

import functools
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

Item = TypeVar("Item")


@functools.cache
def _pool(helpers: int, process_id: int) -> "Executor":
    """Return this process's pool; a parent's threads do not exist in a forked child."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(helpers, "gyro-kernel")


def usable_threads() -> int:
    """Return NUMBA_NUM_THREADS, which is 1 in a study's worker, or else the number of cores."""
    from numba import config

    return int(config.NUMBA_NUM_THREADS)


def run_in_threads(
    task: Callable[[Item], object], items: Sequence[Item], threads: int | None = None
) -> None:
    """Call `task` on each item, on up to `threads` threads, the caller's included.

    The default is `usable_threads()`. For the same answer on any number of
    threads, let the items depend on the work alone, and let each write its own part of the output.
    """
    threads = threads or usable_threads()
    pending = list(reversed(items))

    def work() -> None:
        while True:
            try:
                item = pending.pop()  # atomic, so no two threads take one item
            except IndexError:
                return
            task(item)

    helpers = [
        _pool(threads - 1, os.getpid()).submit(work) for _ in range(min(threads, len(items)) - 1)
    ]
    try:
        work()
    finally:
        pending.clear()  # after an error or Ctrl-C, the helpers only finish the item in hand
        # A helper still in the queue has nothing left to do. Waiting for it could deadlock a task
        # that itself calls this function.
        for helper in helpers:
            if not helper.cancel():
                helper.result()
