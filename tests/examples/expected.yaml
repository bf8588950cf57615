# What each example in specs/ must give, in alphabetical order. For one that reduced/ shrinks, these
# are the figures of the shrunk run.
#
# A key is a path into result.json. Its value is [least, most] in SI units, or else the exact value.
# `feasible` must be true unless an entry says otherwise. The range of a search leaves out its
# starting design. A figure is a pin of gyro's own output unless a comment says that it is a closed
# form, or an outside figure from a separate solver.

amplifier_ka_band:
  metrics.small_signal_gain: [64.2, 64.6]  # outside figure
  metrics.saturated_power: [62.3e3, 64.9e3]  # outside figure
amplifier_wide_band:
  metrics.stable: true
  metrics.gain_bandwidth: [2.3e9, 2.5e9]
antenna_140ghz:
  metrics.spot_width_e: [5.25e-3, 5.27e-3]  # outside figure
  metrics.peak_intensity: [3.28e9, 3.29e9]  # outside figure
antenna_35ghz:
  metrics.spot_width_e: [14.29e-3, 14.32e-3]  # outside figure
  metrics.spot_width_h: [10.16e-3, 10.19e-3]  # outside figure
antenna_optimize:
  start.metrics.peak_intensity: [3.18e6, 3.20e6]  # outside figure
  metrics.peak_intensity: [3.7e6, 4.5e6]
antenna_vlasov:
  metrics.spot_width_e: [53.7e-3, 54.0e-3]
  metrics.gaussian_content: [0.895, 0.897]
beam_110ghz:
  metrics.output_power: [1.667e6, 1.685e6]  # outside figure
  metrics.frequency: [110.033e9, 110.037e9]  # outside figure
beam_110ghz_field_sweep:
  sweep[0].metrics.output_power: 0
  sweep[1].metrics.electronic_efficiency: [0.452, 0.458]
  sweep[2].metrics.electronic_efficiency: [0.443, 0.448]  # outside figure
beam_110ghz_shaped:
  feasible: false  # two designs are too few to make the pair of sidebands decay
  metrics.efficiency: [0.445, 0.452]
  metrics.rival_growth_rate: [0.01e9, 0.09e9]
beam_110ghz_start_currents:
  metrics.start_current: [51.7, 52.7]
  metrics.nearest_rival: TE21,6 q=1
  metrics.rival_start_current: [6.0, 6.2]
beam_110ghz_start_up:
  metrics.final_mode: TE22,6
  metrics.efficiency: [0.446, 0.454]
beam_110ghz_two_section:
  metrics.electronic_efficiency: [0.26, 0.28]
beam_24ghz:
  metrics.output_power: [6.25e3, 6.38e3]
  metrics.start_current: [0.609, 0.622]
beam_263ghz_tunable:
  sweep[0].metrics.frequency: [262.82e9, 262.84e9]
  sweep[0].metrics.output_power: [60, 63]
  sweep[2].metrics.frequency: [263.42e9, 263.44e9]
beam_35ghz_backward_wave:
  sweep[0].metrics.frequency: [33.49e9, 33.51e9]
  sweep[0].metrics.output_power: [16.2e3, 16.9e3]
  sweep[1].metrics.frequency: [36.27e9, 36.29e9]
  sweep[1].metrics.output_power: [11.2e3, 11.7e3]
  sweep[1].metrics.stable: true
beam_mode_selection:
  metrics.mode: TE28,8
  metrics.cavity_radius: [16.86e-3, 16.88e-3]
cavity_140ghz:
  metrics.frequency: [140.2040e9, 140.2044e9]
  metrics.q_diffractive: [809, 811]
  metrics.mode_purity: [0.9904, 0.9907]
cavity_24ghz:
  metrics.frequency: [24.43344e9, 24.43345e9]  # outside figure
  metrics.q_diffractive: [1184.8, 1184.9]  # outside figure
  metrics.axial_modes[2].frequency: [24.88523e9, 24.88524e9]  # outside figure
cavity_design:
  metrics.frequency: [23.9999e9, 24.0001e9]  # the target
  metrics.q_diffractive: [1499, 1501]  # the target
cavity_from_drawing:
  metrics.frequency: [140.1563e9, 140.1565e9]
  metrics.q_total: [1530, 1534]
cavity_length_shortlist:
  designs[0].parameters[0].value: [76.9e-3, 77.1e-3]
cavity_reflection_map:
  sweep[0].metrics.boundary_mismatch: [0.607, 0.608]
  sweep[33].metrics.boundary_mismatch: [0.0415, 0.0418]  # the point nearest the resonance
cavity_reflection_search:
  designs[0].parameters[0].value: [24.4334e9, 24.4335e9]  # outside figure
  designs[0].parameters[1].value: [1184, 1186]  # outside figure
