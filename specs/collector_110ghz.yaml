# A depressed collector for a 110 GHz tube, with a swept coil. The spent beam is typed here, as
# it might be from another program; tube_110ghz.yaml takes it from the cavity instead.
# To see the load without the sweep, add  --set 'solver.magnetic_field.coils[3].swing=0A'
name: Depressed collector of a 110 GHz gyrotron

geometry:                        # in the cavity's z
  type: wall-profile
  points:
    - [79.8 mm, 21 mm]
    - [200 mm, 24 mm]
    - [400 mm, 48 mm]
    - [560 mm, 76 mm]
    - [760 mm, 130 mm]
    - [1700 mm, 130 mm]

solver:
  type: collector
  gap: [500 mm, 560 mm]          # the insulator; with no depression_voltage, the best is found
  thickness: 0.4 mm
  spent_beam:
    voltage: 96 kV
    current: 40 A
    output_power: 1.4 MW
    z: 79.8 mm
    radius: 10.3 mm
    electrons:                   # energy, pitch factor, share of the current
      - [38 kV, 0.4, 5 %]
      - [44 kV, 0.6, 25 %]
      - [50 kV, 0.7, 25 %]
      - [60 kV, 0.9, 15 %]
      - [75 kV, 1.2, 15 %]
      - [100 kV, 1.5, 15 %]
  magnetic_field:
    type: coils
    coils:
      - {z: -45 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: 105 mm, length: 100 mm, radii: [110 mm, 160 mm], turns: 7000, current: 101.4 A}
      - {z: -480 mm, length: 60 mm, radii: [120 mm, 140 mm], turns: 500, current: 6.54 A}
      - {z: 1150 mm, length: 700 mm, radii: [170 mm, 190 mm], turns: 1000, current: 9 A, swing: 4.5 A}

objective:
  require:
    peak_wall_load: {max: 1 kW/cm^2}
    body_current: {max: 0 A}
