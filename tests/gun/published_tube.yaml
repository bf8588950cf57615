# The published 110 GHz cavity, with the gun and the collector for which there are outside figures.
parameters:
  cutoff_radius: 19.367 mm
  cavity_radius: 19.808 mm
  window_radius: 30 mm
  unit_length: 9.976 mm
  copper: 5.8e7 S/m
  magnet_current: 101.4 A
  magnet:
    type: coils
    coils:                           # two for the cavity, one for the gun, one for the collector
      - {z: -45 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: "${parameters.magnet_current}"}
      - {z: 105 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: "${parameters.magnet_current}"}
      - {z: -480 mm, length: 60 mm, radii: [120 mm, 140 mm], turns: 500, current: 6.54 A}
      - {z: 1150 mm, length: 700 mm, radii: [170 mm, 190 mm], turns: 1000, current: 9 A, swing: 4.5 A}
  wall:
    type: linear-taper
    radii:
      - ${parameters.cutoff_radius}
      - ${parameters.cutoff_radius}
      - ${parameters.cavity_radius}
      - ${parameters.cavity_radius}
      - 20.365 mm
      - 20.964 mm
    lengths:
      - ${parameters.unit_length}
      - ${parameters.unit_length}
      - ${2 * parameters.unit_length}
      - ${2 * parameters.unit_length}
      - ${2 * parameters.unit_length}
    conductivity: ${parameters.copper}

stages:
  gun:
    geometry:
      type: magnetron-injection-gun
      emitter: {z: -450 mm, radius: 53 mm, width: 4 mm, angle: 36 deg}
      cathode: {rear: 19 mm, nose: 25 mm, rounding: 17 mm}
      anode: {gap: 19.7 mm, angle: 33 deg, rear: 30 mm, front: 25 mm, rounding: 20 mm}
      tunnel: [[-330 mm, 44 mm], [-200 mm, 28 mm], [-100 mm, 19 mm], [0 mm, 17 mm]]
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

  uptaper:
    geometry:
      type: smooth-taper
      shape: raised-cosine
      length: 240 mm
      radii: ["${beam.metrics.output_radius}", "${parameters.window_radius}"]
      conductivity: ${parameters.copper}
    modes: ${beam.output}
    solver:
      type: solymar

  collector:
    geometry:                        # in the cavity's z: along the uptaper, and then on
      type: wall-profile
      points:
        - [79.8 mm, 21 mm]
        - [140 mm, 22.3 mm]
        - [260 mm, 28.7 mm]
        - [320 mm, 30 mm]
        - [340 mm, 40 mm]
        - [560 mm, 76 mm]
        - [760 mm, 130 mm]
        - [1700 mm, 130 mm]
    solver:
      type: collector
      spent_beam: ${beam.spent_beam}
      magnetic_field: ${parameters.magnet}
      gap: [500 mm, 560 mm]
