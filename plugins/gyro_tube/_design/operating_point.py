"""The magnetic field, the current and the cavity's length, by one-mode solves of `kedr`.

Efficiency rises as the field is lowered, until the oscillation stops or a rival takes over. So the
field is lowered only until the start current has risen to a set share of the beam's current. At a
share of 1 that is the edge of soft excitation. Units are SI.
"""

import math

import attrs

import gyro
from gyro_electrons import CYCLOTRON_WAVENUMBER_PER_TESLA, ElectronBeam
from gyro_tube._parts import Cavity, Magnet
from gyro_tube._specs import Metrics, mm, rounded, shown, solve_stages
from gyro_tube._wish import FIELD_TOLERANCE, MAX_WALL_LOAD, LimitError, Wish

# The detuning is measured by the slip (ω − sΩ) L/(4 vz), with the midsection's L. The start current
# is least near a slip of 1, and the best efficiency lies near 1.8.
FIRST_SLIP, _LEAST_SLIP, _MOST_SLIP = 1.8, 0.6, 3.6
_COARSEST_SLIP_STEP = 0.1  # it moves the efficiency by about two points
# A field is judged by the worse of itself and one this much lower.
_FIELD_MARGIN = 1.5 * FIELD_TOLERANCE
_LENGTH_STEP, _MOST_LENGTH_STEPS = 1.07, 10
# A longer cavity must gain this share of efficiency, since it has a hotter wall and more rivals.
_GAIN_WORTH_A_STEP = 0.015
# The load is held this far under its limit, for what the gun's real beam will change.
_WALL_LOAD_RESERVE = 0.95
POWER_TOLERANCE, _MOST_CURRENT_STEPS = 0.01, 4
# Near the best efficiency the power goes about as this power of the current.
_POWER_EXPONENT = 1.35


def resonant_field(wish: Wish, cavity: Cavity, beam: ElectronBeam, slip: float) -> float:
    depression = beam.depression(cavity.radius / beam.radius)
    detuning = 4 * slip * beam.axial_velocity(depression) / cavity.length
    cyclotron = (wish.wavenumber - detuning) / wish.harmonic
    return cyclotron * beam.gamma(depression) / CYCLOTRON_WAVENUMBER_PER_TESLA


@attrs.frozen(kw_only=True)
class OperatingPoint:
    """A beam in a cavity. `magnet` gives the field's shape, and `slip` its strength."""

    wish: Wish
    cavity: Cavity
    magnet: Magnet
    beam: ElectronBeam
    slip: float

    @property
    def field(self) -> float:
        return resonant_field(self.wish, self.cavity, self.beam, self.slip)

    @property
    def parameters(self) -> str:
        """The spec's section of that name."""
        magnet = attrs.evolve(self.magnet, field=self.field)
        return f"parameters:\n{self.cavity.parameter()}\n{magnet.parameter()}"

    def slip_of(self, share: float) -> float:
        """Return what the slip gains if the field falls by this share."""
        return share * self.wish.wavenumber * self.cavity.length / (4 * self.beam.axial_velocity())

    def with_power_times(self, ratio: float) -> "OperatingPoint":
        """Return the point whose current should give about this many times the power."""
        current = self.beam.current * min(ratio ** (1 / _POWER_EXPONENT), 1.3)
        return attrs.evolve(self, beam=attrs.evolve(self.beam, current=rounded(current, 3)))

    def solve(self) -> "Solved | None":
        """Return the steady state, or None if `kedr` finds no oscillation."""
        beam = self.beam
        stage = f"""\
  beam:
    geometry: ${{parameters.wall}}
    modes: {self.cavity.mode}
    solver:
      type: kedr
      coupling: single-mode
      tolerance: 5 %
      harmonic: {self.wish.harmonic}
      voltage_depression: true
      magnetic_field: ${{parameters.magnet}}
      beam:
        voltage: {beam.voltage} V
        current: {beam.current} A
        pitch_factor: {beam.pitch_factor}
        radius: {mm(beam.radius, 6)}
        velocity_spread: {beam.velocity_spread}"""
        try:
            metrics = solve_stages(stage, parameters=self.parameters)["beam"]
        except gyro.SolverError:
            return None
        return Solved(self, metrics) if metrics["oscillates"] and metrics["start_current"] else None


