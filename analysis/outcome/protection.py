"""The protections that were active in a stored run."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from analysis.supervision.active_protections import SensorConditions, protection
from analysis.supervision.counts import LoadCycleCount
from analysis.supervision.protection import Protection
from daq.storage.layout import to_text
from daq.storage.run import Run

_TABLE = "protection"
_NOT_IN_OLD_VERSION = Protection(False, "the version that recorded this run did not have it")


@dataclass(frozen=True)
class PastProtection(Protection):
    """The state at the end of the test. `active_share` is a fraction of the load cycles."""

    active_share: float | None = None


def stored_protection(run: Run, count: LoadCycleCount | None) -> dict[str, PastProtection]:
    """The state of each protection in a test that ended with `count`."""
    revolutions = count.revolutions if count else 0.0
    rows: list[Any] = [row.item() for row in run.logs[_TABLE]]
    if not rows:
        derived = _from_bench_file(run)
        return {name: PastProtection(**vars(state)) for name, state in derived.items()}
    states: dict[str, Protection] = {}
    until, active = dict[str, float](), Counter[str]()
    for _, since, name, on, reason in reversed(rows):
        name, since = to_text(name), min(since, revolutions)
        states.setdefault(name, Protection(bool(on), to_text(reason)))
        active[name] += on * (until.get(name, revolutions) - since)
        until[name] = since
    known = revolutions > 0 and not any(until.values())  # else an older version began the run
    shares = {name: active[name] / revolutions for name in states if known}
    return {
        name: PastProtection(**vars(states[name]), active_share=shares.get(name))
        for name in dict.fromkeys(to_text(row[2]) for row in rows)
    }


def _from_bench_file(run: Run) -> dict[str, Protection]:
    """The states derived from the bench file, for a run without the table `protection`."""
    bench, rates_hz = run.bench(), {name: c.rate_hz for name, c in run.channels.items()}
    states = protection(bench, SensorConditions(rates_hz, run.failed_gauges_s))
    if states["torque_loss"].active and not (bench.limits.max_torque_loss and bench.programme):
        reason = "the version that recorded this run needed limits.max_torque_loss for it"
        states["torque_loss"] = Protection(False, reason)
    return states | {"pulse_loss": _NOT_IN_OLD_VERSION, "gauge_clipping": _NOT_IN_OLD_VERSION}
