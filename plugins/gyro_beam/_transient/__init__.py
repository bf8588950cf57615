"""Several modes and one beam, marched in time: start-up, mode competition and stability.

The march:

- `tube`, `ramp`: the working mode, the default steps, and the beam at each voltage.
- `envelopes`: each mode's field about a carrier frequency, and the matrices of its equation.
- `electron_kernel`, `field_kernel`: the compiled steps of the electrons and of the field.
- `march`: holds both, and advances them by turns.

Start-up:

- `sampling`: the noisy sample of electrons. `history`: one march through the ramp.
- `rivals`: the listed rivals, and the candidates for `auto`.
- `rival_search`: repeats the march until no mode that was left out would grow.
- `outcome`, `figures`: the metrics, the warnings and the plots.

Stability:

- `stability`: the growth of one weak rival under a running mode.
- `steady_stability`: the test of `kedr`'s steady state against all of its rivals.

The equations are in docs/theory/start-up.md.
"""

from gyro_beam._transient.figures import start_up_figures
from gyro_beam._transient.history import Ramp
from gyro_beam._transient.ramp import Gun
from gyro_beam._transient.rival_search import RivalSearch
from gyro_beam._transient.rivals import RIVALS, RivalsSpec, check_rivals
from gyro_beam._transient.stability import RunningMode
from gyro_beam._transient.steady_stability import STABILITY_METRICS, Stability
from gyro_beam._transient.tube import Tube

__all__ = [
    "RIVALS",
    "STABILITY_METRICS",
    "Gun",
    "Ramp",
    "RivalSearch",
    "RivalsSpec",
    "RunningMode",
    "Stability",
    "Tube",
    "check_rivals",
    "start_up_figures",
]
