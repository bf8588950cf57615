"""The order of the work: the cheap solvers first, and a step back wherever a limit is missed."""

from collections.abc import Callable

import attrs

import gyro
from gyro_tube._design.layout import Layout, Margins
from gyro_tube._design.mode_choice import Candidate, candidates
from gyro_tube._design.operating_point import (
    FIRST_SLIP,
    POWER_TOLERANCE,
    OperatingPoint,
    Solved,
    best_length,
    resonant_field,
)
from gyro_tube._design.tube import Stages, Tube, transmission
from gyro_tube._parts import Cavity, Gun, Window
from gyro_tube._specs import mm, rounded, shown
from gyro_tube._wish import MAX_CATHODE_FIELD, MAX_COLLECTOR_LOAD, LimitError, Wish

# The start current over the beam's current. This lies just inside hard excitation, well short of
# where the oscillation stops.
_START_SHARE = 1.3
# Where a rival wins, the slip is lowered by this much, which raises the field and costs efficiency.
_STEP_BACK, _MOST_STEPS_BACK = 0.15, 3
# These bound the time that is spent before the wish is given up.
_MOST_MODES, _MOST_START_UPS = 6, 4
# Under this azimuthal index the neighbours in m are too far in frequency to be the first rivals.
_LEAST_M_WITH_SIDEBANDS = 10
_ASSUMED_SPREAD = 0.038  # until there is a gun
# The share of the cavity's power that is taken to leave the window, until that is solved.
_ASSUMED_TRANSMISSION = {"launcher": 0.97, "guide": 0.99}
# The cavity is set this far above the power that it needs, for the tolerances and for the weak
# sidebands of the start-up.
_POWER_RESERVE = 1.05
_MOST_CORRECTIONS = 5
# The gun's field and the collector's load must be under this share of their limits, since the
# current may yet rise. Where they are not, they are aimed at the second share.
_ACCEPTED, _AIM = 0.96, 0.88


@attrs.frozen(kw_only=True)
class Design:
    """A tube that meets its requirements, its solved stages, and the trials that failed."""

    tube: Tube
    stages: Stages
    failures: tuple[str, ...]


