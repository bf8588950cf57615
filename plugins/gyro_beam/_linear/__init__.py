"""The small-signal theory: the start currents of any TE mode, with no cold resonance needed.

- `sampled_wall.py`, `guided_beam.py`: the wall and the beam, as this theory needs them.
- `small_signal_kernel.py`: integrates the linearised electrons and one mode along the wall.
- `determinant.py`: D(k, I), the residual of the radiation condition. Its zeros are thresholds.
- `threshold_search.py`: finds and refines the zeros of D, for one mode family.
- `synchronism.py`: the band of frequencies in which a beam can drive a mode.
- `rivals.py`: lists the families that a beam can drive, and finds those that start first.

The equations are in docs/theory/small-signal.md.
"""

from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.rivals import CandidateModes, ThresholdFilter
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.threshold_search import LinearThreshold

__all__ = ["CandidateModes", "GuidedBeam", "LinearThreshold", "SampledWall", "ThresholdFilter"]
