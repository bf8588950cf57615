"""matplotlib, shielded from the user's own settings. gyro draws only SVG, in its own style."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

# Jupyter sets MPLBACKEND to a package that gyro's environment may lack, and matplotlib then fails
# to import. So the variable is applied afterwards, if it can be, for the user's own plots.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
    from matplotlib.colors import LogNorm, Normalize
    from matplotlib.figure import Figure as Canvas
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend

__all__ = ["Canvas", "LogNorm", "Normalize", "own_style"]


@contextlib.contextmanager
def own_style(style: Any) -> Iterator[None]:
    """Draw in matplotlib's defaults and this style, whatever a matplotlibrc says."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style)
        yield
