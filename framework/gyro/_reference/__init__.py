"""Generates the reference manual and the JSON Schema from the plugins' declarations.

entries        One plugin's keys and metrics as text, for `gyro plugins` and the manual.
outline        Describes the spec's keys that belong to no plugin.
manual         docs/reference.md, which `python -m gyro._reference` prints.
schema         The JSON Schema of a whole spec.
value_schemas  The JSON Schema of each kind of value.
"""
