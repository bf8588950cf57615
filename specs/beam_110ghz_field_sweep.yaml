# One-mode efficiency against magnetic field for the tube of beam_110ghz.yaml.
#
# It is highest at the low end, just before the oscillation stops. No real tube would run there,
# since rivals grow under that state: add `rivals` to the solver to see it. Each point starts from
# its neighbour, and gives the answer that it would give alone.
name: 110 GHz tube against field
geometry:
  type: linear-taper
  radii: [19.367 mm, 19.367 mm, 19.808 mm, 19.808 mm, 20.365 mm, 20.964 mm]
  lengths: [9.976 mm, 9.976 mm, 19.953 mm, 19.953 mm, 19.953 mm]
  conductivity: 5.8e7 S/m
modes: TE22,6
solver:
  type: kedr
  beam:
    voltage: 96 kV
    current: 40 A
    pitch_factor: 1.4
    radius: 10.224 mm
    velocity_spread: 2 %
  magnetic_field: 4.445 T
sweep:
  solver.magnetic_field: {from: 4.42 T, to: 4.48 T, points: 25}
