"""Mode conversion in tapers and output lines. docs/theory/guide.md has the theory.

`line` is a geometry, and `solymar`, `mode_matching` and `output_line` are solvers. Beneath them:

- `_solver`: what the solvers share toward the user: keys, metrics, refusals, warnings and figures.
- `_scattering`: error control, the search of a band, and the S-matrix.
- `_methods`: the two field methods, each at one resolution and one frequency.
"""