@attrs.define
class Designer:
    """`tell` is given a line of text as each step starts, and one for each result."""

    wish: Wish
    tell: Callable[[str], None]
    failures: list[str] = attrs.Factory(list)
    start_ups: int = 0
    transmission: float = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        way = "launcher" if self.wish.prefers_launcher else "guide"
        self.transmission = _ASSUMED_TRANSMISSION[way]

    @property
    def cavity_power(self) -> float:
        return _POWER_RESERVE * self.wish.power / self.transmission

    def design(self) -> Design:
        self.tell("Choosing the mode")
        for candidate in candidates(self.wish, self.cavity_power)[:_MOST_MODES]:
            try:
                if design := self._in_mode(candidate):
                    return design
            except gyro.GyroError as error:
                self._fail(f"{candidate.mode}: {error}")
            if self.start_ups >= _MOST_START_UPS:
                break
        advice = "Try less power, or another --voltage or --mode."
        raise LimitError("\n  ".join(["no design keeps to every limit.", *self.failures, advice]))

    def _fail(self, reason: str) -> None:
        self.failures.append(reason)
        self.tell(f"  Dropped {reason}")

    def _in_mode(self, candidate: Candidate) -> Design | None:
        """Return a design in this mode, with the field raised as far as its rivals demand."""
        tube = self._round_cavity(self._best_cavity(candidate))
        for _ in range(1 + _MOST_STEPS_BACK):
            tube = self._at_power(tube)
            if not (trouble := self._instability(tube)):
                tube, stages = self._with_output(tube)
                if not (trouble := self._start_up_trouble(tube)):
                    stages = {**stages, **tube.solve("start_up")}
                    return Design(tube=tube, stages=stages, failures=tuple(self.failures))
            self._fail(f"{candidate.mode} at {tube.point.field:.4g} T: {trouble}")
            if self.start_ups >= _MOST_START_UPS:
                break
            point = attrs.evolve(tube.point, slip=tube.point.slip - _STEP_BACK)
            tube = attrs.evolve(tube, point=point)
        return None

    def _best_cavity(self, candidate: Candidate) -> Solved:
        wish, mode = self.wish, candidate.mode
        self.tell(f"Sizing a cavity for {mode}")
        cavity = Cavity.tuned(wish, mode, candidate.length)
        beam = attrs.evolve(
            wish.electrons,
            current=rounded(candidate.current, 3),
            radius=candidate.beam_radius,
            velocity_spread=_ASSUMED_SPREAD,
        )
        field = resonant_field(wish, cavity, beam, FIRST_SLIP)
        magnet = Layout.round_cavity(wish, cavity, beam, field, Margins()).magnet
        point = OperatingPoint(wish=wish, cavity=cavity, magnet=magnet, beam=beam, slip=FIRST_SLIP)
        solved = best_length(point, self.cavity_power, _START_SHARE)
        cavity = solved.point.cavity
        self.tell(
            f"  {mm(cavity.radius)} in radius and {mm(cavity.length)} long, with a Q of "
            f"{solved.metrics['q_total']:.0f}"
        )
        return solved

    def _round_cavity(self, solved: Solved) -> Tube:
        """Return a tube with this cavity, whose gun and collector are within their limits."""
        self.tell("Sizing the magnet, the gun, the uptaper, the window and the collector")
        wish, cavity, margins, gun = self.wish, solved.point.cavity, Margins(), None
        point = solved.point.with_power_times(self.cavity_power / solved.power)
        for _ in range(_MOST_CORRECTIONS):
            layout = Layout.round_cavity(wish, cavity, point.beam, point.field, margins)
            if layout.magnet.main != point.magnet.main:
                gun = None
            point = attrs.evolve(point, magnet=layout.magnet)
            gun = gun or Gun.for_beam(
                point.beam, layout.magnet, wish.wavelength, cavity.input_radius, point.parameters
            )
            window = Window.cheapest(
                wish, cavity.mode, layout.uptaper.output_radius, layout.launcher
            )
            q = solved.metrics["q_total"]
            tube = Tube(point=point, layout=layout, gun=gun, window=window, q=q)
            beam = tube.solve()["gun"]
            if (excess := beam["peak_cathode_field"] / MAX_CATHODE_FIELD) > _ACCEPTED:
                compression = margins.compression * (excess / _AIM) ** (2 / 3)
                margins, gun = attrs.evolve(margins, compression=compression), None
                continue
            collector = tube.solve("beam", "collector")["collector"]
            if (excess := collector["peak_wall_load"] / MAX_COLLECTOR_LOAD) <= _ACCEPTED:
                break
            margins = attrs.evolve(margins, collector=margins.collector * (excess / _AIM) ** 0.7)
        self.tell(
            f"  An emitter {mm(tube.gun.radius)} in radius, with a velocity spread of "
            f"{beam['velocity_spread']:.1%}; a collector {mm(layout.collector.radius)} in radius"
        )
        return tube

    def _at_power(self, tube: Tube) -> Tube:
        """Return the tube with the current that gives the power from the real gun."""
        self.tell("Setting the current")
        point = tube.point
        for _ in range(_MOST_CORRECTIONS):
            gun = tube.gun.trimmed(point.beam, point.parameters)
            tube = attrs.evolve(tube, point=point, gun=gun)
            steady = tube.solve("beam")["beam"]
            ratio = self.cavity_power / steady["output_power"] if steady["oscillates"] else 1.1
            if abs(ratio - 1) < 1.5 * POWER_TOLERANCE:
                break
            point = point.with_power_times(ratio)
        if not steady["oscillates"]:
            raise LimitError("it does not oscillate with the gun's own beam")
        tube.check({"beam": steady})
        self.tell(
            f"  {shown(steady['output_power'], 'W')} from {shown(tube.beam.current, 'A')} in "
            f"{tube.point.field:.4g} T, an efficiency of {steady['efficiency']:.1%}"
        )
        return tube

    def _instability(self, tube: Tube) -> str | None:
        """Return what ends the steady state, if anything. This is far quicker than a start-up."""
        mode = tube.point.cavity.mode
        if mode.m < _LEAST_M_WITH_SIDEBANDS or tube.wish.harmonic > 1:
            return None
        self.tell("Testing the steady state against its sidebands")
        steady = tube.among_sidebands()
        if not steady["oscillates"]:
            return "the oscillation stops within the field's tolerance"
        if (steady["rival_growth_rate"] or 0) > 0:
            return f"{steady['fastest_rival']} grows under the steady state"
        return None if steady["stable"] else "the mode modulates itself"

    def _with_output(self, tube: Tube) -> tuple[Tube, Stages]:
        """Return a tube that makes up for the losses after its cavity, and its solved stages."""
        parts = "the launcher, its mirrors, " if tube.layout.launcher else ""
        for _ in range(_MOST_CORRECTIONS):
            self.tell(f"Solving {parts}the window and the collector")
            tube, stages = _solved_output(tube)
            tube.check(stages)
            self.transmission = transmission(stages)
            self.tell(f"  {self.transmission:.1%} of the cavity's power leaves the window")
            if stages["beam"]["output_power"] > (1 - 2.5 * POWER_TOLERANCE) * self.cavity_power:
                break
            tube = self._at_power(tube)
        else:
            raise LimitError(f"more current does not give {shown(self.cavity_power, 'W')}")
        return tube, stages

    def _start_up_trouble(self, tube: Tube) -> str | None:
        """Return why the ramp does not end in the mode and at its power, if it does not."""
        self.tell("Following the start-up and looking for rivals, which is the longest step")
        self.start_ups += 1
        try:
            stages = tube.solve("start_up")
            end = stages["start_up"]
            tube.check(stages, self.wish.power / self.transmission)
        except LimitError as error:
            return str(error)
        self.tell(
            f"  {shown(end['output_power'], 'W')} in {end['final_mode']}; rivals in the march: "
            f"{end['rival_count']}"
        )
        return None


def _solved_output(tube: Tube) -> tuple[Tube, Stages]:
    """Solve all that follows the cavity. In a narrow launcher only helices are gentle enough."""
    try:
        return tube, tube.solve("beam", "uptaper", "launcher", "window", "collector")
    except LimitError as error:
        launcher = tube.layout.launcher
        if not (launcher and launcher.wall == "free" and str(error).startswith("launcher:")):
            raise
    layout = attrs.evolve(tube.layout, launcher=attrs.evolve(launcher, wall="helices"))
    return _solved_output(attrs.evolve(tube, layout=layout))
