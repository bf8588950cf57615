"""Solves a grid of designs."""

import numpy as np

from gyro._errors import SolverError
from gyro._spec.spec import Spec
from gyro._study.evaluator import Change, Evaluator
from gyro._study.judge import Judge
from gyro._study.rows import MetricLayout, Rows
from gyro._study.scheduler import Scheduler, Task
from gyro._study.solving import Answers


def run_sweep(spec: Spec, stage: str | None, nominal: Answers, scheduler: Scheduler) -> Rows:
    """Return one row for each point of the grid, the last path varying fastest."""
    axes = spec.scopes[stage].sweep
    variables = [axis.variable for axis in axes]
    grid = np.indices([len(axis.values) for axis in axes], dtype=np.int32).reshape(len(axes), -1)
    values = [axis.values[positions] for axis, positions in zip(axes, grid, strict=True)]
    changes = [Change(variable) for variable in variables]
    spread = np.unique(np.linspace(0, grid.shape[1] - 1, 32).astype(int))
    trials = [[column[row] for column in values] for row in spread]
    first_pair = list(zip(*(column[:2] for column in values), strict=True))
    evaluator = Evaluator.prepare(spec.graph, changes, stage, nominal, trials, first_pair)
    task = Task(f"Sweeping {stage or ''}".strip(), evaluator, 0.1, expected=grid.shape[1])
    table = scheduler.evaluate(task, values)
    if len(table.errors) == table.size:
        raise SolverError(f"no point of the sweep has an answer. The first: {table.errors[0]}")
    feasible = Judge(spec.criteria(stage).nominal(), table).feasible()
    return Rows(MetricLayout(spec.graph, stage), variables, values, table, feasible)
