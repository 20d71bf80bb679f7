"""The protections of a test."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from analysis.supervision.protection import NO_TORQUE_SENSOR, Protection, watches_teeth
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Tachometer
from gearbench.presentation.common.table import Table

if TYPE_CHECKING:
    from analysis.outcome.protection import PastProtection


def title(name: str) -> str:
    """Of a protection."""
    return name.replace("_", " ")


def as_json(protections: Mapping[str, Protection]) -> dict[str, Any]:
    """The value of the key `protection`."""
    return {name: asdict(state) for name, state in protections.items()}


def _word(state: Protection) -> str:
    return "active" if state.active else "NOT ACTIVE"


def table(protections: Mapping[str, Protection]) -> Table:
    """Before the start."""
    rows = [(title(name), _word(state), state.reason) for name, state in protections.items()]
    return Table("", ("Protection", "State", ""), rows, (0, 1, 2))


def past_table(protections: Mapping[str, "PastProtection"]) -> Table:
    """Of a stored run."""
    rows = [
        (
            title(name),
            _word(state),
            "–" if state.active_share is None else f"{100 * state.active_share:.0f} %",
            state.reason,
        )
        for name, state in protections.items()
    ]
    return Table("", ("Protection", "At the end", "Active, of the cycles", ""), rows, (0, 1, 3))


def gaps(protections: Mapping[str, Protection]) -> list[str]:
    """What the missing protections mean, for a test that is yet to start."""
    active, said = {name: state.active for name, state in protections.items()}, []
    if not (watches_teeth(active) or active["torque_loss"] or active["pulse_loss"]):
        said.append("Nothing watches the teeth, so even a broken one does not stop the test.")
    elif not watches_teeth(active):
        said.append("Nothing watches the teeth for a crack, so only a fracture stops the test.")
    if protections["torque_loss"].reason == NO_TORQUE_SENSOR:
        said.append("Without a torque sensor, a step counts at whatever torque is locked in.")
    if not active["drive_stop"]:
        said.append("gearbench cannot stop the motor; give the NI device a stop_line.")
    return said


def counting(bench: Bench) -> list[str]:
    """How the revolutions are counted, unless a sensor does that."""
    if not bench.programme or bench.channel_of(Encoder) or bench.channel_of(Tachometer):
        return []
    start = "Without an encoder or a speed channel, the load cycles are"
    if not bench.sensors(RootGauge):
        return [f"{start} reckoned from the planned speed, even while the shaft stands."]
    return [
        f"{start} counted from the gauges' pulses. Where those are too small, or all gauges have "
        "failed, they are reckoned from the planned speed."
    ]


def lines(bench: Bench, protections: Mapping[str, Protection]) -> Iterator[str]:
    """For the start of a recording."""
    yield "Protection:"
    for name, state in protections.items():
        yield f"  {title(name):16} {_word(state):11} {state.reason}"
    yield from counting(bench)
    yield from (f"Warning: {text}" for text in gaps(protections))
