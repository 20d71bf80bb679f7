"""A status in the format of Prometheus. What is unknown has no sample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gearbench.service.messages import Status

STATES = (
    "starting",
    "waiting",
    "running in",
    "running",
    "out of tolerance",
    "paused",
    "recording",
    "stopping",
    "ended",
)
_OF_THE_TEST = {
    "recorded_seconds": ("recorded_s", "The time acquired so far."),
    "data_age_seconds": ("age_s", "Since the recorder last renewed these values."),
    "torque_newton_meters": ("torque_nm", "The loop torque."),
    "target_torque_newton_meters": ("target_torque_nm", "The torque of the programme's step."),
    "speed_rpm": ("speed_rpm", "The pinion's speed."),
    "oil_temperature_celsius": ("oil_temperature_c", "The oil's temperature."),
    "revolutions": ("revolutions", "Of the pinion, in the whole test."),
    "revolutions_out_of_tolerance": (
        "revolutions_out_of_tolerance",
        "Those that do not count towards the run-out.",
    ),
    "revolutions_reckoned": ("revolutions_reckoned", "Those reckoned from the planned speed."),
    "remaining_seconds": ("remaining_s", "The running time to the planned end."),
    "predicted_failure_seconds": ("predicted_failure_s", "Until the damage reaches its limit."),
    "disk_free_bytes": ("disk_free_bytes", "The room on the run's disk, less the reserve."),
    "disk_left_seconds": ("disk_left_s", "An estimate of how long that room lasts."),
}
_OF_A_GAUGE = {
    "damage": ("damage", "The Miner sum at a gauge."),
    "cycles": ("cycles", "The rainflow cycles of a gauge."),
    "root_stress_megapascals": ("root_stress_mpa", "A gauge's newest peak, as ISO 6336's stress."),
    "channel_failed": ("failed", "1 if the gauge has failed."),
}


@dataclass
class _Snapshot(Collector):
    status: Status

    def collect(self) -> Iterator[Metric]:
        status = self.status
        about = {"specimen": status.specimen, "simulated": str(status.simulated).lower()}
        info = GaugeMetricFamily("gearbench_info", "The test; always 1.", labels=list(about))
        info.add_metric(list(about.values()), 1)
        yield info
        states = {state: float(state == status.state) for state in STATES}
        yield _by("state", "1 for the present state.", "state", states)
        new = [alarm.level for alarm in status.alarms if not alarm.acknowledged]
        counts = {level: float(new.count(level)) for level in ("warning", "stop")}
        yield _by("unacknowledged_alarms", "Alarms that wait for the operator.", "level", counts)
        active = {name: float(each.active) for name, each in status.protection.items()}
        yield _by(
            "protection_active", "1 if the protection would stop the test.", "protection", active
        )
        reasons = GaugeMetricFamily(
            "gearbench_protection_info",
            "What a protection does, or why it is not active; always 1.",
            labels=["protection", "reason"],
        )
        for name, each in status.protection.items():
            reasons.add_metric([name, each.reason], 1)
        yield reasons
        for name, (key, meaning) in _OF_THE_TEST.items():
            yield GaugeMetricFamily(f"gearbench_{name}", meaning, getattr(status, key))
        for name, (key, meaning) in _OF_A_GAUGE.items():
            values = {gauge: getattr(figures, key) for gauge, figures in status.gauges.items()}
            yield _by(name, meaning, "channel", values)


def _by(name: str, meaning: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"gearbench_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family


def exposition(status: Status) -> bytes:
    """The body of /metrics."""
    return generate_latest(_Snapshot(status))
