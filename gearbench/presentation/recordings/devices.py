"""The output of `gearbench devices` and `gearbench calibrate`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bench_config.common.formatting import listed
from daq.commissioning.wiring_check import ADVICE, ChannelHealth
from gearbench.presentation.common.table import Table, cell, facts
from gearbench.presentation.recordings.run import SIMULATED


def as_json(
    found: Mapping[str, str],
    health: Mapping[str, ChannelHealth],
    warnings: Sequence[str],
    simulated: bool,
) -> dict[str, Any]:
    """Return the JSON object of `devices`."""
    return {
        "ok": bool(health) and not any(channel.fault for channel in health.values()),
        "simulated": simulated,
        "devices": dict(found),
        "channels": {name: asdict(channel) for name, channel in health.items()},
        "warnings": list(warnings),
    }


def inventory(found: Mapping[str, str]) -> Table:
    """Return the table of attached devices and ports."""
    descriptions = {name: text or "–" for name, text in found.items()}
    return facts("Attached devices", descriptions or {"none": "–"})


def summary(
    health: Mapping[str, ChannelHealth], warnings: Sequence[str], simulated: bool
) -> list[str | Table]:
    """Return the answer of `devices`: the faults, each channel's readings, and the warnings."""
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
    headings = ("Channel", "Unit", "Samples/s", "Mean", "Min", "Max", "Noise", "State")
    faults = [f"{name}: {ADVICE[each.fault]}." for name, each in health.items() if each.fault]
    return [
        *([SIMULATED] if simulated else []),
        f"Faulty channels: {len(faults)} of {len(health)}." if faults else "All channels are ok.",
        *faults,
        Table("", headings, rows, (0, 1, 7)),
        *(f"Warning: {text}." for text in warnings),
    ]


def calibration_summary(
    path: Path, saved_steps: Sequence[str], warnings: Sequence[str], ok: bool, simulated: bool
) -> list[str]:
    """Return the answer of `calibrate`: the saved steps and the warnings."""
    saved = f"Saved to {path}: {listed(saved_steps)}." if saved_steps else "Nothing was saved."
    return [
        "",
        *([SIMULATED] if simulated else []),
        saved if ok else f"A calibration step failed. {saved}",
        *(f"Warning: {text}." for text in warnings),
    ]
