"""Runs a spec: single designs, sweeps, searches and tolerance runs.

A study is a sweep, a search or a tolerance run. It solves many variants of the nominal design, the
one that the spec states. Each variant is a row of a table, and a chunk is a set of rows that are
solved and saved together. `gyro._spec` defines the terms cell and slot.

runner           The entry point: runs the searches, then the design, then the other studies.
sweep            Solves a grid of designs.
search           Runs an optimizer, and ranks what it finds.
tolerance        Monte Carlo over manufacturing errors.
scheduler        Cuts a study's rows into chunks, and decides where each is solved.
pools            Worker processes: local ones, or a Dask cluster.
journal          Saves finished chunks, so that a run can be resumed.
evaluator        Solves one chunk, as a batch if the solver can.
solving          Calls a solver, and checks its answer.
file_readings    Collects how the design's input files were read.
table            The metrics of many rows, stored by column.
judge            Scores a table against the objective and its limits.
rows             A table as the JSON rows of a result.
warning_summary  Condenses the warnings and failures of many rows.
budget           The power budget of a chain of stages.
"""
