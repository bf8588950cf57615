# A whole gyrotron from `gyro new tube`. A beam of 80 kV and 35.4 A gives 1.08 MW in the cavity, an
# efficiency of 38.0%. Of that, 1.05 MW leaves the window, sideways as a Gaussian beam. With the
# depressed collector, that is at most 60% of what the supplies give.
#
# TE24,7 has the least competition of the modes that keep to the limit on wall load, that this
# current drives well, and that passed the checks. The start current is 1.1 times the beam's. A
# lower field may be more efficient, but lies nearer to where the mode is lost.
name: 140 GHz, 1 MW gyrotron in TE24,7

parameters:
  cavity_radius: 17.6179 mm       # sets the frequency, so do not round it
  # The midsection has the length of the best efficiency within the limit on wall load. The input
  # cone is just long enough to cut the mode off, since backward waves would grow in a longer one.
  # The corners are rounded so that they convert little. The conductivity is that of hot, machined
  # copper.
  wall:
    type: tangent-wall-cavity
    radius: ${parameters.cavity_radius}
    lengths: [6.97 mm, 17.5 mm, 20.2 mm]
    angles: [4 deg, 0 deg, 1.5 deg]
    rounding: [5.85 mm, 5.85 mm]
    conductivity: 2.9e7 S/m
  # Two coils give 5.513 T in the cavity. They are as small as lets the gun pass their bore, keeps
  # the field even along the cavity, and holds the beam off the walls after it. The third sets the
  # field at the cathode, and the fourth sweeps the beam over the collector.
  magnet_current: 99.5665 A
  magnet:
    type: coils
    coils:
      - {z: -50.18 mm, length: 129 mm, radii: [108 mm, 156 mm], turns: 8200, current: "${parameters.magnet_current}"}
      - {z: 81.62 mm, length: 129 mm, radii: [108 mm, 156 mm], turns: 8200, current: "${parameters.magnet_current}"}
      - {z: -531 mm, length: 54 mm, radii: [108 mm, 124 mm], turns: 500, current: 13.1729 A}
      - {z: 1278 mm, length: 1280 mm, radii: [176 mm, 197 mm], turns: 500, current: 28.7 A, swing: 17.2 A}

