"""The small-signal theory: the start currents of any TE mode, with no cold resonance needed.

- `sampled_wall.py`, `guided_beam.py`: the wall and the beam, as this theory needs them.
- `coaxial_table.py`: the root, field and loss of a mode along a wall with an insert.
- `coefficients.py`: the tables that the kernel reads, and the unperturbed orbits.
- `small_signal_kernel.py`: integrates the linearised electrons and one mode along the wall.
- `determinant.py`: D(k, I), the residual of the radiation condition. Its zeros are thresholds.
- `threshold_search.py`: bounds and brackets the zeros of D, for many mode families at once.
- `zeros.py`: locates and refines a zero.
- `synchronism.py`: the band of frequencies in which a beam can drive a mode.
- `families.py`: lists the families that a beam can drive, and plans their grids.
- `rivals.py`: finds the families that start first, or all thresholds under a current.

The equations are in docs/theory/small-signal.md.
"""

from gyro_beam._linear.guided_beam import GuidedBeam
from gyro_beam._linear.rivals import CandidateModes, ThresholdFilter
from gyro_beam._linear.sampled_wall import SampledWall
from gyro_beam._linear.zeros import LinearThreshold

__all__ = ["CandidateModes", "GuidedBeam", "LinearThreshold", "SampledWall", "ThresholdFilter"]
