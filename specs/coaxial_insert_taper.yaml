# How the taper of a slotted insert lowers the rivals' Q in the 170 GHz cavity, and spares TE34,19.
#
# A mode of lower m reaches further in, so the insert raises its cutoff. Where the insert narrows,
# that cutoff falls toward the output, as if the midsection were a cone, and the mode leaks out.
# A straight insert selects nothing, and one that widens raises the rivals' Q. So does a smooth one
# that narrows, since it moves these cutoffs the other way: try --set geometry.insert.slots=null.
#
# These are cold Qs. Whether a rival starts depends on the beam too: see coaxial_170ghz.yaml.
name: Insert taper against the rivals' Q
parameters:
  narrowing: 0.5 mm           # of the insert's radius, over 30 mm toward the output; 0.52 mm is 1°
geometry:
  type: tangent-wall-cavity
  radius: 29.55 mm
  lengths: [22 mm, 16 mm, 30 mm]
  angles: [3 deg, 0 deg, 2.5 deg]
  conductivity: 5.8e7 S/m
  insert:                     # 8 mm in the middle of the midsection, whatever its taper
    radius:
      - [0 mm, "${8 mm + parameters.narrowing}"]
      - [68 mm, "${8 mm - parameters.narrowing * 38 / 30}"]
    slots: {count: 75, width: 0.35 mm, depth: 0.44 mm}   # a quarter wave deep
modes: TE34,19
solver:
  type: cold-cavity
objective:
  require:
    q_diffractive: {min: 1900}   # the working mode must keep this; the table stars those that lose it
sweep:
  # The working mode, its neighbour below, and three rivals within 1 % of its frequency.
  modes: [TE34,19, TE33,19, TE32,20, TE31,20, TE29,21]
  parameters.narrowing: {from: -0.25 mm, to: 0.5 mm, points: 7}
