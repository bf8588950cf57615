"""The TE modes of a circular guide in order of cutoff, and the families that a beam can drive."""

import functools
import math

import attrs
import numpy as np

from gyro.numerics import Array, IntArray
from gyro_waveguide import Mode
from gyro_waveguide.modes import bessel_roots

# The largest Bessel zero of a working mode. Megawatt tubes use 45 to 130.
MAX_ROOT = 250.0
# Tables of zeros end at multiples of this, so that neighbouring requests share a cached one.
_TABLE_STEP = 16


@attrs.frozen(eq=False)
class Spectrum:
    """Modes TEm,n in order of cutoff. `root` is χ, the n-th zero of J'm."""

    m: IntArray
    n: IntArray
    root: Array

    def modes(self) -> list[Mode]:
        return [Mode("TE", m, n) for m, n in zip(self.m.tolist(), self.n.tolist(), strict=True)]


@functools.lru_cache(maxsize=32)
def _modes_up_to(max_root: int) -> Spectrum:
    """Return every mode whose zero is under `max_root`, and some above it."""
    # The zeros of J'm lie above m, and more than π apart.
    counts = [int((max_root - m) / math.pi) + 1 for m in range(max_root)]
    root = np.concatenate([bessel_roots("TE", m, count) for m, count in enumerate(counts)])
    n = np.concatenate([np.arange(1, count + 1) for count in counts])
    m = np.repeat(np.arange(max_root), counts)
    by_root = np.argsort(root, kind="stable")
    return Spectrum(m[by_root], n[by_root], root[by_root])


def te_modes(low: float, high: float) -> Spectrum:
    """Return every TE mode whose Bessel zero is from `low` up to, but not at, `high`."""
    table = _modes_up_to(_TABLE_STEP * (int(high / _TABLE_STEP) + 1))
    inside = slice(*np.searchsorted(table.root, [low, high]))
    return Spectrum(table.m[inside], table.n[inside], table.root[inside])


@attrs.frozen(kw_only=True)
class ModeFamily:
    """All the axial modes of one TE mode, in one rotation, driven at one harmonic."""

    mode: Mode
    rotation: str
    harmonic: int

    def __str__(self) -> str:
        """Return a name such as 'TE19,7 counter' or 'TE0,4 s=2', which leaves out 'co' and s=1."""
        rotation = " counter" if self.rotation == "counter" else ""
        return f"{self.mode}{rotation}" + (f" s={self.harmonic}" if self.harmonic > 1 else "")
