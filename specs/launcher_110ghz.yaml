# A dimpled launcher and shaped mirrors for a megawatt in TE22,6, from the mode and the window
# alone. The results folder holds the shapes, and exports/launcher.yaml, which reads them back.
name: Launcher synthesis for TE22,6 at 110 GHz

geometry:
  type: helical-launcher
  radius: 21.5 mm
  slope: 0.002                     # a slight flare, against oscillation in the launcher
  conductivity: 5.8e7 S/m
  window: {radius: 44 mm, waist: 20 mm}

modes: TE22,6

solver:
  type: launcher-synthesis
  frequency: 110 GHz
  power: 1 MW
  max_relief: 0.15 mm
  curvature_limit: 100 mm

objective:
  require:
    conversion_efficiency: {min: 99 %}
