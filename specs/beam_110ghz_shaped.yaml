# Shaping the wall for efficiency, with stability required. This takes about 10 CPU minutes.
#
# Without the limit on rival_growth_rate a search goes to walls with a higher one-mode efficiency,
# which are lost to a rival. The rivals below are among the fastest that `rivals: auto` finds for
# such walls. Test the winner with `auto`, and then by start-up: see beam_110ghz_start_up.yaml.
name: 110 GHz tube with a shaped wall
geometry:
  type: linear-taper
  # A short cone, the midsection, and two cones toward the output.
  radii: [19.2 mm, 19.808 mm, 19.808 mm, 20.15 mm, 20.964 mm]
  lengths: [8 mm, 19.5 mm, 20 mm, 20 mm]
  conductivity: 5.8e7 S/m
modes: TE22,6
solver:
  type: kedr
  coupling: single-mode
  beam: {voltage: 96 kV, current: 40 A, pitch_factor: 1.4, radius: 10.224 mm, velocity_spread: 2 %}
  magnetic_field:             # of a solenoid 300 mm long and 140 mm in radius, centred at z = 0
    - [-35 mm, 4.3539 T]
    - [-30 mm, 4.3782 T]
    - [-25 mm, 4.3987 T]
    - [-20 mm, 4.4154 T]
    - [-15 mm, 4.4284 T]
    - [-10 mm, 4.4376 T]
    - [-5 mm, 4.4432 T]
    - [0 mm, 4.4450 T]
    - [5 mm, 4.4432 T]
    - [10 mm, 4.4376 T]
    - [15 mm, 4.4284 T]
    - [20 mm, 4.4154 T]
    - [25 mm, 4.3987 T]
    - [30 mm, 4.3782 T]
    - [35 mm, 4.3539 T]
    - [40 mm, 4.3257 T]
    - [45 mm, 4.2936 T]
    - [50 mm, 4.2576 T]
    - [55 mm, 4.2176 T]
    - [60 mm, 4.1735 T]
    - [65 mm, 4.1254 T]
  magnetic_field_scale: 1
  magnetic_field_shift: 20 mm # moves that centre
  rivals:
    - TE21,6                  # these two grow as a pair, and so do the next two
    - TE23,6
    - TE20,6
    - TE24,6
    - {mode: "TE18,6", rotation: counter, frequency: 100.4 GHz}    # backward waves
    - {mode: "TE20,6", rotation: counter, frequency: 104.7 GHz}
    - {mode: "TE19,5", frequency: 97.2 GHz}
objective:
  maximize: efficiency
  require:
    rival_growth_rate: {max: -0.03e9 1/s}   # a margin for the scatter of the rate
    peak_wall_load: {max: 1.29 kW/cm^2}
    frequency: {min: 109.9 GHz, max: 110.1 GHz}
optimizer:
  type: simplex
  max_evaluations: 180
  keep: 3
  vary:
    solver.magnetic_field_scale: [0.997, 1.002]
    solver.magnetic_field_shift: [10 mm, 26 mm]
    geometry.radii[1]: [19.79 mm, 19.825 mm]  # the start of the midsection
    geometry.radii[3]: [20.03 mm, 20.3 mm]    # the end of the first output cone
    geometry.lengths[1]: [17 mm, 23 mm]       # the midsection
