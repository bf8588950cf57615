"""Quasi-optical antennas, which turn a waveguide mode into a beam in free space.

The public modules are the geometries `antenna` (the stair cut, for TE0,n) and `launcher` (the
helical cut, for rotating modes), and the solvers. `ray_optics` and `physical_optics` take both;
`coupled_modes` and `launcher_synthesis` take the helical cut. Each of these private parts imports
only those above it in this list:

- `_radiation`: the fields of surface currents in free space.
- `_shapes`: surfaces given as tables, and their files.
- `_mirrors`: mirror surfaces, and the current that a wave induces on them.
- `_beam_quality`: a beam's widths, purity and Gaussian content, and its hand-over to a later stage.
- `_incident_modes`: which share of the incident wave is launched.
- `_stair_cut`, `_report`: the stair-cut antenna, and its figures and exported files.
- `_helical`, `_helical_report`, `_synthesis`: the helical launcher, its report and its synthesis.

The equations are in docs/theory/antenna.md and docs/theory/launcher.md.
"""
