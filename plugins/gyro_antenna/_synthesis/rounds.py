"""The rounds of a synthesis, each of which corrects the mirrors and then the wall.

Penalties steer the search away from the limits on relief and wall load. While a limit is still
broken at the end, its penalty is raised and another round follows.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import gyro
from gyro_antenna._helical import Bounces, Layout, launch, mirror_table
from gyro_antenna._mirrors import ShapedMirror
from gyro_antenna._synthesis.mirror_step import MirrorCorrection
from gyro_antenna._synthesis.mirror_train import MirrorTrain
from gyro_antenna._synthesis.wall_step import Limit, WallSearch

# All are empirical. The scales of the sampling on the wall and on the mirrors during the search,
# and on the wall when its load is checked.
_WALL_SCALE, _MIRROR_SCALE, _CHECK_SCALE = 0.6, 0.85, 1.1
# The first rounds vary the helices and the quadrics alone, and the later ones all that is free.
_FIRST_ROUNDS, _HELIX_ITERATIONS, _SPLINE_ITERATIONS = 3, 12, 30
# With a fixed wall the mirrors have more to correct, so each round is done this many times.
_FIXED_WALL_REPEATS = 3
# The most rounds that are added for the limits, and the factor on a broken one's penalty in each.
_EXTRA_ROUNDS, _STRICTER = 4, 8.0
# The load is held this far under its limit, since a finer grid may find a higher peak.
_LOAD_ALLOWANCE = 0.99
# A relief that is still too deep at the end is scaled to this share of its limit.
_RELIEF_ALLOWANCE = 0.99
# No search goes much past this depth, in 1/k_r, at which a bounce's phase shifts by one radian.
_GREATEST_DEPTH = 0.5
_HELIX_KEYS = ("amplitude", "twist", "phase", "start", "length", "ramp")


@attrs.frozen(kw_only=True)
class Goal:
    """What may vary, and within which limits. `max_intensity` is the wall's |H|² for one watt."""

    wall: str
    mirrors: str
    rounds: int
    max_relief: float
    curvature_limit: float | None
    max_intensity: float | None


