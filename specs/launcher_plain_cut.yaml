# A plain helical cut (Vlasov's launcher) for TE22,6, with every mirror from the rules. The field
# is as strong on the cut as anywhere, so its edges scatter a sixth of the power.
name: Plain helical cut for TE22,6 at 110 GHz

geometry:
  type: helical-launcher
  radius: 21.5 mm
  conductivity: 5.8e7 S/m
  cut: {start: 30 mm}
  window: {radius: 44 mm, waist: 20 mm}

modes: TE22,6

solver:
  type: physical-optics
  frequency: 110 GHz
  power: 1 MW
