"""The protections that a stored run had."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from analysis.supervision.active_protections import SensorConditions, protection
from analysis.supervision.counts import LoadCycleCount
from analysis.supervision.protection import Protection
from daq.storage.layout import to_text
from daq.storage.run import Run

_TABLE = "protection"
_OLDER = Protection(False, "the version that recorded this run did not have it")


@dataclass(frozen=True)
class PastProtection(Protection):
    """As it was when the test ended. `active_share` is of the load cycles, if that is known."""

    active_share: float | None = None


def stored_protection(run: Run, count: LoadCycleCount | None) -> dict[str, PastProtection]:
    """Of a test that had so many load cycles."""
    revolutions = count.revolutions if count else 0.0
    rows: list[Any] = [row.item() for row in run.logs[_TABLE]]
    if not rows:
        return {name: PastProtection(**vars(state)) for name, state in _older(run).items()}
    states: dict[str, Protection] = {}
    until, active = dict[str, float](), Counter[str]()
    for _, since, name, on, reason in reversed(rows):
        name, since = to_text(name), min(since, revolutions)
        states.setdefault(name, Protection(bool(on), to_text(reason)))
        active[name] += on * (until.get(name, revolutions) - since)
        until[name] = since
    known = revolutions > 0 and not any(until.values())  # else an older version began the run
    return {
        name: PastProtection(**vars(states[name]), active_share=active[name] / revolutions)
        if known
        else PastProtection(**vars(states[name]))
        for name in dict.fromkeys(to_text(row[2]) for row in rows)
    }


def _older(run: Run) -> dict[str, Protection]:
    """From the bench file, for a run that has no table of them."""
    bench, rates_hz = run.bench(), {name: c.rate_hz for name, c in run.channels.items()}
    states = protection(bench, SensorConditions(rates_hz, run.failed_gauges_s))
    if states["torque_loss"].active and not (bench.limits.max_torque_loss and bench.programme):
        reason = "the version that recorded this run needed limits.max_torque_loss for it"
        states["torque_loss"] = Protection(False, reason)
    return states | {"pulse_loss": _OLDER, "gauge_clipping": _OLDER}
