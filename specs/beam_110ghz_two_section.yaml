# A cavity of two sections, TE22,5 and then TE22,6, after Kurayev et al. (2012). This takes about
# 4 CPU minutes.
#
# Their wall, as far as it can be inferred, does not start at 40 A, so the search begins with a
# longer first section. This is a study of their idea, and gives no design to build. It maximises a
# one-mode efficiency, with no test of the rivals, and the steep cones leave a mixture of modes that
# no launcher could use. beam_110ghz_shaped.yaml shows a search that requires stability.
name: 110 GHz tube with two sections
parameters:
  field: 4.43 T               # 30 mm along the wall
  rise: 0.02 T                # over the 20 mm on either side
  second_radius: 19.8 mm      # where TE22,6 is near its cutoff
geometry:
  type: linear-taper
  # A cut-off pipe and a cone, the TE22,5 section, a steep cone, the TE22,6 section, two cones.
  radii: [18.006 mm, 18.006 mm, 18.325 mm, 18.325 mm, "${parameters.second_radius}",
          "${parameters.second_radius}", 21.266 mm, 22.112 mm]
  lengths: [8 mm, 6 mm, 20 mm, 6 mm, 6 mm, 6 mm, 8 mm]
  conductivity: 5.8e7 S/m
modes: TE22,5
solver:
  type: kedr
  beam:
    voltage: 96 kV
    current: 40 A
    pitch_factor: 1.4
    radius: 10.224 mm
    velocity_spread: 2 %
  magnetic_field:
    - [10 mm, "${parameters.field - parameters.rise}"]
    - [50 mm, "${parameters.field + parameters.rise}"]
  frequency: 109.8 GHz        # TE22,5 resonates in both sections; this picks the first
objective:
  maximize: electronic_efficiency
  require:
    peak_wall_load: {max: 1.29 kW/cm^2}
    frequency: {min: 109.7 GHz, max: 110.3 GHz}
optimizer:
  type: simplex
  max_evaluations: 500
  keep: 3
  vary:
    parameters.field: [4.385 T, 4.44 T]
    parameters.rise: [0 T, 0.07 T]
    parameters.second_radius: [19.7 mm, 20 mm]
    geometry.radii[3]: [18.295 mm, 18.335 mm]
    geometry.lengths[2]: [18 mm, 28 mm]
    geometry.lengths[3]: [4 mm, 9 mm]
    geometry.lengths[4]: [3 mm, 9 mm]
