# A whole 110 GHz tube in one magnet: gun, cavity, uptaper, window and depressed collector. The gun
# hands its beam to the cavity, the wave goes on with its complex mode amplitudes, the spent beam
# goes to the collector, and the report ends with where every kilowatt of the supply goes.
# Try it with  --set parameters.magnet_current=94.2A  and watch every stage follow.
#
# Like most megawatt tubes it works at a hard-excited point, which gyro warns of: it gets there only
# as the voltage rises. The start-up solver, given the same ${gun.beam}, shows whether it does.
#
# In a real tube a launcher and mirrors after the uptaper lead the wave out sideways, and the beam
# flies on. They are left out here: the window takes the uptaper's wave as it is.
name: 110 GHz TE22,6 tube, from gun to window and collector

# Whatever two stages share is typed once. A study can vary these too, as in
#   tolerance: {samples: 50, vary: {parameters.cavity_radius: {sigma: 2 um}}}
parameters:
  cavity_radius: 19.808 mm
  window_radius: 30 mm
  copper: 5.8e7 S/m
  magnet_current: 94 A
  magnet:
    type: coils
    coils:                           # two for the cavity, one for the gun, one for the collector
      - {z: -54 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: "${parameters.magnet_current}"}
      - {z: 78 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: "${parameters.magnet_current}"}
      - {z: -500 mm, length: 60 mm, radii: [120 mm, 140 mm], turns: 500, current: 13.03 A}
      - {z: 1130 mm, length: 700 mm, radii: [170 mm, 190 mm], turns: 1000, current: 9 A, swing: 4.5 A}
  wall:                              # a parameter can be a whole geometry
    type: linear-taper               # as in beam_110ghz_start_up.yaml, but shorter for a slower beam
    radii:
      - 19.2 mm
      - ${parameters.cavity_radius - 0.014 mm}
      - ${parameters.cavity_radius}
      - 20.25 mm
      - 20.964 mm
    lengths: [8 mm, 20.3 mm, 20 mm, 20 mm]
    conductivity: ${parameters.copper}

stages:
  gun:
    geometry:
      type: magnetron-injection-gun
      emitter: {z: -470 mm, radius: 53 mm, width: 4 mm, angle: 36 deg}
      cathode: {rear: 19 mm, nose: 25 mm, rounding: 17 mm}
      anode: {gap: 19.15 mm, angle: 33 deg, rear: 30 mm, front: 25 mm, rounding: 20 mm}
      tunnel: [[-350 mm, 44 mm], [-220 mm, 28 mm], [-120 mm, 19 mm], [0 mm, 17 mm]]
    solver:
      type: gun-trajectories
      voltage: 96 kV
      current: 40 A
      cavity_radius: ${parameters.cavity_radius}
      magnetic_field: ${parameters.magnet}

  cavity:
    name: the resonance, without a beam
    geometry: ${parameters.wall}
    modes: TE22,6
    solver:
      type: cold-cavity

  beam:
    name: the electrons drive that resonance
    geometry: ${parameters.wall}
    modes: ${cavity.output}
    solver:
      type: kedr
      beam: ${gun.beam}
      magnetic_field: ${parameters.magnet}
      voltage_depression: true
      rivals: auto                   # most of this run's minute; the start-up solver confirms it

  # The beam widens as the field falls. A much longer taper would be struck, and gyro would warn.
  uptaper:
    geometry:
      type: smooth-taper
      shape: raised-cosine
      length: 210 mm
      radii: ["${beam.metrics.output_radius}", "${parameters.window_radius}"]
      conductivity: ${parameters.copper}
    modes: ${beam.output}
    solver:
      type: solymar

  # What the window reflects is counted as lost. To let it act on the taper, make the two one
  # stage, as in line_60ghz.yaml.
  window:
    geometry:
      type: dielectric-stack
      radius: ${uptaper.metrics.output_radius}
      layers:
        - {thickness: 1.8 mm, material: cvd-diamond}
    modes: ${uptaper.output}
    solver:
      type: transfer-matrix
      cooling: edge
    # A stage may have a search of its own: this one grinds the disk for the wave that arrives.
    objective:
      minimize: reflected
    optimizer:
      type: simplex
      keep: 1
      vary:
        geometry.layers[0].thickness: {min: 1.5 mm, max: 2 mm, step: 0.001 mm}

  collector:
    geometry:                        # in the cavity's z: along the uptaper, and then on
      type: wall-profile
      points:
        - [68.3 mm, 21 mm]
        - [122 mm, 22.3 mm]
        - [227 mm, 28.7 mm]
        - [278 mm, 30 mm]
        - [300 mm, 40 mm]
        - [530 mm, 76 mm]
        - [730 mm, 130 mm]
        - [1670 mm, 130 mm]
    solver:
      type: collector
      spent_beam: ${beam.spent_beam}
      magnetic_field: ${parameters.magnet}
      gap: [470 mm, 530 mm]

objective:
  require:
    stages.beam.output_power: {min: 1.5 MW}
    stages.beam.stable: true
    stages.beam.peak_wall_load: {max: 2 kW/cm^2}
    stages.uptaper.mode_purity: {min: 97 %}
    stages.window.vswr_center: {max: 1.1}
    stages.collector.peak_wall_load: {max: 1 kW/cm^2}
    stages.collector.body_current: {max: 0 A}
