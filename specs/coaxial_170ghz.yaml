# The operating point of a 170 GHz TE34,19 coaxial tube: 1.75 MW, with 0.64 kW of it on the insert.
# The model overstates that loss about twofold. This takes about a CPU minute, for the rivals.
#
# The state is stable against every rival that `auto` finds, narrowly so for TE33,18 with TE35,20,
# and a diode gun's ramp reaches it: see docs/coaxial.md. The beam has no spread in velocity, and the
# field is uniform.
#
# The mode, the radius and the insert are like those of the 2 MW tubes for fusion. Their 75 A, at a
# pitch factor of 1.3 in a longer wall, start backward waves here, so the beam is weaker.
name: 170 GHz TE34,19 coaxial gyrotron
geometry:
  type: tangent-wall-cavity
  radius: 29.55 mm
  lengths: [8 mm, 15 mm, 20 mm]
  angles: [3 deg, 0 deg, 2.5 deg]
  conductivity: 5.8e7 S/m     # ideal copper; a hot, rough wall has about a quarter of this
  insert:                     # it narrows by 1°, and its slots are a quarter wave deep
    radius: [[0 mm, 8.297 mm], [43 mm, 7.546 mm]]
    slots: {count: 75, width: 0.35 mm, depth: 0.44 mm}
modes: TE34,19
solver:
  type: kedr
  beam:
    voltage: 90 kV
    current: 60 A
    pitch_factor: 1.2
    radius: 10 mm
  magnetic_field: 6.87 T
  voltage_depression: true    # the insert takes most of it away
  rivals: auto
objective:
  require:
    stable: true
