"""Dielectric windows: stacks, materials, reflection, loss, heat and stress.

`stack`, `gaussian_beam` and `transfer_matrix` are the public modules. The equations are in
docs/theory/window.md. Each subpackage imports only those listed before it:

- `_layers`: the layers, their materials, and the drawing of a stack.
- `_rf`: the fields, the reflection and the loss, at one frequency and over a band.
- `_designs`: a batch of designs, as arrays.
- `_thermal`: heating, conduction and bending stress.
- `_evaluation`: the checks of the model's range, and the metrics of a batch.
- `_figures`: the plots of a solved window, and its Touchstone file.
"""
