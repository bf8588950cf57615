# A 1 MW window for 170 GHz: one edge-cooled disk of CVD diamond in a free Gaussian beam.
#
# A disk passes the beam when it is a whole number of half wavelengths thick, one every 0.37 mm.
# A thinner one loses less but bends more, so the limit on the stress picks the thickness.
name: 170 GHz diamond window

geometry:
  type: dielectric-stack
  radius: 44 mm                    # the clear aperture; the disk is cooled and held here
  layers:
    # A material supplies nominal values, and the report gives their sources. Put your
    # supplier's beside it, such as `loss_tangent: 1.5e-5`, to override them.
    - {thickness: 1.8 mm, material: cvd-diamond}

modes:
  type: gaussian-beam
  waist: 20 mm                     # the radius at which the field has fallen to 1/e

solver:
  type: transfer-matrix
  frequency: 170 GHz
  bandwidth: 0.6 GHz               # the tube drifts as its cavity warms
  power: 1 MW
  cooling: edge
  pressure: 2 bar                  # the worst that the disk must survive
  mounting: simply-supported       # a braze is stiffer than this, so the stress errs high

objective:
  minimize: absorbed
  require:
    vswr_max: {max: 1.1}
    temperature_rise: {max: 60 K}
    bending_stress: {max: 150 MPa}

optimizer:
  type: simplex
  vary:
    geometry.layers[0].thickness: {min: 1 mm, max: 2.5 mm, step: 0.001 mm}
