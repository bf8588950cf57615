# A launcher for TE28,8 is synthesised within a limit on its wall load, and its beam is taken
# through a diamond window. The finished hardware is then fed off its design frequency.
name: Launcher synthesis and window for TE28,8 at 140 GHz

stages:
  converter:
    geometry:
      type: helical-launcher
      radius: 22 mm
      slope: 0.002
      conductivity: 5.8e7 S/m
      window: {radius: 44 mm, waist: 20 mm}
    modes: TE28,8
    solver:
      type: launcher-synthesis
      frequency: 140 GHz
      power: 1 MW
      max_relief: 0.12 mm
      curvature_limit: 100 mm
      max_wall_load: 300 W/cm^2

  window:
    geometry:
      type: dielectric-stack
      radius: 44 mm
      layers: [{thickness: 1.8 mm, material: diamond}]
    modes: ${converter.output}
    solver:
      type: transfer-matrix
      cooling: edge
      pressure: 1 bar

  detuned:
    geometry: ${converter.launcher}
    modes: TE28,8
    solver: {type: physical-optics, frequency: 139.8 GHz}

objective:
  require:
    stages.converter.conversion_efficiency: {min: 99 %}
