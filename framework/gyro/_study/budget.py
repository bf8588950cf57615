"""Where the power goes along each chain of stages that hand a wave on."""

from typing import Any

from gyro._spec.graph import CellGraph
from gyro._study.solving import Answers, Solved

OUTPUT = "leaves as the output wave"


def power_budget(graph: CellGraph, answers: Answers) -> list[dict[str, Any]]:
    """Return `{chain, stage, sink, power}` entries; those of a chain sum to its input.

    A chain is named after its last stage. It runs back for as long as each stage takes the very
    power that the one before it gave out, whether as a wave or as a metric.
    """
    solved = {
        index: answer.solution
        for index, answer in answers.items()
        if isinstance(answer, Solved) and graph.checked[index].cell.stage is not None
    }
    given_out = {i: s.output.power if s.output else None for i, s in solved.items()}
    taken_in = {
        index: sum(solution.power_sinks.values()) + (given_out[index] or 0)
        for index, solution in solved.items()
        if solution.power_sinks or given_out[index]
    }
    before = {
        index: feeder
        for index, power in taken_in.items()
        for feeder in graph.feeders(index).values()
        if feeder in taken_in and abs((given_out[feeder] or 0) - power) <= 1e-3 * power
    }
    entries = []
    for last in sorted(taken_in.keys() - set(before.values())):
        chain = [last]
        while chain[0] in before:
            chain.insert(0, before[chain[0]])
        name = graph.checked[last].cell.title
        for index in chain:
            sinks = dict(solved[index].power_sinks)
            if index == last and (power := given_out[last]) is not None:
                sinks[OUTPUT] = power
            stage = graph.checked[index].cell.stage
            entries += [
                {"chain": name, "stage": stage, "sink": str(sink), "power": float(watts)}
                for sink, watts in sinks.items()
            ]
    return entries