coaxial_170ghz:
  metrics.output_power: [1.745e6, 1.761e6]
  metrics.insert_power: [630, 641]
  metrics.rival_growth_rate: [-0.3e9, -0.1e9]
coaxial_insert_taper:
  sweep[6].metrics.q_diffractive: [1927, 1930]  # TE34,19 at the steepest taper
  sweep[16].metrics.q_diffractive: [2005, 2009]  # TE32,20, straight; outside figure, if hollow
  sweep[20].metrics.q_diffractive: [1623, 1627]
  sweep[34].metrics.q_diffractive: [885, 888]
collector_110ghz:
  metrics.best_depression_voltage: [33.9e3, 34.2e3]
  metrics.peak_wall_load: [6.5e6, 7.3e6]
gun_110ghz:
  metrics.pitch_factor: [1.404, 1.414]  # outside figure
  metrics.velocity_spread: [0.0253, 0.0273]  # outside figure
gun_optimize:
  metrics.pitch_factor: [1.39, 1.41]
  metrics.velocity_spread: [0.02, 0.023]
launcher_110ghz:
  feasible: false  # shrunk to a small mode and a plain wall, which cannot reach 99 %
  metrics.conversion_efficiency: [0.805, 0.815]
launcher_140ghz:
  feasible: false  # likewise
  stages.converter.metrics.conversion_efficiency: [0.807, 0.817]
  stages.window.metrics.temperature_rise[0]: [1.33, 1.39]
  stages.detuned.metrics.conversion_efficiency: [0.806, 0.816]
launcher_plain_cut:
  metrics.conversion_efficiency: [0.758, 0.768]  # outside figure
  metrics.wall_loss: [3.17e-3, 3.43e-3]  # outside figure
line_60ghz:
  metrics.transmitted: [0.9585, 0.9590]
  metrics.mode_purity: [0.7382, 0.7388]
line_window_match:
  designs[0].parameters[0].value: [2.429e-3, 2.431e-3]
  metrics.vswr_center: [1.059, 1.062]
taper_mode_converter:
  metrics.transmitted_modes.TE0,1: [0.95, 1]  # from 0.58
taper_synthesis:
  metrics.mode_purity: [0.9, 0.991]  # from 0.75; the whole search reaches 0.9905
taper_te22_6:
  metrics.mode_purity: [0.9616, 0.9620]
  metrics.wall_loss: [5.9e-3, 6.0e-3]
tube_110ghz:
  stages.gun.metrics.pitch_factor: [1.358, 1.370]
  stages.beam.metrics.output_power: [1.555e6, 1.585e6]
  stages.uptaper.metrics.transmitted: [0.9925, 0.9930]
  stages.window.metrics.vswr_center: [1, 1.03]
  stages.collector.metrics.best_depression_voltage: [39.5e3, 40.5e3]
  stages.collector.metrics.total_efficiency: [0.686, 0.706]
tube_140ghz:
  stages.gun.metrics.pitch_factor: [1.29, 1.31]
  stages.beam.metrics.output_power: [1.065e6, 1.09e6]
  stages.beam.tolerance.yield: 1
  stages.uptaper.metrics.mode_purity: [0.9991, 0.9995]
  stages.launcher.metrics.conversion_efficiency: [0.845, 0.86]
  stages.collector.metrics.total_efficiency: [0.60, 0.625]
tube_35ghz_antenna:
  stages.cavity.metrics.frequency: [35.4499e9, 35.4501e9]
  stages.antenna.metrics.peak_intensity: [3.24e7, 3.26e7]
window_100ghz:
  start.metrics.vswr_max: [1.4391, 1.4392]  # outside figure
  metrics.vswr_max: [1.0463, 1.0465]
window_105_140ghz:
  designs[0].parameters[0].value: [1.816e-3, 1.818e-3]
  metrics.low.vswr_center: [1, 1.001]
  metrics.high.vswr_center: [1, 1.001]
window_170ghz_diamond:
  designs[0].parameters[0].value: [1.845e-3, 1.856e-3]  # closed form: five half wavelengths
  metrics.vswr_max: [1.089, 1.092]
window_28ghz:
  start.metrics.vswr_max: [1.5453, 1.5454]  # outside figure
  metrics.vswr_max: [1.3430, 1.3432]
window_60ghz:
  start.metrics.vswr_max: [1.3105, 1.3106]  # outside figure
  metrics.vswr_max: [1.0466, 1.0468]
window_60ghz_tolerance:
  tolerance.yield: [0.37, 0.41]
window_60ghz_yield:
  tolerance.yield: [0.79, 0.86]
