"""The modes that are worth a full design, from the closed formulas of `mode-selection`."""

import math

import attrs

from gyro_tube._parts import least_compression, least_space_charge
from gyro_tube._specs import Metrics, mm, shown, solve
from gyro_tube._wish import CONDUCTIVITY, MAX_WALL_LOAD, PITCH_FACTOR, LimitError, Wish
from gyro_waveguide import Mode

# The beam's current over the least start current in a Gaussian field. Near 10 the field has the
# strength of the best efficiency; much more overbunches the beam, and much less hardly starts.
_LEAST_DRIVE, _BEST_DRIVE, _MOST_DRIVE = 7, 10, 16
# That ratio grows about as this power of the length, since Q grows as its square.
_DRIVE_EXPONENT = 4
# The range of the normalised length μ. Below it the efficiency falls quickly, and above it the
# velocity spread spoils the bunching.
_LEAST_MU, _MOST_MU, _MU_STEP = 8, 26, 1.06
# The formulas' wall load is held this far under the limit, so that the solvers have room.
_WALL_LOAD_RESERVE = 0.85
# The electronic efficiency that gives the first current, at the first harmonic and above it.
_EFFICIENCY, _HARMONIC_EFFICIENCY = 0.35, 0.19
_ROWS, _ENOUGH_MODES = 200, 3
# Guns are built with a compression up to about this. A thin beam of high current would need more.
_MOST_COMPRESSION = 50
# Over this share of Child's limit, the beam's charge cuts off the emitter early in the ramp.
_MOST_SPACE_CHARGE = 0.5
# A real cavity of that length has about this many times the Q of an open end.
_Q_OVER_LEAST = 1.2
# A dimpled wall best bunches the rays of a mode whose caustic lies at about half the wall's radius:
# they close a triangle in three bounces.
_BEST_CAUSTICS = 0.4, 0.6
# The nearest counter-rotating rivals couple best just inside the working mode's peak, so the beam
# lies this far outside it, in units of 1/k. That costs 2 % of the coupling.
_OUTWARD_SHIFT = 0.25


@attrs.frozen(kw_only=True)
class Candidate:
    """A mode, with first values of the midsection's length and of the beam's radius and current."""

    mode: Mode
    length: float
    beam_radius: float
    current: float


def _ranking(wish: Wish, power: float, mu: float) -> list[Metrics]:
    """Return the rows of `mode-selection`, with the limits that each misses as a list."""
    length = mu / wish.mu_per_length
    named = f'candidates: ["{wish.mode}"]' if wish.mode else f"rows: {_ROWS}"
    spec = f"""\
solver:
  type: mode-selection
  frequency: {wish.frequency} Hz
  power: {power} W
  voltage: {wish.voltage} V
  harmonic: {wish.harmonic}
  electronic_efficiency: {_EFFICIENCY if wish.harmonic == 1 else _HARMONIC_EFFICIENCY}
  pitch_factor: {PITCH_FACTOR}
  conductivity: {CONDUCTIVITY}
  cavity_length: {mm(length)}
  q_diffractive: {_Q_OVER_LEAST * 4 * math.pi * (length / wish.wavelength) ** 2}
  max_wall_load: {_WALL_LOAD_RESERVE * MAX_WALL_LOAD} W/m^2
  {named}"""
    metrics = solve(spec).metrics
    rows: list[Metrics] = []
    for row in metrics["ranking"]:
        # The start current is judged later, since a longer cavity lowers it.
        missed = [
            x for x in (row["missed_limits"] or "").split(", ") if x not in ("", "start current")
        ]
        beam = attrs.evolve(wish.electrons, current=row["current"], radius=_beam_radius(wish, row))
        field = metrics["magnetic_field"]
        if least_compression(beam, field, wish.wavelength) > _MOST_COMPRESSION:
            missed.append(f"the gun's compression, at most {_MOST_COMPRESSION}")
        elif least_space_charge(beam, field, wish.wavelength) > _MOST_SPACE_CHARGE:
            missed.append(f"the gun's space charge, at most {_MOST_SPACE_CHARGE:.0%} of its limit")
        rows.append({**row, "missed_limits": missed})
    return rows


def _beam_radius(wish: Wish, row: Metrics) -> float:
    return row["beam_radius"] + _OUTWARD_SHIFT / wish.wavenumber


def _drive(row: Metrics) -> float:
    return row["current"] / row["start_current"]


def _candidate(wish: Wish, row: Metrics, mu: float) -> Candidate:
    mu = min(mu * (_BEST_DRIVE / _drive(row)) ** (1 / _DRIVE_EXPONENT), _MOST_MU)
    return Candidate(
        mode=Mode.parse(row["mode"]),
        length=mu / wish.mu_per_length,
        beam_radius=_beam_radius(wish, row),
        current=row["current"],
    )


def _suits_launcher(wish: Wish, mode: Mode) -> bool:
    least, most = _BEST_CAUSTICS
    return wish.has_launcher(mode) and least <= mode.m / mode.root <= most


def _refusal(wish: Wish, row: Metrics) -> LimitError:
    subject = (
        f"{row['mode']} cannot give this power"
        if wish.mode
        else f"no mode keeps to the limits. Nearest is {row['mode']}"
    )
    return LimitError(
        f"{subject}: with {shown(row['current'], 'A')} at {shown(wish.voltage, 'V')} in the "
        f"shortest useful cavity, its wall load is about {shown(row['peak_wall_load'], 'W/m^2')}. "
        f"It misses the limits on: {', '.join(row['missed_limits'])}. Try "
        f"{'a higher mode or none, ' if wish.mode else ''}less power, or another --voltage"
    )


def candidates(wish: Wish, power: float) -> list[Candidate]:
    """Return modes for this power from the cavity, those with the least competition first.

    A short cavity has a cool wall, so it may be narrow and have few rivals. It is therefore
    lengthened only until the current drives some modes well.
    """
    mu: float = _LEAST_MU
    ranking = _ranking(wish, power, mu)
    if all(row["missed_limits"] for row in ranking):
        raise _refusal(wish, ranking[0])
    if wish.mode:
        return [_candidate(wish, ranking[0], mu)]
    found: list[Candidate] = []
    while rows := [row for row in ranking if not row["missed_limits"]]:
        rows = [row for row in rows if _suits_launcher(wish, Mode.parse(row["mode"]))] or rows
        driven = [row for row in rows if _drive(row) >= _LEAST_DRIVE]
        driven.sort(key=lambda row: _drive(row) > _MOST_DRIVE)
        found = [_candidate(wish, row, mu) for row in driven or rows]
        if len(driven) >= _ENOUGH_MODES or mu >= _MOST_MU:
            break
        shortfall = _LEAST_DRIVE / max(map(_drive, rows))
        mu = min(mu * max(shortfall ** (1 / _DRIVE_EXPONENT), _MU_STEP), _MOST_MU)
        ranking = _ranking(wish, power, mu)
    return found
