"""Turns errors into a message and an exit status. A traceback is shown only with GYRO_DEBUG."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator

from gyro_cli.process import INTERRUPTED, was_interrupted

NOT_MET, REFUSED, NO_ANSWER, NOT_WRITTEN = 1, 2, 3, 4
_MOST_FAULTS = 30


def printable(text: str) -> str:
    """Return text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def exit_on_error() -> Iterator[None]:
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
    try:
        yield
        sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("GYRO_DEBUG"):
            raise
        status, lines = _explain(error)
        for line in [*lines, *getattr(error, "__notes__", ())]:
            tell(line)
        sys.exit(status)


def _explain(error: BaseException) -> tuple[int, list[str]]:
    if isinstance(error, KeyboardInterrupt) or was_interrupted():
        return INTERRUPTED, ["Interrupted."]
    from gyro._errors import InputError, OutputError, SolverError
    from gyro._registry import describe_exception

    if isinstance(error, InputError):
        lines = [f"error: {fault}" for fault in error.faults[:_MOST_FAULTS]]
        more = len(error.faults) - _MOST_FAULTS
        return REFUSED, lines + [f"... and {more} more"] * (more > 0)
    if isinstance(error, SolverError):
        return NO_ANSWER, [f"error: {error}"]
    if isinstance(error, OutputError | OSError):
        return NOT_WRITTEN, [f"error: {error}"]
    return NO_ANSWER, [
        f"error: gyro itself failed with {describe_exception(error)}. Please report this with "
        "the spec; GYRO_DEBUG=1 shows the details."
    ]
