"""Designs a whole tube, and writes its spec.

- `new_tube.py`: the command's checks, and the spec with its reasons.
- `designer.py`: the order of the work, and what is tried when a limit is missed.
- `mode_choice.py`: the modes that are worth a full design.
- `operating_point.py`: the field, the current and the cavity's length.
- `layout.py`: the uptaper, launcher, collector and magnet that suit a cavity.
- `tube.py`: the whole tube's stages and requirements.
"""

from gyro_tube._design.new_tube import starting_spec

__all__ = ["starting_spec"]
