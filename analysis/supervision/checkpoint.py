"""The format of the supervisor's checkpoint. Older versions use the same keys."""

import json
from dataclasses import astuple
from datetime import UTC, datetime
from typing import NamedTuple

from analysis.supervision.programme import ProgrammeProgress

# In the order of ProgrammeProgress. The last two are stored apart, where old versions ignore them.
_PROGRESS = ("step", "seconds", "turns", "revolutions")
_PARTS = ("off_revolutions", "reckoned_revolutions")


class SupervisorCheckpoint(NamedTuple):
    """`load_checked` is False if it is from a version that did not check the load of a step."""

    progress: ProgrammeProgress
    saved_utc: datetime
    load_checked: bool


def encode_checkpoint(progress: ProgrammeProgress) -> bytes:
    """The progress and the present time, as JSON."""
    values = dict(zip(_PROGRESS + _PARTS, astuple(progress), strict=True))
    parts = {key: values.pop(key) for key in _PARTS}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return json.dumps({"progress": values, "utc": now, "parts": parts}).encode()


def decode_checkpoint(data: bytes) -> SupervisorCheckpoint:
    """Parse a checkpoint of this or an older version."""
    saved = json.loads(data)
    values = saved["progress"] | saved.get("parts", {})
    progress = ProgrammeProgress(*(values.get(key, 0.0) for key in _PROGRESS + _PARTS))
    return SupervisorCheckpoint(progress, datetime.fromisoformat(saved["utc"]), _PARTS[0] in values)
