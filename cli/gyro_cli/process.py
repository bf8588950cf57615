"""Sets up the process: its streams, its handling of Ctrl-C, and its garbage collector.

Closed pipes, other programs' output and Ctrl-C must not corrupt the JSON or the exit status.
"""

import _thread
import atexit
import gc
import io
import os
import signal
import sys
import time
from typing import Any

INTERRUPTED = 130
# About how many objects the imports of a small run make.
_START_UP_OBJECTS = 60_000
_interrupts: list[int] = []


class _Pipe(io.FileIO):
    """Output whose reader, such as `head`, may leave early. The rest is then discarded."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return memoryview(data).nbytes


def guard_streams() -> None:
    """Keep a closed pipe from changing the exit status, and other programs' text out of stdout."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if not stream.isatty():
            buffer = io.BufferedWriter(_Pipe(os.dup(stream.fileno()), "w"))
            stream = io.TextIOWrapper(buffer, stream.encoding, line_buffering=name == "stderr")
            setattr(sys, name, stream)
        stream.reconfigure(errors="backslashreplace")
    # gyro now writes to its own copy of descriptor 1. Whatever a plugin's subprocess or a wrapped
    # Fortran code writes to the original goes to standard error, and not into the JSON.
    if sys.stdout is not sys.__stdout__ and sys.stderr is not None:
        os.dup2(2, 1)


def watch_for_interrupt() -> None:
    """Remember a Ctrl-C, since a library that is being imported may disguise or swallow it."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return  # SIGINT is ignored, as in a background job, or has another handler

    def interrupt(number: int, frame: Any) -> None:
        _interrupts.append(number)
        raise KeyboardInterrupt

    def interrupt_again() -> None:
        time.sleep(0.05)
        _thread.interrupt_main()

    def on_swallowed(event: Any) -> None:
        if issubclass(event.exc_type, KeyboardInterrupt):
            _thread.start_new_thread(interrupt_again, ())
        else:
            sys.__unraisablehook__(event)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = on_swallowed


def was_interrupted() -> bool:
    return bool(_interrupts)


def skip_needless_collections() -> None:
    """Do not search for garbage among the imported modules, or on the way out.

    The two would take a seventh of a short run. In between, the collector works as usual.
    """
    usual = gc.get_threshold()

    def end_start_up(*_: Any) -> None:
        gc.callbacks.remove(end_start_up)
        gc.freeze()
        gc.set_threshold(*usual)

    gc.set_threshold(_START_UP_OBJECTS)
    gc.callbacks.append(end_start_up)
    atexit.register(gc.freeze)
