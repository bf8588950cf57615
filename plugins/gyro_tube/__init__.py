"""A whole tube from a frequency and a power: `gyro new tube` (docs/whole-tube.md).

_design   the order of the work, the choice of the mode and of the operating point, and the spec
_parts    each part's design rules, and its stage of the spec
_wish     what is asked for, and the limits that every tube keeps to
_specs    writing quantities into a spec, and solving one

This package solves no fields or orbits itself. It writes specs, and runs them as a user would.
"""
