"""Reads a spec, from a YAML file or a Python mapping, and checks it before anything is solved.

Terms
-----
node
    One value of the spec (text, a list or a mapping) with its file and line. A spec is a tree of
    nodes, in which a number stays text until a key's declared kind says how to read it.
cell
    One stage at one operating point, and so one call of one solver. A spec with neither stages
    nor operating points has one cell.
slot
    One value of a cell that a study can name by a path, such as `geometry.layers[0].thickness`,
    with its kind and its nominal value.
path, address
    The keys and indexes that lead to a value: a path as the plugin declares them, an address as
    the spec spells them (`Diameter` for `radius`).
fault
    One error in the input, with its place.

Files, in the order in which a spec passes through them
-------------------------------------------------------
spec           `load_spec`, the entry point, which runs the steps below.
yaml_reader    YAML text to nodes. `yaml_writer` does the reverse.
python_values  Python mappings and plugin objects to nodes.
nodes          The tree, paths into it, and the look-up of parameters.
overrides      Sets a value by its path, for `--set` and operating points.
expansion      Lists the cells of a spec.
cells          A cell, and the reading of its geometry, modes and solver.
reader         Nodes to values and plugin objects.
formulas       Parses and evaluates `${...}`.
references     Resolves a formula's references to parameters and earlier stages.
checked_cell   Checks one cell, and records its slots.
graph          All checked cells, and which use the results of which.
studies        Reads `optimizer`, `sweep` and `tolerance`.
variables      Binds a study's paths to slots.
objective      Reads `objective`. `metric_names` parses the metrics that it names.
hints          Advice for error messages.
"""
