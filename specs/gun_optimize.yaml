# Shapes a gun for a pitch factor of 1.4 at the least velocity spread, under a limit on the
# cathode's field. The emitter's place and size stay, since they set the beam's radius and the
# current density. It takes about two minutes on one core, and lowers the spread from 3.1 % to 2.2 %.
# To check the winner, run its design.yaml with  --set solver.tolerance=0.3%
name: A gun with less velocity spread

geometry:                        # a first design, from adiabatic-gun
  type: magnetron-injection-gun
  emitter: {z: -450 mm, radius: 53 mm, width: 4 mm, angle: 28 deg}
  cathode: {rear: 19 mm, nose: 25 mm, rounding: 15 mm}
  anode: {gap: 21.5 mm, angle: 28 deg, rear: 30 mm, front: 25 mm, rounding: 20 mm}
  tunnel: [[-330 mm, 44 mm], [-200 mm, 28 mm], [-100 mm, 19 mm], [0 mm, 17 mm]]

solver:
  type: gun-trajectories
  voltage: 96 kV
  current: 40 A
  cavity_radius: 19.808 mm
  tolerance: 5 %                 # so that every trial design stops on the same mesh
  magnetic_field:
    type: coils
    coils:
      - {z: -45 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: 105 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: -480 mm, length: 60 mm, radii: [120 mm, 140 mm], turns: 500, current: 6.54 A}

objective:
  minimize: velocity_spread
  require:
    pitch_factor: {min: 1.39, max: 1.41}
    peak_cathode_field: {max: 7 kV/mm}
    # Losing the fastest electrons would lower the spread too.
    mirrored: {max: 0}
    intercepted: {max: 0}

optimizer:
  type: simplex
  max_evaluations: 150
  keep: 1
  # Steps that a workshop can hold also keep the search from following the mesh's noise.
  vary:
    geometry.emitter.angle: {min: 26 deg, max: 40 deg, step: 1 deg}
    geometry.cathode.nose: {min: 20 mm, max: 35 mm, step: 1 mm}
    geometry.cathode.rounding: {min: 12 mm, max: 22 mm, step: 1 mm}
    geometry.anode.gap: {min: 18 mm, max: 24 mm, step: 0.1 mm}
    geometry.anode.angle: {min: 24 deg, max: 38 deg, step: 1 deg}
