"""The instruments and the state of their channels."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from daq.commissioning.wiring_check import ADVICE, ChannelHealth
from gearbench.presentation.common.table import Table, cell, facts
from gearbench.presentation.recordings.run import SIMULATED


def as_json(
    found: Mapping[str, str],
    health: Mapping[str, ChannelHealth],
    warnings: Sequence[str],
    simulated: bool,
) -> dict[str, Any]:
    """The keys of `devices`."""
    return {
        "ok": bool(health) and not any(channel.fault for channel in health.values()),
        "simulated": simulated,
        "devices": dict(found),
        "channels": {name: asdict(channel) for name, channel in health.items()},
        "warnings": list(warnings),
    }


def inventory(found: Mapping[str, str]) -> Table:
    """The devices and ports."""
    return facts(
        "Attached", {name: text or "–" for name, text in found.items()} or {"nothing": "–"}
    )


def summary(
    found: Mapping[str, str],
    health: Mapping[str, ChannelHealth],
    warnings: Sequence[str],
    simulated: bool,
) -> list[str | Table]:
    """For the terminal."""
    rows = [
        (
            name,
            each.unit,
            f"{each.rate_hz:.6g}",
            *(cell(value, 4) for value in (each.mean, each.least, each.most)),
            cell(each.noise, 2),
            each.fault.upper() if each.fault else "ok",
        )
        for name, each in health.items()
    ]
    headings = ("Channel", "Unit", "Samples/s", "Mean", "Least", "Most", "Noise", "State")
    return [
        *([SIMULATED] if simulated and found else []),
        *([inventory(found)] if found else []),
        Table("", headings, rows, (0, 1, 7)),
        *(f"{name}: {ADVICE[each.fault]}." for name, each in health.items() if each.fault),
        *(f"Warning: {text}." for text in warnings),
    ]
