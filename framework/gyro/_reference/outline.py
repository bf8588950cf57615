"""Descriptions of the spec's keys that belong to no plugin, for the reference and the schema."""

SPEC_KEYS = {
    "format": "The version of the spec format: 1.",
    "name": "A title for the report.",
    "geometry": "The part: a mapping with a `type`.",
    "modes": "One mode, a mapping from modes to shares of the power, or a mapping with a `type`. "
    "In a stage, `${NAME.output}` takes the wave that leaves an earlier one.",
    "solver": "The physical model: a mapping with a `type`.",
    "objective": "The goal, and the limits that a design must keep.",
    "optimizer": "A search for the best design: a mapping with a `type` and `vary`.",
    "sweep": "Maps paths to a list of values, or to `{from, to, points}`. Several paths make a "
    "grid, the last varying fastest.",
    "tolerance": "The yield of the design under errors of manufacture.",
    "operating_points": "Maps names to the values, by path, that differ at each point.",
    "parameters": "Maps names to values, which are used as `${parameters.NAME}`.",
    "stages": "Maps names to whole specs, which run in order. `${NAME.metrics.METRIC}` takes a "
    "result of an earlier one.",
}
OBJECTIVE_KEYS = {
    "minimize": "The metric to make least.",
    "maximize": "The metric to make greatest.",
    "target": "Maps metrics to a wanted value, or to `{value, within}`. The goal is the least sum "
    "of squared errors, each relative or over `within`.",
    "type": "An Objective plugin, as the goal. Its keys stand beside this one.",
    "require": "Maps metrics to `{min, max}`, or a flag to true or false.",
}
SEARCH_VARY = "Maps paths to `[low, high]` or `{min, max, step}`; `step` is the machining step."
TOLERANCE_VARY = "Maps paths to `{sigma}` (normal) or `{plus_minus}` (uniform)."
