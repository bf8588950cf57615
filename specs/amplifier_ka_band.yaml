# A Ka-band TE1,1 gyro-TWT. A lossy wall along its first 20 cm keeps it from oscillating, and the
# power is drawn from the beam in the 4 cm of copper after it.
#
# It is of the kind of Chu et al. (1998), with dimensions that are recalled, not read from the
# paper. Their measured 93 kW and 70 dB are not reproduced.
# To see it oscillate without the loss, add  --set 'geometry.conductivity=5.814e7 S/m'
name: Ka-band amplifier with distributed loss
geometry:
  type: linear-taper
  radii: [2.76 mm, 2.76 mm, 2.654 mm, 2.654 mm, 2.76 mm, 2.76 mm]
  lengths: [10 mm, 12.7 mm, 240 mm, 12.7 mm, 10 mm]
  conductivity:               # the resistivity is linear between rows; two rows at one z are a jump
    - [22.7 mm, 5.814e7 S/m]
    - [22.7 mm, 1615 S/m]
    - [202.7 mm, 1615 S/m]
    - [222.7 mm, 5.814e7 S/m]
modes: TE1,1
solver:
  type: amplifier
  frequency: 34.5 GHz
  power: 0.1 W
  bandwidth: 3 GHz
  beam:
    voltage: 100 kV
    current: 3.5 A
    pitch_factor: 0.85
    radius: 0.9 mm
    velocity_spread: 7 %
  magnetic_field: 1.27 T
objective:
  require:                    # gyro exits with status 1 if one of these fails
    stable: true
    output_power: {min: 50 kW}
