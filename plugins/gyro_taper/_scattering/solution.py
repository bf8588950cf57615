"""A scattering problem, solved at its centre frequency and over its band."""

import attrs

from gyro.numerics import Converged
from gyro_taper._scattering.band import BandExtrema, converge_band
from gyro_taper._scattering.convergence import converge_centre
from gyro_taper._scattering.problem import ScatteringProblem
from gyro_waveguide.coupled import ScatteredWaves


@attrs.frozen(eq=False)
class ScatteringSolution:
    """A problem and its answers: the `fields` of a taper solver's `gyro.Solution`."""

    problem: ScatteringProblem
    centre: Converged[ScatteredWaves]
    band: Converged[BandExtrema] | None

    @property
    def error(self) -> float:
        """The estimated error of the shares and the purities."""
        return max(self.centre.error, self.band.error if self.band else 0.0)


def solve_scattering(problem: ScatteringProblem, with_reflection: bool) -> ScatteringSolution:
    """Solve a problem. Its band is searched for the largest reflection only `with_reflection`."""
    band = None
    if problem.has_band:
        # The search needs smooth amplitudes, so it omits modes that are cut off in the band.
        ka = problem.band[0] * problem.input_radius
        passing = {mode: wave for mode, wave in problem.incident.items() if mode.root < ka}
        all_pass = passing == problem.incident
        searched = problem if all_pass else attrs.evolve(problem, incident=passing)
        band = converge_band(searched, with_reflection)
    return ScatteringSolution(problem, converge_centre(problem), band)
