"""Hypothesis strategies that make the built-in mode sets, walls and stacks, in SI units."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st

from gyro._interfaces import Geometry
from gyro._plugin import ModeSet
from gyro._registry import registry

__all__ = ["modes", "stacks", "walls"]

_Range = tuple[float, float]


def _made(type_name: str, base: type, **keys: Any) -> Any:
    return registry().find(type_name, base)(**keys)


@st.composite
def modes(
    draw: st.DrawFn,
    *,
    families: Sequence[str] = ("TE", "TM"),
    max_m: int = 3,
    max_n: int = 3,
    max_count: int = 1,
) -> Any:
    """Make `circular` mode sets of up to `max_count` modes, with any shares and phases."""
    name = st.builds(
        "{}{},{}".format, st.sampled_from(families), st.integers(0, max_m), st.integers(1, max_n)
    )
    names = draw(st.lists(name, min_size=1, max_size=max_count, unique=True))
    if len(names) == 1:
        return _made("circular", ModeSet, content=names[0])
    weights = {name: draw(st.floats(1e-6, 1)) for name in names}
    total, phase = sum(weights.values()), st.floats(-math.pi, math.pi)
    content = {n: {"power": weight / total, "phase": draw(phase)} for n, weight in weights.items()}
    return _made("circular", ModeSet, content=content)


def _lengths(draw: st.DrawFn, radii: Sequence[float], slope: float) -> list[float]:
    """Return a length between each pair of radii, over which a cone keeps within the slope."""
    return [
        abs(after - before) / slope + before * draw(st.floats(0.2, 3))
        for before, after in itertools.pairwise(radii)
    ]


@st.composite
def walls(
    draw: st.DrawFn,
    *,
    radius: _Range = (0.01, 0.02),
    max_angle: float = math.radians(5),
    steps: bool = False,
    lossy: bool | None = None,
) -> Any:
    """Make walls of each built-in type, straight and curved, that stay within `radius`.

    None is steeper than `max_angle`, but for the abrupt steps that `steps` allows. `lossy` says
    whether they have a conductivity; by default, some do.
    """
    has_loss = draw(st.booleans()) if lossy is None else lossy
    keys: dict[str, Any] = {"conductivity": draw(st.floats(1e6, 6e7)) if has_loss else None}
    kind = draw(
        st.sampled_from(["linear-taper", "smooth-taper", "wall-profile", "tangent-wall-cavity"])
    )
    least, most = (4, 4) if kind == "tangent-wall-cavity" else (2, 5)
    radii = draw(st.lists(st.floats(*radius), min_size=least, max_size=most))
    lengths = _lengths(draw, radii, math.tan(max_angle))
    if kind == "smooth-taper":
        # A half cosine is π/2 times as steep as its chord.
        keys |= {"radii": radii, "length": math.pi / 2 * max(lengths) * len(lengths)}
    elif kind == "tangent-wall-cavity":
        rises = [after - before for before, after in itertools.pairwise(radii)]
        rounding = [draw(st.sampled_from([0, 0.5])) * min(lengths) for _ in range(2)]
        angles = list(map(math.atan2, rises, lengths))
        keys |= {"radius": radii[1], "lengths": lengths, "angles": angles, "rounding": rounding}
    else:
        lengths[1:] = [0 if steps and draw(st.booleans()) else length for length in lengths[1:]]
        z = itertools.accumulate(lengths, initial=draw(st.floats(-0.1, 0.1)))
        points = {"points": list(zip(z, radii, strict=True))}
        keys |= points if kind == "wall-profile" else {"radii": radii, "lengths": lengths}
    return _made(kind, Geometry, **keys)


@st.composite
def stacks(
    draw: st.DrawFn,
    *,
    radius: _Range = (0.02, 0.06),
    max_layers: int = 5,
    lossy: bool | None = None,
) -> Any:
    """Make dielectric stacks of up to `max_layers` in all, each from 0.1 to 5 mm thick.

    `lossy` says whether the layers have a loss tangent; by default, some do.
    """
    losses = {True: st.floats(1e-6, 0.05), False: st.just(0.0)}
    layer = st.fixed_dictionaries(
        {
            "thickness": st.floats(1e-4, 5e-3),
            "permittivity": st.floats(1, 12),
            "loss_tangent": losses[False] | losses[True] if lossy is None else losses[lossy],
        }
    )
    symmetric = draw(st.booleans())
    most = (max_layers + 1) // 2 if symmetric else max_layers
    return _made(
        "dielectric-stack",
        Geometry,
        radius=draw(st.floats(*radius)),
        layers=draw(st.lists(layer, min_size=1, max_size=most)),
        symmetric=symmetric,
    )
