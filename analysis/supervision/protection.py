"""The state of a protection, as it is shown and stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

LEARNING = "still learning"  # the reason starts with this while a baseline is learned
NO_TORQUE_SENSOR = "no torque sensor"
CRACK_PROTECTIONS = ("tooth_strain", "tooth_vibration")
PROTECTION_ROW = np.dtype(
    [
        ("time_s", "<f8"),
        ("revolutions", "<f8"),
        ("name", "S32"),
        ("active", "u1"),
        ("reason", "S200"),
    ]
)


@dataclass(frozen=True)
class Protection:
    """`reason` says what an active protection does, or why it is not active."""

    active: bool
    reason: str


def monitors_cracks(active: Mapping[str, bool]) -> bool:
    """Whether a crack would be found before the tooth breaks."""
    return any(active[name] for name in CRACK_PROTECTIONS)
