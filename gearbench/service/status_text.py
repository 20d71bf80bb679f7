"""A status in words, for the dashboard and the terminal."""

from typing import NamedTuple

from analysis.outcome.ending import UNCERTAIN_TURNS
from analysis.supervision.protection import LEARNING, OF_A_CRACK, watches_teeth
from bench_config.common.formatting import significant
from gearbench.service.messages import Status

UNKNOWN = "–"
_ENDS = {"run_out": "run-out", "programme_end": "programme end", "duration": "planned end"}
_NEVER_S = 100 * 365 * 86400


class Reading(NamedTuple):
    """A figure under its title, with a remark below."""

    title: str
    value: str
    unit: str = ""
    remark: str = ""
    past: bool = False


def span(seconds: float) -> str:
    """A time as people plan by it."""
    if seconds >= _NEVER_S:
        return "> 100 years"
    for size, unit, least in ((86400, "days", 100 * 3600), (3600, "h", 6000), (60, "min", 100)):
        if seconds >= least:
            return f"{seconds / size:.{int(seconds < 100 * size and size > 60)}f} {unit}"
    return f"{seconds:.0f} s"


def clock(seconds: float) -> str:
    """A time of the run: 101:02:03."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def figure(value: float | None, decimals: int = 0) -> str:
    """With thin spaces between the thousands."""
    if value is None:
        return UNKNOWN
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.replace(",", "\u202f" if abs(value) >= 1e4 else "")


def torque_text(status: Status) -> str:
    """With a decimal where the torques are small."""
    return figure(
        status.torque_nm, int(max(status.target_torque_nm or 0, status.torque_nm or 0) < 100)
    )


def readings(status: Status) -> list[Reading]:
    """What is read from across the lab."""
    torque, speed, free = status.target_torque_nm, status.target_speed_rpm, status.disk_free_bytes
    worst = next((n for n, g in status.gauges.items() if g.damage == status.damage), "")
    damage = UNKNOWN if status.damage is None else significant(status.damage)
    lasts = "" if status.disk_left_s is None else f"about {span(status.disk_left_s)}"
    sensed = [
        Reading("Torque", torque_text(status), "N·m", "" if torque is None else f"set {torque:g}"),
        Reading("Speed", figure(status.speed_rpm), "rpm", f"set {speed:g}" if speed else ""),
        Reading("Oil", figure(status.oil_temperature_c), "°C"),
    ]
    if status.state == "ended":
        sensed = [each._replace(remark="at the end", past=True) for each in sensed]
    return [
        *sensed,
        Reading("Load cycles", figure(status.revolutions), "", _cycles_remark(status)),
        Reading("Damage", damage, "", f"at {worst}" if status.damage else ""),
        _time_left(status),
        Reading("Disk left", figure(free and free / 1e9, int((free or 0) < 1e11)), "GB", lasts),
    ]


def _time_left(status: Status) -> Reading:
    """The nearer of the planned end and the predicted failure, with the other below it."""
    left_s, life_s = status.remaining_s, status.predicted_failure_s
    end = _ENDS.get(status.planned_end or "", "end")
    if life_s and (left_s is None or life_s < left_s):
        other = "" if left_s is None else f"{end} in {span(left_s)}"
        return Reading("Predicted failure in", span(life_s), "", other)
    other = "" if life_s is None else f"failure in {span(life_s)}" if life_s else "failure overdue"
    return Reading(
        f"To {end}" if status.planned_end else "Time left",
        UNKNOWN if left_s is None else span(left_s),
        "",
        other,
    )


def state_text(status: Status) -> str:
    """What the test is doing, or what it waits for."""
    if status.stop_message:
        return status.stop_message
    if status.step is None:
        return ""
    step = f"step {status.step} of {status.steps}"
    if status.state not in ("waiting", "out of tolerance"):
        return step
    return (
        f"{step}: lock in {status.target_torque_nm:g} N·m, run at {status.target_speed_rpm:g} rpm"
    )


def doubt_text(status: Status) -> str:
    """Why a test that has no alarm is not well; empty if it is, or if it does not run."""
    if status.load_collapsed:
        return "the load has collapsed, so a tooth may have broken"
    if status.state == "out of tolerance":
        return "these cycles do not count"
    active = {name: each.active for name, each in status.protection.items()}
    if status.state not in ("running", "running in", "recording") or not active:
        return ""
    if not watches_teeth(active):
        learning = any(status.protection[name].reason.startswith(LEARNING) for name in OF_A_CRACK)
        return "nothing watches the teeth for a crack" + " yet: still learning" * learning
    return "" if active["torque_loss"] else "a loss of torque would not stop the test"


def _cycles_remark(status: Status) -> str:
    if status.load_collapsed:
        return "until the load collapsed"
    if (status.revolutions_reckoned or 0) >= 1:
        return "from the planned speed"
    off = status.revolutions_out_of_tolerance or 0
    return f"in {clock(status.recorded_s)}" + f"; {figure(off)} not counted" * (
        off >= UNCERTAIN_TURNS
    )


def compact(status: Status) -> str:
    """Two lines for a terminal."""
    *of_the_shaft, cycles, damage, left, _ = readings(status)
    new = sum(not alarm.acknowledged for alarm in status.alarms)
    first = [f"{status.state} {clock(status.recorded_s)}"]
    first += [f"step {status.step}/{status.steps}"] if status.step else []
    first += [f"{each.value} {each.unit}" for each in of_the_shaft if each.value != UNKNOWN]
    first += [f"{new} alarm(s)"] if new else []
    if (status.revolutions_reckoned or 0) >= 1:
        cycles = cycles._replace(value=f"{cycles.value} (from the planned speed)")
    second = [f"{r.title.lower()} {r.value}" for r in (cycles, damage, left) if r.value != UNKNOWN]
    return "\n".join(filter(None, map(", ".join, (first, second)))).replace("\u202f", " ")
