"""The output of `rainflow`: the cycles of one channel."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

from analysis.run.channel_count import ChannelCount
from bench_config.common.formatting import count
from gearbench.presentation.common.table import Table, facts
from gearbench.presentation.recordings.run import SIMULATED, gap_table

_ROWS = 16


def as_json(counted: ChannelCount) -> dict[str, Any]:
    """The keys of `rainflow`."""
    matrix = counted.matrix
    return {
        "channel": counted.channel,
        "samples": counted.samples,
        "cycles": matrix.total,
        "max_range": matrix.max_range,
        "unit": counted.unit,
        "gate": counted.gate,
        "residue": counted.residue,
        "simulated": counted.simulated,
        "gaps": [asdict(gap) for gap in counted.gaps],
        "warnings": counted.notes,
        "matrix": {
            "range_edges": matrix.range_edges.tolist(),
            "mean_edges": matrix.mean_edges.tolist(),
            "cells": matrix.cells(),
        },
    }


def summary(counted: ChannelCount) -> tuple[list[str | Table], list[Table]]:
    """The answer and the details for the terminal."""
    matrix, unit = counted.matrix.coarsened(_ROWS), counted.unit
    overview = {
        "Samples": str(counted.samples),
        "Cycles": count(matrix.total),
        "Largest range": f"{matrix.max_range:.8g} {unit}",
        "Gate": f"{counted.gate:g} {unit}",
        "Residue": {"half": "half cycles", "repeated": "repeated"}[counted.residue],
        "Gaps": str(len(counted.gaps) or "none"),
    }
    classes = zip(pairwise(matrix.range_edges), matrix.counts.sum(axis=1), strict=False)
    rows = [(f"{low:g}", f"{high:g}", count(cycles)) for (low, high), cycles in classes if cycles]
    details = [Table("", ("Range from", "to below", "Cycles"), rows, ())] if rows else []
    details += gap_table(counted.gaps)
    return [*[SIMULATED] * counted.simulated, facts(counted.channel, overview)], details
