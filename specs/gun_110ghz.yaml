# A diode gun for a 110 GHz TE22,6 tube: 96 kV, 40 A and a pitch factor of 1.41.
# For the design formulas alone, add  --set solver.type=adiabatic-gun
# To see what the gun coil does, add  --set 'solver.magnetic_field.coils[2].current=5A'
name: Diode gun of a 110 GHz gyrotron

geometry:                        # the cavity's wall starts at z = 0
  type: magnetron-injection-gun
  emitter: {z: -450 mm, radius: 53 mm, width: 4 mm, angle: 36 deg}
  cathode: {rear: 19 mm, nose: 25 mm, rounding: 17 mm}
  anode: {gap: 19.7 mm, angle: 33 deg, rear: 30 mm, front: 25 mm, rounding: 20 mm}
  tunnel: [[-330 mm, 44 mm], [-200 mm, 28 mm], [-100 mm, 19 mm], [0 mm, 17 mm]]

solver:
  type: gun-trajectories
  voltage: 96 kV
  current: 40 A
  emitter_spread: 2 %            # from the emitter's heat and roughness; an assumption
  cavity_radius: 19.808 mm       # for the voltage depression
  magnetic_field:
    type: coils
    coils:
      - {z: -45 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: 105 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: -480 mm, length: 60 mm, radii: [120 mm, 140 mm], turns: 500, current: 6.54 A}
