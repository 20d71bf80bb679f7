"""Tables and messages about the protections of a test."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from analysis.supervision.protection import NO_TORQUE_SENSOR, Protection, monitors_cracks
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Tachometer
from gearbench.presentation.common.table import Table

if TYPE_CHECKING:
    from analysis.outcome.protection import PastProtection


def title(name: str) -> str:
    """The display name of a protection."""
    return name.replace("_", " ")


def as_json(protections: Mapping[str, Protection]) -> dict[str, Any]:
    """The value of the key `protection`."""
    return {name: asdict(state) for name, state in protections.items()}


def _state_text(state: Protection) -> str:
    return "active" if state.active else "NOT ACTIVE"


def table(protections: Mapping[str, Protection]) -> Table:
    """The protections before the start of a test."""
    rows = [(title(name), _state_text(state), state.reason) for name, state in protections.items()]
    return Table("", ("Protection", "State", ""), rows, (0, 1, 2))


def past_table(protections: Mapping[str, "PastProtection"]) -> Table:
    """The protections of a stored run."""
    rows = [
        (
            title(name),
            _state_text(state),
            "–" if state.active_share is None else f"{100 * state.active_share:.0f} %",
            state.reason,
        )
        for name, state in protections.items()
    ]
    return Table("", ("Protection", "At the end", "Cycles protected", ""), rows, (0, 1, 3))


def gaps(protections: Mapping[str, Protection]) -> list[str]:
    """Warnings about the consequences of inactive protections, before the start of a test."""
    active, warnings = {name: state.active for name, state in protections.items()}, []
    if not (monitors_cracks(active) or active["torque_loss"] or active["pulse_loss"]):
        warnings.append("The teeth are not monitored, so even a fracture does not stop the test.")
    elif not monitors_cracks(active):
        warnings.append(
            "The teeth are not monitored for cracks, so only a fracture stops the test."
        )
    if protections["torque_loss"].reason == NO_TORQUE_SENSOR:
        warnings.append("Without a torque sensor, a step counts at whatever torque is locked in.")
    if not active["drive_stop"]:
        warnings.append("gearbench cannot stop the motor; give the NI device a stop_line.")
    return warnings


def counting(bench: Bench) -> list[str]:
    """A note on how load cycles are counted without a speed sensor."""
    if not bench.programme or bench.channel_of(Encoder) or bench.channel_of(Tachometer):
        return []
    start = "Without an encoder or a speed channel, the load cycles are"
    if not bench.sensors(RootGauge):
        return [f"{start} estimated from the planned speed, even while the shaft stands."]
    return [
        f"{start} counted from the gauges' pulses. Where those are too small, or all gauges have "
        "failed, they are estimated from the planned speed."
    ]


def lines(bench: Bench, protections: Mapping[str, Protection]) -> Iterator[str]:
    """The text that is printed at the start of a recording."""
    yield "Protection:"
    for name, state in protections.items():
        yield f"  {title(name):16} {_state_text(state):11} {state.reason}"
    yield from counting(bench)
    yield from (f"Warning: {text}" for text in gaps(protections))
