"""Limits on input, far above real use, past which gyro refuses at once."""

SPEC_BYTES = 1_000_000
NESTING = 40
VALUES = 200_000  # in a spec, with every alias expanded
FORMULA_LENGTH = 1000
SWEEP_POINTS = 1_000_000
LISTED_VALUES = 10_000  # on one axis of a sweep, other than numbers
SAMPLES = 1_000_000
PARAMETERS = 1000
PARAMETER_CHAIN = 50  # parameters, each defined by the next; well within Python's recursion limit
VARIABLES = 100
STAGES = 100
OPERATING_POINTS = 100
DESIGNS_KEPT = 1000
