"""Results as sheets to export."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.campaign.load_history import load_history
from analysis.features.context import AnalysisContext
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.selection import input_for
from analysis.rainflow.counter import Residue
from analysis.rainflow.matrix import MatrixBuilder, RangeMeanMatrix
from analysis.run.channel_count import ChannelCycles, default_channel, strain_channels
from bench_config.common import units
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.progress import no_progress
from bench_config.schema.bench import Bench
from calc_core.fe.meshing_tooth import gauge_models
from daq.export.sheets import Heading, Sheet
from daq.recording import Recording

_CYCLES = Heading("cycles", "")


def _cycle_sheet(recording: Recording, name: str, gate: float, residue: Residue) -> Sheet:
    """Every cycle, unbinned."""
    unit, found = (
        recording.channels[name].unit,
        ChannelCycles(recording, name, gate, residue, no_progress),
    )
    batches = (np.array([each.ranges, each.means, each.counts]) for each in found)
    return Sheet(name, [Heading("range", unit), Heading("mean", unit), _CYCLES], batches)


def _matrix(recording: Recording, name: str, gate: float, residue: Residue) -> RangeMeanMatrix:
    matrix = MatrixBuilder()
    for cycles in ChannelCycles(recording, name, gate, residue, no_progress):
        matrix.add(cycles)
    return matrix.result()


def _matrix_sheet(recording: Recording, name: str, gate: float, residue: Residue) -> Sheet:
    """A row for each class of range and mean that has cycles."""
    matrix, unit = _matrix(recording, name, gate, residue), recording.channels[name].unit
    (rows, columns), ranges, means = (
        np.nonzero(matrix.counts),
        matrix.range_edges,
        matrix.mean_edges,
    )
    cells = [
        ranges[rows],
        ranges[rows + 1],
        means[columns],
        means[columns + 1],
        matrix.counts[rows, columns],
    ]
    edges = [
        Heading(f"{what} {end}", unit) for what in ("range", "mean") for end in ("from", "below")
    ]
    return Sheet(name, [*edges, _CYCLES], [np.array(cells)])


def _spectrum_sheet(recording: Recording, name: str, gate: float, residue: Residue) -> Sheet:
    """A row for each class of range, with its upper edge, from the largest down."""
    tops, sums = _matrix(recording, name, gate, residue).exceedances()
    headings = [
        Heading("range", recording.channels[name].unit),
        _CYCLES,
        Heading("cumulative cycles", ""),
    ]
    return Sheet(name, headings, [np.array([tops, np.diff(sums, prepend=0), sums])])


def counted_sheets(
    what: str, recording: Recording, names: Sequence[str], gate: float | None, bench: Bench | None
) -> list[Sheet]:
    """Cycles, their matrix or their spectrum. A gauge is counted as `analyze` would count it."""
    bench = bench or input_for(recording).bench
    make, sheets = (
        {"cycles": _cycle_sheet, "matrix": _matrix_sheet, "spectrum": _spectrum_sheet}[what],
        [],
    )
    for name in names or strain_channels(recording) or [default_channel(recording)]:
        known = units.conversion(recording.channels[name].unit)
        bench_gate = (
            bench.analysis.gate_um_m / known.factor
            if bench and known and known.unit == units.STRAIN
            else 0.0
        )
        residue = bench.analysis.residue if bench else "half"
        sheets.append(make(recording, name, bench_gate if gate is None else gate, residue))
    return sheets


def torque_sheet(recording: Recording, bench: Bench) -> Sheet:
    """The load spectrum as `rate --spectrum` reads it."""
    try:
        history = load_history(recording, bench, "pinion")
    except InputError as error:
        raise InputError(
            f"{recording.name}: {str(error).removeprefix(f'{recording.name}: ')}"
        ) from None
    if np.isnan(history.torques_nm).any():
        raise InputError(f"{recording.name}: has no torque")
    rows = np.array([history.torques_nm, history.speeds_rpm, history.counts])[
        :, np.argsort(-history.torques_nm)
    ]
    headings = [
        Heading("torque", units.TORQUE),
        Heading("speed", units.SPEED),
        Heading("revolutions", ""),
    ]
    return Sheet("torque spectrum", headings, [rows])


def engagement_sheets(
    recording: Recording, mapped: MappedRecording, bench: Bench, names: Sequence[str]
) -> list[Sheet]:
    """Every engagement of the gauges in the channels `names`, or of all gauges."""
    source, models = input_for(recording), gauge_models(bench)
    context = AnalysisContext(bench, mapped.channels)
    headings = [
        Heading("time", units.TIME),
        Heading("peak", units.STRAIN),
        Heading("root stress", units.STRESS),
    ]
    headings += [Heading("torque", units.TORQUE), Heading("speed", units.SPEED)]

    def batches(name: str) -> Iterator[Floats]:
        factor = abs(models[name].mpa_per_um_m("nominal"))
        for found in source.engagements(context, mapped, name):
            peaks = found.peaks_um_m
            yield np.array(
                [found.times_s, peaks, peaks * factor, found.torques_nm, found.speeds_rpm]
            )

    gauges = [name for name in context.gauges if not names or mapped.origins[name][0] in names]
    if not gauges:
        raise InputError(f"{recording.name}: engagements need a root gauge, and there is none")
    return [Sheet(name, headings, batches(name)) for name in gauges]
