"""The interaction of a gyrating electron beam with the field of a cavity.

The three solvers are `kedr` (the steady oscillation), `start_current` (the thresholds of competing
modes) and `mode_selection` (the choice of a working mode). The subpackages hold their physics:

- `_tube`: the keys and input checks that the solvers share.
- `_orbits`: the electrons' equations of motion, and the source that they give the field.
- `_linear`: the small-signal theory.
- `_design`: first estimates of the cavity and the cathode.
- `_steady`: the nonlinear, self-consistent field.
- `_competition`: which mode starts first.
- `_operating_point`: the powers, warnings and plots of a solved tube.

The equations are in docs/theory/beam.md and docs/theory/small-signal.md.
"""
