"""One design: a component chain, a band and an incident wave.

Both methods, coupled modes and mode matching, take it. It holds their discretisations at each
refinement level, of which 0 is the coarsest, and says how much time a level may take.
Wavenumbers are in rad/m, lengths in metres and costs in CPU seconds.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from gyro.numerics import ComplexArray
from gyro_taper._methods import Discretisation
from gyro_waveguide.coupled import AzimuthalOrder, ChainSamples, ScatteredWaves
from gyro_waveguide.geometry import Component, Section, staircase, straight_sections
from gyro_waveguide.modes import Mode

# All of these constants are empirical.
# A wall steeper than this is all but a step, and is solved as a few of them.
_NEARLY_VERTICAL_SLOPE = 50.0
# Past this slope a corner is sharp enough to converge slowly and unevenly, as a step does.
_SHARP_EDGE_SLOPE = 1.5
# A smaller change of slope than this is no corner.
_LEAST_CORNER = 1e-3
# At the default tolerance, a further level of a sharp-edged wall or of a band may take this
# fraction of the method's `budget` of CPU seconds. On a wall without corners it may take this many
# times the cost of level 1. Both grow in proportion as the tolerance is tightened.
_DEFAULT_TOLERANCE, _BUDGET_FRACTION, _SMOOTH_WALL_COST_RATIO = 1e-4, 0.25, 15


def _merge_steps(chain: Sequence[Component]) -> Sequence[Component]:
    """Reduce the steps at one plane to those that a wave can see: to the least radius and back."""
    merged: list[Component] = []
    for is_step, group in itertools.groupby(chain, lambda component: component.length == 0):
        components = list(group)
        if is_step and len(components) > 1:
            first, last = components[0].start_radius, components[-1].end_radius
            least = min(first, *(component.end_radius for component in components))
            steps = straight_sections([components[0].start] * 3, [first, least, last])
            components = [step for step in steps if step.start_radius != step.end_radius]
        merged += components
    return merged or chain


@attrs.frozen(kw_only=True, eq=False)
class ScatteringProblem:
    """What is to be solved. `k` is the centre's wavenumber, and `band` holds the two edges'.

    The `incident` amplitudes carry the power 1 in all, and `main` is the strongest mode.
    """

    method: type[Discretisation]
    chain: Sequence[Component] = attrs.field(converter=_merge_steps)
    k: float
    band: tuple[float, float]
    incident: dict[Mode, complex]
    main: Mode
    tolerance: float
    _by_level: dict[int, list[Discretisation]] = attrs.field(factory=dict, init=False)

    @property
    def input_radius(self) -> float:
        return self.chain[0].start_radius

    @property
    def output_radius(self) -> float:
        return self.chain[-1].end_radius

    @property
    def has_band(self) -> bool:
        return self.band[1] > self.band[0]

    @functools.cached_property
    def orders(self) -> list[AzimuthalOrder]:
        """The azimuthal orders of the incident modes. Each is solved on its own."""
        return sorted({AzimuthalOrder.of(mode) for mode in self.incident})

    @functools.cached_property
    def samples(self) -> ChainSamples:
        return ChainSamples.of(self.chain, self.band[1])

    @functools.cached_property
    def _steepest_slope(self) -> float:
        return float(np.abs(self.samples.slope).max())

    @property
    def has_sharp_edges(self) -> bool:
        """Whether the wall has steps or steep cones, whose fields converge slowly."""
        return self._steepest_slope > _SHARP_EDGE_SLOPE or bool(self.samples.is_step.any())

    @functools.cached_property
    def first_level(self) -> int:
        """The first level whose error estimate can be trusted."""
        return max(self.method.first_level, 2 if self.has_sharp_edges else 0)

    @property
    def _effort_factor(self) -> float:
        return max(_DEFAULT_TOLERANCE / self.tolerance, 1)

    @property
    def reduced_budget(self) -> float:
        """The most CPU seconds of a level that gains little. A smaller tolerance allows more."""
        return self.method.budget * min(_BUDGET_FRACTION * self._effort_factor, 1)

    @functools.cached_property
    def level_budget(self) -> float:
        """The most CPU seconds that one level may take at the centre frequency.

        A wall with no corner converges fast unless it sits on a sharp resonance, whose place no
        level fixes well. An optimizer is drawn to those, so there the effort is kept small.
        """
        if self.has_sharp_edges:
            return self.reduced_budget
        slope, joints = self.samples.slope, self.samples.first[1:]
        corners = np.append(slope[joints] - slope[joints - 1], slope[[0, -1]])
        if self.first_level > 1 or np.abs(corners).max() > _LEAST_CORNER:
            return self.method.budget
        return min(_SMOOTH_WALL_COST_RATIO * self._effort_factor * self.cost(1), self.method.budget)

    def discretisations(self, level: int) -> list[Discretisation]:
        """Return that of each azimuthal order, at a refinement level."""
        if level not in self._by_level:
            samples, k = self.samples, self.band[1]
            if self._steepest_slope > _NEARLY_VERTICAL_SLOPE:
                chain = [part for each in self.chain for part in _steps_if_vertical(each, k, level)]
                samples = ChainSamples.of(chain, k)
            self._by_level[level] = [self.method(samples, order, level) for order in self.orders]
        return self._by_level[level]

    def cost(self, level: int) -> float:
        """Estimate the CPU seconds of one frequency."""
        return sum(each.cost for each in self.discretisations(level))

    def extrapolation_weights(self, level: int) -> Sequence[float]:
        """Return the weights of the answers of the last levels that best estimate their limit."""
        return self.method.extrapolation_weights(self.discretisations(level)[0].samples, level)

    def modes(self, k: float, radius: float) -> list[Mode]:
        """Return the modes that propagate at a radius, in the order in which `waves` has them."""
        return [mode for order in self.orders for mode in order.propagating(k * radius)]

    def main_output_index(self, k: float) -> int | None:
        """Return where the main mode stands among the transmitted ones, if it is one of them."""
        outputs = self.modes(k, self.output_radius)
        return outputs.index(self.main) if self.main in outputs else None

    def incident_amplitudes(self, order: AzimuthalOrder, k: float) -> ComplexArray:
        """Return the incident amplitudes of one order's modes that propagate at the input."""
        modes = order.propagating(k * self.input_radius)
        return np.array([self.incident.get(mode, 0) for mode in modes], complex)

    def cut_off_share(self, k: float) -> float:
        """Return the share of the incident power in modes that are cut off at the input."""
        ka = k * self.input_radius
        return sum(abs(wave) ** 2 for mode, wave in self.incident.items() if mode.root >= ka)

    def waves(self, level: int, k: float) -> ScatteredWaves:
        """Return what becomes of the incident wave, as vectors that hold all the orders."""
        by_order = [
            each.scatter(k, self.incident_amplitudes(each.order, k)[:, None])
            for each in self.discretisations(level)
        ]
        return ScatteredWaves(
            np.concatenate([waves.reflected[:, 0] for waves in by_order]),
            np.concatenate([waves.transmitted[:, 0] for waves in by_order]),
            np.sum([waves.absorbed[:, 0] for waves in by_order], axis=0),
        )


def _steps_if_vertical(component: Component, k: float, level: int) -> Sequence[Component]:
    """Return a nearly vertical wall as a staircase, and any other component as it is."""
    rise = abs(component.end_radius - component.start_radius)
    is_vertical = 0 < _NEARLY_VERTICAL_SLOPE * component.length < rise
    if not is_vertical or not isinstance(component, Section):
        return [component]
    # The treads, or straight pieces, double with each level, until k × their length is only 1/300.
    treads = min(2**level, math.ceil(300 * k * component.length))
    return staircase(component, np.linspace(component.start, component.end, treads + 1))
