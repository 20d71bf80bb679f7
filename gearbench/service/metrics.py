"""The status in the Prometheus text format. An unknown value has no sample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gearbench.service.messages import Status

_STARTED_STATES = ("running in", "running", "out of tolerance", "paused", "recording")
_STATES = ("starting", "waiting", *_STARTED_STATES, "stopping", "ended")
# Each metric has the value and the description of a field of the status.
_STATUS_METRICS = {
    "recorded_seconds": "recorded_s",
    "data_age_seconds": "age_s",
    "torque_newton_meters": "torque_nm",
    "target_torque_newton_meters": "target_torque_nm",
    "speed_rpm": "speed_rpm",
    "oil_temperature_celsius": "oil_temperature_c",
    "revolutions": "revolutions",
    "revolutions_out_of_tolerance": "revolutions_out_of_tolerance",
    "revolutions_reckoned": "revolutions_reckoned",
    "remaining_seconds": "remaining_s",
    "predicted_failure_seconds": "predicted_failure_s",
    "disk_free_bytes": "disk_free_bytes",
    "disk_left_seconds": "disk_left_s",
}
_GAUGE_METRICS = {
    "damage": ("damage", "the damage sum of a gauge"),
    "cycles": ("cycles", "the rainflow cycles of a gauge"),
    "root_stress_megapascals": ("root_stress_mpa", "a gauge's latest peak, as ISO 6336 stress"),
    "channel_failed": ("failed", "1 if the gauge has failed"),
}


@dataclass
class _StatusCollector(Collector):
    status: Status

    def collect(self) -> Iterator[Metric]:
        status = self.status
        test = {(status.specimen, str(status.simulated).lower()): 1}
        yield _metric("info", "the test; always 1", ["specimen", "simulated"], test)
        states = {(state,): state == status.state for state in _STATES}
        yield _metric("state", "1 for the current state", ["state"], states)
        new = [alarm.level for alarm in status.alarms if not alarm.acknowledged]
        counts = {(level,): new.count(level) for level in ("warning", "stop")}
        yield _metric("unacknowledged_alarms", "alarms not yet acknowledged", ["level"], counts)
        active = {(name,): each.active for name, each in status.protection.items()}
        yield _metric("protection_active", "1 if it can stop the test", ["protection"], active)
        reasons = {(name, each.reason): 1 for name, each in status.protection.items()}
        meaning = "what a protection does, or why it is not active; always 1"
        yield _metric("protection_info", meaning, ["protection", "reason"], reasons)
        for name, key in _STATUS_METRICS.items():
            meaning = Status.model_fields[key].description or ""
            yield _metric(name, meaning, [], {(): getattr(status, key)})
        for name, (key, meaning) in _GAUGE_METRICS.items():
            values = {(gauge,): getattr(results, key) for gauge, results in status.gauges.items()}
            yield _metric(name, meaning, ["channel"], values)


def _metric(name: str, meaning: str, labels: list[str], values: Mapping[Any, Any]) -> Metric:
    """Each key of `values` is a tuple with one text for each label."""
    family = GaugeMetricFamily(f"gearbench_{name}", meaning, labels=labels)
    for texts, value in values.items():
        if value is not None:
            family.add_metric(texts, value)
    return family


def exposition(status: Status) -> bytes:
    """Return the body of the answer to GET /metrics."""
    return generate_latest(_StatusCollector(status))
