# A 110 GHz megawatt tube that reaches its mode and keeps it, among all the rivals that gyro finds.
# This takes a few CPU minutes.
#
# The wall and the field come from the search of beam_110ghz_shaped.yaml. Its winner lies just short of
# where the oscillation stops, and was lost with 0.06 % less field. So here the midsection is 0.4 mm
# longer, and the field 0.1 % higher. To confirm such a design, run it again with each of
#   --set solver.seed=1    --set solver.resolution=2    --set solver.magnetic_field_scale=0.999
name: Start-up of a 110 GHz TE22,6 gyrotron
geometry:
  type: linear-taper
  # A short cone, the midsection, and two cones toward the output. A long input pipe would let
  # backward waves grow before the working mode has bunched the beam, so the beam tunnel, which
  # must absorb them, begins where this wall does.
  radii: [19.2 mm, 19.794 mm, 19.808 mm, 20.25 mm, 20.964 mm]
  lengths: [8 mm, 21.3 mm, 20 mm, 20 mm]
  conductivity: 5.8e7 S/m     # ideal copper; a hot, rough wall has about a quarter of this
modes: TE22,6
solver:
  type: start-up
  beam:                       # at the flat top; there is no voltage depression in this example
    voltage: 96 kV
    current: 40 A
    pitch_factor: 1.4
    radius: 10.224 mm
    velocity_spread: 2 %
  magnetic_field:             # of a solenoid 300 mm long and 140 mm in radius, centred at 13 mm
    - [-2 mm, 4.4292 T]
    - [3 mm, 4.4384 T]
    - [8 mm, 4.4440 T]
    - [13 mm, 4.4458 T]
    - [18 mm, 4.4440 T]
    - [23 mm, 4.4384 T]
    - [28 mm, 4.4292 T]
    - [33 mm, 4.4162 T]
    - [38 mm, 4.3995 T]
    - [43 mm, 4.3790 T]
    - [48 mm, 4.3546 T]
    - [53 mm, 4.3265 T]
    - [58 mm, 4.2944 T]
    - [63 mm, 4.2583 T]
    - [68 mm, 4.2183 T]
    - [73 mm, 4.1743 T]
  voltage_ramp: [[0 ns, 62 kV], [30 ns, 62 kV], [330 ns, 96 kV], [580 ns, 96 kV]]
  pitch_ramp: diode           # the pitch factor rises with the voltage
objective:
  require:
    reached: true
    efficiency: {min: 42 %}   # also with the field 0.1 % off, either way
    mode_purity: {min: 99 %}
