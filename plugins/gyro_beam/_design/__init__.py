"""A first design of a tube for each candidate mode, from closed formulas: `mode-selection`.

- `sizing.py`: the cavity, the beam and the magnetic field for one mode.
- `rival_strength.py`: how strongly the neighbouring modes compete with it.
- `cathode.py`: the cathode that gives its beam.
- `ranking.py`: the limits on a design, the order of the modes, and its table, warnings and plot.

The equations are in docs/theory/small-signal.md.
"""

from gyro_beam._design.ranking import Limits, Ranking, candidate_modes
from gyro_beam._design.sizing import Requirements, best_length, least_length, open_end_q

__all__ = [
    "Limits",
    "Ranking",
    "Requirements",
    "best_length",
    "candidate_modes",
    "least_length",
    "open_end_q",
]
