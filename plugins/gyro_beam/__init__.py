"""The interaction of a gyrating electron beam with the field of a cavity.

The solvers are `kedr` (the steady oscillation), `start_current` (the thresholds of competing
modes), `start_up` (their competition in time), `amplifier` (the travelling-wave tube) and
`mode_selection` (the choice of a working mode). The subpackages hold their physics:

- `_tube`: the keys and input checks that the solvers share.
- `_orbits`: the electrons' equations of motion, and the source that they give the field.
- `_linear`: the small-signal theory.
- `_design`: first estimates of the cavity and the cathode.
- `_steady`: the nonlinear, self-consistent field.
- `_competition`: which mode starts first.
- `_operating_point`: the powers, warnings and plots of a solved tube.
- `_amplifier`: the driven field, and its gain, band and saturation.

The equations are in docs/theory/beam.md and docs/theory/small-signal.md.
"""
