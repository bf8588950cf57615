"""The nonlinear steady state: a field and a beam that sustain each other.

The equations and the method are in docs/theory/beam.md. `_field` solves for the field at one
amplitude; this package searches over amplitude and current. From the bottom up:

- `warm_start`: what one point of a sweep hands to the next.
- `circuit_interaction`: a beam in a wall, at one resolution of the grid and the electrons.
- `interaction`: the same with a cold resonance.
- `growth_scan`: the growth rate against amplitude or current, and its zeros.
- `continuation`: such a zero on a finer grid, or in the next point of a sweep.
- `threshold`, `frequency_scan`: the start current; under a load, the lowest of several.
- `amplitude_search`, `weaker_states`: the strongest stable state, and those below it.
- `steady_state`: all of these, refined, and the one that grows from noise.
- `branch`, `backward_wave`: the states of a mode with no cold resonance, from its threshold up.
- `error_control`: what the start current and the oscillation share of their refinement.
"""

from gyro_beam._field import BeamDrivenMode, Cavity, Circuit, LoadedCavity
from gyro_beam._steady.amplitude_search import growth_curve, max_amplitude
from gyro_beam._steady.backward_wave import follow_from_threshold
from gyro_beam._steady.branch import Branch
from gyro_beam._steady.circuit_interaction import CircuitInteraction, depression, radius_ratio
from gyro_beam._steady.error_control import refinements
from gyro_beam._steady.interaction import Interaction
from gyro_beam._steady.steady_state import Oscillation, StableState, find_oscillation
from gyro_beam._steady.threshold import Threshold, find_threshold
from gyro_beam._steady.warm_start import WarmStart, design_vector

__all__ = [
    "BeamDrivenMode",
    "Branch",
    "Cavity",
    "Circuit",
    "CircuitInteraction",
    "Interaction",
    "LoadedCavity",
    "Oscillation",
    "StableState",
    "Threshold",
    "WarmStart",
    "depression",
    "design_vector",
    "find_oscillation",
    "find_threshold",
    "follow_from_threshold",
    "growth_curve",
    "max_amplitude",
    "radius_ratio",
    "refinements",
]
