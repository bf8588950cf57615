"""gyro: the open design tool for gyrotrons. This package is the core, and holds no physics."""

from gyro import figures, kinds, numerics, units
from gyro._allocator import keep_freed_memory as _keep_freed_memory
from gyro._api import resume, run, validate
from gyro._context import RunContext, run_context
from gyro._errors import GyroError, InputError, SolverError
from gyro._hooks import hookimpl
from gyro._interfaces import Geometry, Objective, Optimizer, Problem, Scores, Solver
from gyro._output.result import Result, load_result
from gyro._plugin import ModeSet
from gyro._solution import Batch, Export, FileReading, Metric, Output, Solution, Wave
from gyro._text import read_text
from gyro._warnings import Alarm, Note
from gyro.kinds import key

_keep_freed_memory()

__all__ = [
    "Alarm",
    "Batch",
    "Export",
    "FileReading",
    "Geometry",
    "GyroError",
    "InputError",
    "Metric",
    "ModeSet",
    "Note",
    "Objective",
    "Optimizer",
    "Output",
    "Problem",
    "Result",
    "RunContext",
    "Scores",
    "Solution",
    "Solver",
    "SolverError",
    "Wave",
    "figures",
    "hookimpl",
    "key",
    "kinds",
    "load_result",
    "numerics",
    "read_text",
    "resume",
    "run",
    "run_context",
    "units",
    "validate",
]