class _Synthesis:
    """The design as it stands, with the steps that improve it."""

    def __init__(self, layout: Layout, goal: Goal) -> None:
        assert layout.line
        self._layout, self._line, self._goal = layout, layout.line, goal
        depth = layout.wall.relief_depth
        if goal.wall != "fixed":
            reach = _GREATEST_DEPTH / layout.incident.radial_wavenumber
            depth = max(depth, min(goal.max_relief, reach))
        self._bounces = Bounces(layout, _WALL_SCALE, depth)
        limits = Limit(most=goal.max_relief), Limit(most=goal.max_intensity)
        self.search = WallSearch(layout, self._bounces, *limits)
        self._wavelength = wavelength = layout.incident.wavelength
        self._mirrors = [
            attrs.evolve(mirror, height=mirror_table(mirror, wavelength))
            for mirror in layout.line.shaped
        ]
        self._corrections = [
            {kind: MirrorCorrection(mirror, wavelength, kind) for kind in ("quadric", "spline")}
            for mirror in self._mirrors
        ]

    def layout(self) -> Layout:
        line = attrs.evolve(self._line, shaped=tuple(self._mirrors))
        return attrs.evolve(self._layout, wall=self.search.wall(), line=line)

    def correct_mirrors(self, *, finely: bool) -> MirrorTrain:
        """Correct each mirror in turn, twice, since each changes what the other should be."""
        line = attrs.evolve(self._line, shaped=tuple(self._mirrors))
        train = MirrorTrain(line, self._bounces.waves, _MIRROR_SCALE)
        train.feed(self.search.leaving())
        kinds = ["quadric", "spline"] if finely and self._goal.mirrors == "shaped" else ["quadric"]
        for _ in range(2):
            for index, corrections in enumerate(self._corrections):
                for kind in kinds:
                    mirror: ShapedMirror = corrections[kind].improve(
                        self._mirrors[index], train.terms(index + 1), self._goal.curvature_limit
                    )
                    self._mirrors[index] = mirror
                    train.replace(index + 1, mirror)
        return train

    def do_round(self, *, finely: bool) -> None:
        train = self.correct_mirrors(finely=finely)
        if self._goal.wall == "free" and finely:
            self.search.improve_freely(train.target(), _SPLINE_ITERATIONS)
        elif self._goal.wall != "fixed" and self.search.helices:
            self.search.improve_helices(train.target(), _HELIX_ITERATIONS)

    def relief_depth(self) -> float:
        """The largest |δ| up to the tip: the wall is machined whole, and cut afterwards."""
        return float(abs(self.search.wall().sample_grid.relief).max())

    def broken_limits(self) -> list[Limit]:
        search, broken = self.search, []
        if self.relief_depth() > self._goal.max_relief:
            broken.append(search.relief_limit)
        if most := self._goal.max_intensity:
            bare = attrs.evolve(self._layout, wall=search.wall(), line=None)
            if launch(bare, _CHECK_SCALE).peak_intensity > _LOAD_ALLOWANCE * most:
                broken.append(search.field_limit)
        return broken

    def state(self) -> dict[str, Any]:
        """Return all that a round changes, for a checkpoint."""
        search = self.search
        state = {
            "helices": [[getattr(helix, key) for key in _HELIX_KEYS] for helix in search.helices],
            "coefficients": search.coefficients,
            "strictness": [search.relief_limit.strictness, search.field_limit.strictness],
        }
        for index, (mirror, corrections) in enumerate(
            zip(self._mirrors, self._corrections, strict=True)
        ):
            state[f"heights_{index}"] = mirror_table(mirror, self._wavelength).heights
            state |= {f"{kind}_{index}": each.coefficients for kind, each in corrections.items()}
        return {name: np.asarray(value) for name, value in state.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        search = self.search
        search.helices = tuple(
            attrs.evolve(helix, **dict(zip(_HELIX_KEYS, values, strict=True)))
            for helix, values in zip(search.helices, state["helices"].tolist(), strict=True)
        )
        search.coefficients = state["coefficients"]
        search.relief_limit.strictness, search.field_limit.strictness = state["strictness"].tolist()
        for index, (mirror, corrections) in enumerate(
            zip(self._mirrors, self._corrections, strict=True)
        ):
            table = mirror_table(mirror, self._wavelength)
            table = attrs.evolve(table, heights=state[f"heights_{index}"])
            self._mirrors[index] = attrs.evolve(mirror, height=table)
            for kind, each in corrections.items():
                each.coefficients = state[f"{kind}_{index}"]


def synthesise(layout: Layout, goal: Goal) -> Layout:
    """Return the launcher, from this start, that sends the most into the wanted beam."""
    synthesis, context, done = _Synthesis(layout, goal), gyro.run_context(), 0
    if saved := context.load("synthesis"):
        synthesis.restore(saved)
        done = int(saved["done"])
    is_fixed = goal.wall == "fixed"
    first = 1 if is_fixed else _FIRST_ROUNDS
    planned = first + goal.rounds * (_FIXED_WALL_REPEATS if is_fixed else 1)
    for number in range(done, planned + (0 if is_fixed else _EXTRA_ROUNDS)):
        context.progress("Synthesis", min(number, planned), planned + 1)
        if number >= planned:
            if not (broken := synthesis.broken_limits()):
                break
            for limit in broken:
                limit.strictness *= _STRICTER
        synthesis.do_round(finely=number >= first)
        if context.checkpoint_due:
            context.save("synthesis", synthesis.state() | {"done": number + 1})
    if not is_fixed and (depth := synthesis.relief_depth()) > goal.max_relief:
        synthesis.search.scale_relief(_RELIEF_ALLOWANCE * goal.max_relief / depth)
    synthesis.correct_mirrors(finely=True)
    return synthesis.layout()
