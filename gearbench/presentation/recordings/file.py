"""The output of `info` for another program's file."""

import math
from dataclasses import asdict
from typing import Any

from analysis.run.file_summary import FileSummary
from bench_config.common.formatting import duration
from gearbench.presentation.common.table import Table, cell, facts
from gearbench.presentation.recordings.run import SIMULATED, gap_table


def as_json(found: FileSummary) -> dict[str, Any]:
    """The keys of `info`. Those that only a run can have are null."""
    recording = found.recording
    return {
        "path": recording.name,
        "format": recording.kind,
        "format_version": None,
        "duration_s": found.duration_s,
        "complete": found.complete,
        "simulated": recording.simulated,
        "stop_reason": None,
        "channels": {
            name: {"unit": q.unit, "sample_rate_hz": q.rate_hz, "samples": q.samples + q.missing}
            | {"missing": q.missing, "minimum": q.minimum, "maximum": q.maximum}
            for name, q in found.quality.items()
        },
        "gaps": [asdict(gap) for each in found.quality.values() for gap in each.gaps],
        "warnings": recording.notes,
    }


def summary(found: FileSummary) -> tuple[list[str | Table], list[Table]]:
    """The answer for the terminal, and its details."""
    recording, timed = found.recording, math.isfinite(found.duration_s)
    overview = {
        "Format": recording.kind,
        "Duration": duration(found.duration_s) if timed else "unknown; give --rate",
        "Gaps": str(sum(each.gap_count for each in found.quality.values()) or "none"),
    }
    rows = []
    for name, q in found.quality.items():
        rate = f"{q.rate_hz:.6g}".replace("nan", "–")
        limits = cell(q.minimum, 5), cell(q.maximum, 5)
        rows.append((name, q.unit, rate, str(q.samples), str(q.missing), *limits))
    headings = ("Channel", "Unit", "Samples/s", "Valid", "Missing", "Min", "Max")
    answer: list[str | Table] = [
        *[SIMULATED] * recording.simulated,
        *(f"Warning: {note}" for note in recording.notes),
        facts(recording.name, overview),
        Table("", headings, rows, (0, 1)),
    ]
    return answer, [*gap_table([gap for each in found.quality.values() for gap in each.gaps])]
