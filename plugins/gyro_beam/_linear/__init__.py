"""The small-signal theory: the thresholds of one mode family, and of its rivals."""

from gyro_beam._linear.rivals import CandidateModes
from gyro_beam._linear.small_signal import Drive, SampledWall
from gyro_beam._linear.threshold_search import LinearThreshold

__all__ = ["CandidateModes", "Drive", "LinearThreshold", "SampledWall"]
