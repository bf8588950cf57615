# The widest band that a stable 35 dB amplifier can have, by its field and its loss. This takes
# about 3 CPU minutes.
#
# `stable` alone would let the search end on the very edge of oscillation, and gives it no slope to
# follow. So a margin is required too.
name: Ka-band amplifier, optimised for band
parameters:
  loss: 2000 S/m
  lossy_length: 110 mm
  copper_length: 30 mm
  field: 1.26 T
geometry:
  type: linear-taper
  radii: [2.76 mm, 2.654 mm, 2.654 mm, 2.76 mm]
  lengths: [12 mm, "${parameters.lossy_length + 20 mm + parameters.copper_length}", 12 mm]
  conductivity:
    - [12 mm, 5.8e7 S/m]
    - [12 mm, "${parameters.loss}"]
    - ["${12 mm + parameters.lossy_length}", "${parameters.loss}"]
    - ["${32 mm + parameters.lossy_length}", 5.8e7 S/m]
modes: TE1,1
solver:
  type: amplifier
  frequency: 35.5 GHz
  power: 1 W
  bandwidth: 6 GHz
  max_current: 4.5 A          # no need to know of thresholds far above the margin
  coupling: single-mode
  tolerance: 0.05
  beam:
    voltage: 100 kV
    current: 3 A
    pitch_factor: 0.9
    radius: 0.9 mm
    velocity_spread: 4 %
  magnetic_field: ${parameters.field}
objective:
  maximize: gain_bandwidth
  require:
    stable: true
    stability_margin: {min: 1.25}
    small_signal_gain: {min: 35 dB}
optimizer:
  type: simplex
  max_evaluations: 50
  keep: 1
  vary:
    parameters.field: [1.25 T, 1.32 T]
    parameters.loss: [800 S/m, 4000 S/m]
    parameters.lossy_length: [80 mm, 140 mm]
    parameters.copper_length: [15 mm, 40 mm]
