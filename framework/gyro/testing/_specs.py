"""The check of every plugin that a spec uses."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyro._errors import InputError
from gyro._solution import Solution
from gyro._spec.objective import Measure
from gyro._spec.spec import load_spec
from gyro.testing._parts import check_geometry, check_modes
from gyro.testing._searches import check_objective, check_optimizer
from gyro.testing._solvers import check_solver

_NEARBY = np.array([1.0, 1.001, 1.002])


def check_spec(spec: str | os.PathLike[str] | Mapping[str, Any]) -> None:
    """Check every plugin of a spec, given as for `gyro.run`, on the spec's own design.

    Its sweep, search and tolerance run are not carried out.
    """
    whole = load_spec(spec, {})
    solutions: dict[int, Any] = {}
    for index, checked_cell in enumerate(whole.graph.checked):
        design = checked_cell.cell.build(
            checked_cell.cell.tree, whole.graph.earlier(index, solutions)
        )
        if design.geometry is not None:
            check_geometry(design.geometry)
        if design.modes is not None:
            check_modes(design.modes)
        solutions[index] = check_solver(design.solver, design.geometry, design.modes)
    for scope in whole.scopes.values():
        if scope.search:
            check_optimizer(scope.search.optimizer)
        for term in scope.criteria.terms:
            # The goals that the core itself supplies have no type.
            if hasattr(term.objective, "type_name"):
                values = {name: _value(m, solutions) * _NEARBY for name, m in term.measures.items()}
                check_objective(term.objective, values)


def _value(measure: Measure, solutions: Mapping[int, Solution]) -> float:
    if not measure.cells:  # a yield
        return 0.5
    value, index = solutions[measure.cells[0]].metrics[measure.entry.name], measure.entry.index
    if value is not None and index is not None:
        value = value.get(index, 0.0) if isinstance(index, str) else value[index]
    if value is None:
        raise InputError(f"the spec's design has no {measure.name} on which to check its objective")
    return float(value)
