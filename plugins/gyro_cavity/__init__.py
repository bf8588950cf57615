"""Open resonators without a beam (docs/cavity.md).

cold_cavity    the solver `cold-cavity`: the frequency, Q and field of a resonance
reflection     the solver `cavity-reflection`: how far a trial frequency and Q are from one
tangent_wall   the geometry `tangent-wall-cavity`
_diagnostics   the solvers' warnings and plots
_design        the spec that `gyro new cavity` writes

The field equations are solved in `gyro_waveguide.resonance` and `gyro_waveguide.coupled`.
"""
