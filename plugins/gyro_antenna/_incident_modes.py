"""The incident mixture of modes: the strongest is launched, and the rest counts as lost."""

from gyro import Metric
from gyro.units import SHARE
from gyro_waveguide import CircularModes

UNLAUNCHED_METRIC = {
    "unlaunched_share": Metric(SHARE, "Share of the incident power in all modes but the strongest.")
}
# The name of that loss in the power balance.
OTHER_MODES = "other modes"
# A lost share below this is rounding error.
_NEGLIGIBLE_SHARE = 1e-9


def launched_share(modes: CircularModes) -> float:
    """Return the share of the incident power in the one mode that is launched."""
    return min(1.0, abs(modes.amplitudes[modes.main]) ** 2)


def incident_warnings(radius: float, modes: CircularModes) -> list[str]:
    """Warn of a step in radius at the input, and of power in other modes."""
    warnings = modes.joint_warnings(radius)
    lost = 1 - launched_share(modes)
    if lost > _NEGLIGIBLE_SHARE:
        warnings.append(
            f"Only {modes.main} is launched. The other modes of the mixture, with "
            f"{100 * lost:.3g} % of the power, leave at other angles and are counted as lost."
        )
    return warnings


def in_watts(shares: dict[str, float], power: float | None) -> dict[str, float]:
    """Convert shares of the incident power to watts. With no power given, return nothing."""
    return {} if power is None else {sink: power * share for sink, share in shares.items()}
