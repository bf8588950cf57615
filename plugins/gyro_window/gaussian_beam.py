"""The `gaussian-beam` mode set: the keys of a free beam that falls on a window.

`gyro_window._rf.excitation` resolves it into plane waves (docs/theory/window.md).
"""

from typing import ClassVar

import attrs

import gyro
from gyro.kinds import Quantity

__all__ = ["GaussianBeam"]

# In metres, to either side of the waist.
MAX_DISTANCE = 1e4


@attrs.frozen(kw_only=True)
class GaussianBeam(gyro.ModeSet):
    """A free, linearly polarised Gaussian beam that meets the part at normal incidence.

    At the waist its transverse field is exp(−r²/waist²). It is solved as its spectrum of plane
    waves, of both polarisations. The waist is the same at every frequency.
    """

    type_name: ClassVar[str] = "gaussian-beam"

    waist: float = gyro.key(
        Quantity("m", above=0, at_most=100), "The radius at which the field has fallen to 1/e."
    )
    distance: float = gyro.key(
        Quantity("m", at_least=-MAX_DISTANCE, at_most=MAX_DISTANCE),
        "From the waist to the part, along the beam. It sets the beam's radius there, and so "
        "changes only the heating and the clipping.",
        default=0.0,
    )


@gyro.hookimpl
def gyro_types() -> list[type]:
    return [GaussianBeam]
