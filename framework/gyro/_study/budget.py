"""Where the power goes along each chain of stages that hand on a wave, or an object with power."""

import itertools
from collections.abc import Iterator
from typing import Any

from gyro._spec.graph import CellGraph
from gyro._study.solving import Answers, Solved

OUTPUT = "leaves as the output wave"
_SAME_POWER = 1e-3  # solvers account for their power to this share

# A stage, and the name of one of the ways by which power leaves it.
Outlet = tuple[int, str]


def power_budget(graph: CellGraph, answers: Answers) -> list[dict[str, Any]]:
    """Return `{chain, stage, sink, power}` entries; those of a chain sum to its input.

    A stage follows an earlier one if it takes the very power that the earlier one hands on, whether
    as a wave, as an object or as a metric. A stage that hands on two things, as a cavity does its
    wave and its spent beam, makes the chain branch. Two stages that take the same thing are
    alternatives, and each gets a chain of its own. A chain is named after its last stages.
    """
    sinks: dict[int, dict[str, float]] = {}
    outlets: dict[int, list[str]] = {}
    for index, answer in answers.items():
        if isinstance(answer, Solved) and graph.checked[index].cell.stage is not None:
            wave, own = answer.solution.output, dict(answer.solution.power_sinks)
            if own or (wave and wave.power):
                sinks[index] = own | (
                    {OUTPUT: wave.power} if wave and wave.power is not None else {}
                )
                carried = (output.sink for output in answer.design.solver.outputs.values())
                outlets[index] = [
                    name for name in (OUTPUT, *carried) if name and name in sinks[index]
                ]
    source = {
        index: (feeder, name)
        for index, power in ((index, sum(own.values())) for index, own in sinks.items())
        for feeder in graph.feeders(index).values()
        for name in outlets.get(feeder, ())
        if abs(sinks[feeder][name] - power) <= _SAME_POWER * power
    }

    def chains_from(index: int) -> Iterator[list[int]]:
        branches = [
            [chain for i in source if source[i] == (index, name) for chain in chains_from(i)]
            for name in outlets[index]
        ]
        for choice in itertools.product(*filter(None, branches)):
            yield sorted([index, *itertools.chain(*choice)])

    chains = [chain for first in sinks.keys() - source.keys() for chain in chains_from(first)]
    entries = []
    for chain in sorted(chains, key=lambda chain: chain[::-1]):
        followed: set[Outlet] = {source[index] for index in chain[1:]}
        ends = [index for index in chain if index not in dict(followed)]
        title = " and ".join(graph.checked[index].cell.title for index in ends)
        for index in chain:
            stage = graph.checked[index].cell.stage
            entries += [
                {"chain": title, "stage": stage, "sink": str(sink), "power": float(watts)}
                for sink, watts in sinks[index].items()
                if (index, sink) not in followed
            ]
    return entries
