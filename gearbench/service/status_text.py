"""The status as text, for the dashboard and the terminal."""

from typing import NamedTuple

from analysis.outcome.ending import UNCERTAIN_REVOLUTIONS
from analysis.supervision.protection import CRACK_PROTECTIONS, LEARNING, monitors_cracks
from bench_config.common.formatting import significant
from gearbench.service.messages import Status

UNKNOWN = "–"
_END_NAMES = {"run_out": "run-out", "programme_end": "programme end", "duration": "planned end"}
_NEVER_S = 100 * 365 * 86400


class Reading(NamedTuple):
    """A value with its title and a note below it. `past` marks a value that is no longer live."""

    title: str
    value: str
    unit: str = ""
    note: str = ""
    past: bool = False


def time_text(seconds: float) -> str:
    """Format a duration roughly, in seconds, minutes, hours or days."""
    if seconds >= _NEVER_S:
        return "> 100 years"
    for size, unit, min_s in ((86400, "days", 100 * 3600), (3600, "h", 6000), (60, "min", 100)):
        if seconds >= min_s:
            return f"{seconds / size:.{int(seconds < 100 * size and size > 60)}f} {unit}"
    return f"{seconds:.0f} s"


def clock(seconds: float) -> str:
    """Format a run time as hours, minutes and seconds: 101:02:03."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def figure(value: float | None, decimals: int = 0) -> str:
    """Format a number with thin spaces between the thousands."""
    if value is None:
        return UNKNOWN
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.replace(",", "\u202f" if abs(value) >= 1e4 else "")


def torque_text(status: Status) -> str:
    """Format the torque, with one decimal below 100 N·m."""
    largest = max(status.target_torque_nm or 0, status.torque_nm or 0)
    return figure(status.torque_nm, int(largest < 100))


def readings(status: Status) -> list[Reading]:
    """Return the values for the large tiles of the dashboard."""
    torque, speed, free = status.target_torque_nm, status.target_speed_rpm, status.disk_free_bytes
    worst = next((n for n, g in status.gauges.items() if g.damage == status.damage), "")
    damage = UNKNOWN if status.damage is None else significant(status.damage)
    disk_time = "" if status.disk_left_s is None else f"about {time_text(status.disk_left_s)}"
    target_torque = "" if torque is None else f"target {torque:g}"
    measured = [
        Reading("Torque", torque_text(status), "N·m", target_torque),
        Reading("Speed", figure(status.speed_rpm), "rpm", f"target {speed:g}" if speed else ""),
        Reading("Oil", figure(status.oil_temperature_c), "°C"),
    ]
    if status.state == "ended":
        measured = [each._replace(note="at the end", past=True) for each in measured]
    return [
        *measured,
        Reading("Load cycles", figure(status.revolutions), "", _cycles_note(status)),
        Reading("Damage", damage, "", f"at {worst}" if status.damage else ""),
        _time_left(status),
        Reading("Free disk", figure(free and free / 1e9, int((free or 0) < 1e11)), "GB", disk_time),
    ]


def _time_left(status: Status) -> Reading:
    """Return the earlier of planned end and predicted failure, with the other as the note."""
    left_s, life_s = status.remaining_s, status.predicted_failure_s
    end = _END_NAMES.get(status.planned_end or "", "end")
    if life_s and (left_s is None or life_s < left_s):
        other = "" if left_s is None else f"{end} in {time_text(left_s)}"
        return Reading("Predicted failure in", time_text(life_s), "", other)
    other = (
        "" if life_s is None else f"failure in {time_text(life_s)}" if life_s else "failure overdue"
    )
    title = f"To {end}" if status.planned_end else "Time left"
    return Reading(title, UNKNOWN if left_s is None else time_text(left_s), "", other)


def state_text(status: Status) -> str:
    """Describe what the test is doing, or what it is waiting for."""
    if status.stop_message:
        return status.stop_message
    if status.step is None:
        return ""
    step = f"step {status.step} of {status.steps}"
    if status.state not in ("waiting", "out of tolerance"):
        return step
    return f"{step}: set {status.target_torque_nm:g} N·m, run at {status.target_speed_rpm:g} rpm"


def warning_text(status: Status) -> str:
    """Return the warning for a running test that has no alarm, or "" if there is none."""
    if status.load_collapsed:
        return "the load has collapsed, so a tooth may have broken"
    if status.state == "out of tolerance":
        return "these cycles do not count towards the run-out"
    active = {name: each.active for name, each in status.protection.items()}
    if status.state not in ("running", "running in", "recording") or not active:
        return ""
    if not monitors_cracks(active):
        learning = any(status.protection[n].reason.startswith(LEARNING) for n in CRACK_PROTECTIONS)
        return "the teeth are not monitored for a crack" + " yet: still learning" * learning
    return "" if active["torque_loss"] else "a loss of torque would not stop the test"


def _cycles_note(status: Status) -> str:
    if status.load_collapsed:
        return "until the load collapsed"
    if (status.revolutions_reckoned or 0) >= 1:
        return "estimated, not measured"
    uncounted = status.revolutions_out_of_tolerance or 0
    suffix = f"; {figure(uncounted)} not counted" if uncounted >= UNCERTAIN_REVOLUTIONS else ""
    return f"in {clock(status.recorded_s)}{suffix}"


def terminal_status(status: Status) -> str:
    """Return the status as two lines for a terminal."""
    *measured, cycles, damage, left, _ = readings(status)
    new = sum(not alarm.acknowledged for alarm in status.alarms)
    first = [f"{status.state} {clock(status.recorded_s)}"]
    first += [f"step {status.step}/{status.steps}"] if status.step else []
    first += [f"{each.value} {each.unit}" for each in measured if each.value != UNKNOWN]
    first += [f"{new} alarm(s)"] if new else []
    if (status.revolutions_reckoned or 0) >= 1:
        cycles = cycles._replace(value=f"{cycles.value} (from the planned speed)")
    second = [f"{r.title.lower()} {r.value}" for r in (cycles, damage, left) if r.value != UNKNOWN]
    return "\n".join(filter(None, map(", ".join, (first, second)))).replace("\u202f", " ")
