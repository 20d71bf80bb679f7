"""The table of a frame's pulses, which the steps of the stage fill in. Each row is one pulse."""

from typing import NamedTuple

from bench_config.common.jit import jit_helper

# Columns, in samples. PERIOD is NaN outside a steady rhythm, and RHYTHM numbers each such rhythm.
MIDDLE, WIDTH, SIGN, STATE, PERIOD, PERIOD_CHANGE, RHYTHM, PITCH = range(8)
# The peak and the trough have the pulse's sign removed. FLAT counts the samples of a clipped top,
# and LACKS those missing in contact. A pulse is INCOMPLETE if it lacks more than a spike takes.
PEAK, TROUGH, BODY, VARIATION, STEEPEST, ZIGZAGS, RAW_PEAK, FLAT, LACKS, INCOMPLETE, SUSPECT = (
    range(8, 19)
)
COLUMNS = 19

# States. Up to DOUBTFUL the row is an engagement.
SEEN = 0.0
ESTIMATED = 1.0  # its peak is disturbed, and is taken from its neighbours or its flanks
DOUBTFUL = 2.0  # it is higher than its neighbours, and that may or may not be load
MISSED = 3.0  # a place in the rhythm without a pulse
REPEATED = 4.0  # a pulse between the engagements that comes in most revolutions

MAX_SPIKE_SAMPLES = 8


class ToothShape(NamedTuple):
    """What the stage knows of a gear, in pitches.

    Within `reach` of the middle of a pulse, the tooth or one of its neighbours is in mesh.
    """

    teeth: float
    contact_ratio: float
    reach: float

    @classmethod
    def of(cls, teeth: int, contact_ratio: float) -> "ToothShape":
        """With a margin on the reach for the error of the middle."""
        return cls(float(teeth), float(contact_ratio), min(contact_ratio / 2 + 1.35, 0.4 * teeth))


@jit_helper
def is_engagement(width: float, period: float, gear: ToothShape) -> bool:
    """Whether a pulse of this width fits one tooth of a gear that turns once in `period`."""
    pitches, sample = width / period * gear.teeth, gear.teeth / period
    return pitches + sample > 0.4 and pitches - sample < gear.contact_ratio + 1.5 and sample < 2