@attrs.frozen
class Solved:
    point: OperatingPoint
    metrics: Metrics

    @property
    def efficiency(self) -> float:
        return self.metrics["efficiency"]

    @property
    def power(self) -> float:
        return self.metrics["output_power"]

    @property
    def start_share(self) -> float:
        """The start current over the beam's current."""
        return self.metrics["start_current"] / self.point.beam.current


def best_field(point: OperatingPoint, start_share: float) -> Solved | None:
    """Return the most efficient field whose start current is within this share of the current."""
    margin = point.slip_of(_FIELD_MARGIN)
    steps_in_margin = math.ceil(margin / _COARSEST_SLIP_STEP)
    step = margin / steps_in_margin

    def at(index: int) -> Solved | None:
        return attrs.evolve(point, slip=point.slip + index * step).solve()

    def merit(index: int) -> float:
        own = at(index) if _LEAST_SLIP < point.slip + index * step < _MOST_SLIP else None
        lower = own and own.start_share <= start_share and at(index + steps_in_margin)
        return min(own.efficiency, lower.efficiency) if own and lower else 0.0

    index = 0
    while not merit(index):
        index -= 1
        if point.slip + index * step < _LEAST_SLIP:
            return None
    for direction in (1, -1):
        while merit(index + direction) > merit(index):
            index += direction
    return at(index)


def for_power(point: OperatingPoint, power: float, start_share: float) -> Solved | None:
    """Return the current, at its best field, that gives this power from the cavity.

    The field moves in steps, so the power may be some per cent off.
    """
    found: list[Solved] = []
    for _ in range(_MOST_CURRENT_STEPS):
        if (solved := best_field(point, start_share)) is None:
            break
        found.append(solved)
        if abs(power / solved.power - 1) < 3 * POWER_TOLERANCE:
            break
        point = solved.point.with_power_times(power / solved.power)
    best = min(found, key=lambda each: abs(each.power - power), default=None)
    return best if best and abs(best.power / power - 1) < 0.15 else None


def best_length(point: OperatingPoint, power: float, start_share: float) -> Solved:
    """Return the most efficient cavity whose wall load at this power keeps to the limit."""

    def resized(start: OperatingPoint, factor: float) -> OperatingPoint:
        cavity = Cavity.tuned(start.wish, start.cavity.mode, start.cavity.length * factor)
        return attrs.evolve(start, cavity=cavity)

    def wall_load(solved: Solved) -> float:
        return solved.metrics["peak_wall_load"] * power / solved.power

    def merit(solved: Solved) -> float:
        """Efficiency, less the price of length. A wall that is too hot is worse than any other."""
        overload = wall_load(solved) / (_WALL_LOAD_RESERVE * MAX_WALL_LOAD)
        price = _GAIN_WORTH_A_STEP / math.log(_LENGTH_STEP)
        return -overload if overload > 1 else solved.efficiency / solved.point.cavity.length**price

    for _ in range(_MOST_LENGTH_STEPS):
        if best := for_power(point, power, start_share):
            break
        point = resized(point, _LENGTH_STEP)
    else:
        raise LimitError(
            f"a current of about {shown(point.beam.current, 'A')} is too near the start current, "
            f"even in a cavity {mm(point.cavity.length)} long"
        )
    for factor in (1 / _LENGTH_STEP, _LENGTH_STEP):
        first = best
        for _ in range(_MOST_LENGTH_STEPS):
            other = for_power(resized(best.point, factor), power, start_share)
            if other is None or merit(other) <= merit(best):
                break
            best = other
        if best is not first:
            break
    if (load := wall_load(best)) > MAX_WALL_LOAD:
        raise LimitError(
            f"the cavity's wall load is {shown(load, 'W/m^2')}, over the limit of "
            f"{shown(MAX_WALL_LOAD, 'W/m^2')}"
        )
    return best
