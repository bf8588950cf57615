# The 110 GHz TE22,6 tube of Kurayev et al. (2012). Its one-mode output is 1.68 MW, at 44 %.
#
# This is a published case, and no design to build: the state is not stable, as
# --set solver.rivals=auto shows. beam_110ghz_start_up.yaml is a tube that keeps its mode.
#
# The paper's figures are lost, so the wall is inferred from its text. At the field that it prints,
# 4.2735 T, the tube does not oscillate; beam_110ghz_field_sweep.yaml shows where it does.
name: 110 GHz TE22,6 gyrotron
geometry:
  type: linear-taper
  # A cut-off pipe, a cone, the midsection, and two cones toward the output.
  radii: [19.367 mm, 19.367 mm, 19.808 mm, 19.808 mm, 20.365 mm, 20.964 mm]
  lengths: [9.976 mm, 9.976 mm, 19.953 mm, 19.953 mm, 19.953 mm]
  conductivity: 5.8e7 S/m     # ideal copper; a hot, rough wall has about a quarter of this
modes: TE22,6                 # the other TE22,n and TM22,n join in by themselves
solver:
  type: kedr
  beam:
    voltage: 96 kV
    current: 40 A             # under the start current, so expect a warning of hard excitation
    pitch_factor: 1.4         # transverse over axial velocity
    radius: 10.224 mm         # of the guiding centres, on the mode's first peak
    velocity_spread: 2 %      # rms, of the transverse velocity
  magnetic_field: 4.445 T     # 0.01 T moves the efficiency by up to 4 points: keep every digit
  # voltage_depression: true  # takes 5.2 kV from the electrons, and moves the best field to 4.40 T