stages:
  # A diode, whose gap is trimmed for a pitch factor of 1.3. The emitter is as small as keeps to the
  # limits on its field, its current density and the beam's thickness, with a gap of many Larmor
  # radii. The tunnel follows the beam.
  gun:
    geometry:
      type: magnetron-injection-gun
      emitter: {z: -504 mm, radius: 50.6 mm, width: 3.71 mm, angle: 34 deg}
      cathode: {rear: 18.8 mm, nose: 24.4 mm, rounding: 16.9 mm}
      anode: {gap: 18.79 mm, angle: 31 deg, rear: 30.1 mm, front: 24.4 mm, rounding: 18.8 mm}
      tunnel:
        - [-405 mm, 68.06 mm]
        - [-283.5 mm, 44.42 mm]
        - [-182.3 mm, 27.99 mm]
        - [-81.01 mm, 18.99 mm]
        - [0 mm, 17.13 mm]
    solver:
      type: gun-trajectories
      voltage: 80 kV
      current: 35.4 A
      cavity_radius: ${parameters.cavity_radius}
      magnetic_field: ${parameters.magnet}
      tolerance: 2 %

  cavity:
    name: the resonance, without a beam
    geometry: ${parameters.wall}
    modes: TE24,7
    solver: {type: cold-cavity, coupling: single-mode}

  # The voltage rises, the gun follows it, and every mode that can start competes. It overshoots by
  # 590 V, which detunes the beam as 0.1% less field would, to show that the mode has that margin.
  # This stage takes most of a run's time: leave it out, with its requirements, while you try
  # changes, and put it back to confirm them.
  start_up:
    geometry: ${parameters.wall}
    modes: TE24,7
    solver:
      type: start-up
      beam: ${gun.beam}
      magnetic_field: ${parameters.magnet}
      voltage_depression: true
      rivals: auto
      voltage_ramp: [[0 ns, 60 kV], [150 ns, 80.59 kV], [208 ns, 80.59 kV], [214 ns, 80 kV], [335 ns, 80 kV]]

  # One mode alone. It warns that rivals were not tested, and perhaps that the excitation is hard;
  # the start-up above answers both.
  beam:
    name: the steady state, which the later stages take
    geometry: ${parameters.wall}
    modes: TE24,7
    solver:
      type: kedr
      beam: ${gun.beam}
      magnetic_field: ${parameters.magnet}
      voltage_depression: true
    # How many copies still give the power, with errors in the cavity and the magnet?
    objective:
      require:
        output_power: {min: 1.02339 MW}
        peak_wall_load: {max: 2 kW/cm^2}
    tolerance:
      samples: 20
      vary:
        geometry.radius: {sigma: 2 um}
        geometry.lengths[1]: {plus_minus: 0.3 %}
        solver.magnetic_field_scale: {plus_minus: 0.1 %}

  # The wall takes over the cavity's slope, and levels off over 2 beats of the working mode with its
  # nearest radial neighbour, so that what it converts cancels.
  uptaper:
    geometry:
      type: wall-profile
      conductivity: 2.9e7 S/m
      points:
        - [0 mm, "${beam.metrics.output_radius}"]
        - [1.937 mm, 18.1981 mm]
        - [3.933 mm, 18.2562 mm]
        - [5.997 mm, 18.3257 mm]
        - [8.138 mm, 18.4078 mm]
        - [10.37 mm, 18.4992 mm]
        - [12.69 mm, 18.5932 mm]
        - [15.09 mm, 18.681 mm]
        - [17.58 mm, 18.754 mm]
        - [20.12 mm, 18.8065 mm]
        - [22.7 mm, 18.8371 mm]
        - [25.3 mm, 18.8493 mm]
        - [27.9 mm, 18.8512 mm]
    modes: ${beam.output}
    solver: {type: solymar}

  # Dimples bunch the wave into a beam, which leaves by a helical cut, and three mirrors take it
  # sideways to the window. Each run shapes the wall and the mirrors anew, and exports them. To
  # judge that hardware off tune, run the exported launcher.yaml.
  launcher:
    geometry:
      type: helical-launcher
      radius: ${uptaper.metrics.output_radius}
      slope: 0.002                   # a slight flare, against oscillation in the launcher
      conductivity: 2.9e7 S/m
      window: {radius: 39.6 mm, waist: 18 mm}
    modes: ${uptaper.output}
    solver:
      type: launcher-synthesis
      max_relief: 0.13 mm
      curvature_limit: 75 mm

  # A disk reflects nothing if it is a whole number of half wavelengths thick, and 5 is the least
  # that bears the pressure. Of sapphire, beo, cvd-diamond, this is the first that stays cool. Put
  # in your supplier's permittivity and loss_tangent.
  window:
    geometry:
      type: dielectric-stack
      radius: 39.6 mm
      layers:
        - {thickness: 2.245 mm, material: cvd-diamond, permittivity: 5.686}
    modes: ${launcher.output}
    solver: {type: transfer-matrix, cooling: edge, pressure: 2 bar}
    objective:
      require:
        reflected: {max: 0.01}
    tolerance:
      samples: 20
      vary:
        geometry.layers[0].thickness: {sigma: 4 um}
        geometry.layers[0].permittivity: {plus_minus: 0.3 %}

  # The wall is in the cavity's z. It follows the guide first, so that `body_current` shows any
  # strike on the way. The insulating gap lies where the beam is half as wide as the collector, and
  # gyro finds the best depression across it.
  collector:
    geometry:
      type: wall-profile
      points:
        - [44.67 mm, 18.15 mm]
        - [72.57 mm, 18.85 mm]
        - [220.6 mm, 18.85 mm]
        - [329.9 mm, 45 mm]
        - [439.1 mm, 69.35 mm]
        - [548.3 mm, 96.61 mm]
        - [657.5 mm, 130 mm]
        - [2071 mm, 130 mm]
    solver:
      type: collector
      spent_beam: ${beam.spent_beam}
      magnetic_field: ${parameters.magnet}
      gap: [554.3 mm, 605.3 mm]

objective:
  # 97.7% of the cavity's power leaves the window, so the least powers here stand for 1 MW there.
  # The other limits are those usual in continuous operation.
  require:
    stages.start_up.reached: true
    stages.gun.peak_cathode_field: {max: 70 kV/cm}
    stages.gun.mirrored: {max: 0}
    stages.gun.intercepted: {max: 0}
    stages.start_up.mode_purity: {min: 0.97}
    stages.start_up.output_power: {min: 1.02339 MW}
    stages.beam.output_power: {min: 1.02339 MW}
    stages.beam.frequency: {min: 139.58 GHz, max: 140.42 GHz}
    stages.beam.peak_wall_load: {max: 2 kW/cm^2}
    stages.uptaper.mode_purity: {min: 0.95}
    stages.launcher.conversion_efficiency: {min: 0.9}
    stages.window.reflected: {max: 0.01}
    stages.window.temperature_rise: {max: 60 K}
    stages.window.bending_stress: {max: 100 MPa}
    stages.collector.peak_wall_load: {max: 500 W/cm^2}
    stages.collector.body_current: {max: 0 A}
    stages.collector.escaped_current: {max: 0 A}
