"""Quasi-optical antennas, which turn a waveguide mode into a beam in free space.

The public modules are `antenna` (the geometry) and its solvers, `ray_optics` and `physical_optics`.
Each subpackage imports only those above it in this list:

- `_radiation`: the fields of surface currents in free space.
- `_mirrors`: mirror surfaces, and the current that a wave induces on them.
- `_beam_quality`: a beam's widths, polarisation purity and Gaussian content.
- `_stair_cut`: the design rules, launcher and mirror chain of the stair-cut antenna.
- `_report`: its figures and exported files.

The first three know nothing of the launcher. The equations are in docs/theory/antenna.md.
"""
