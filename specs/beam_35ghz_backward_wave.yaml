# A tunable gyrotron backward-wave oscillator for Ka band: power and frequency against field.
#
# The wave runs against the beam and leaves at the gun's end, so the wall needs no resonance, and
# the frequency follows the field. The current lies between the first two thresholds over the whole
# band, where the output is steady, and `rivals` tests that. The design is an example.
name: Tunable Ka-band TE1,1 backward-wave oscillator
geometry:
  type: linear-taper
  radii: [2.9 mm, 2.654 mm, 2.654 mm, 2.9 mm]
  lengths: [15 mm, 50 mm, 15 mm]
  conductivity: 5.8e7 S/m
modes: TE1,1
solver:
  type: kedr
  output_end: gun
  beam:
    voltage: 100 kV
    current: 1.5 A
    pitch_factor: 1
    radius: 0.93 mm
    velocity_spread: 3 %
  magnetic_field: 1.55 T
  rivals: auto
sweep:
  solver.magnetic_field: {from: 1.45 T, to: 1.75 T, points: 7}
