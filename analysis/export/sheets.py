"""Results as sheets to export."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.campaign.load_history import load_history
from analysis.features.context import AnalysisContext
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.selection import input_for
from analysis.rainflow.counter import Residue
from analysis.run.channel_count import (
    ChannelCycles,
    count_channel,
    default_channel,
    strain_channels,
)
from bench_config.common import units
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.progress import no_progress
from bench_config.schema.bench import Bench
from calc_core.fe.meshing_tooth import gauge_models
from daq.export.sheets import Heading, Sheet
from daq.recording import Recording

_CYCLES = Heading("cycles", "")
_LOAD = Heading("torque", units.TORQUE), Heading("speed", units.SPEED)


def _counted_sheet(
    what: str, recording: Recording, name: str, gate: float, residue: Residue
) -> Sheet:
    """A row for each cycle, each occupied cell of the matrix, or each class of the spectrum."""
    unit = recording.channels[name].unit
    if what == "cycles":
        found = ChannelCycles(recording, name, gate, residue, no_progress)
        batches = (np.array([each.ranges, each.means, each.counts]) for each in found)
        return Sheet(name, [Heading("range", unit), Heading("mean", unit), _CYCLES], batches)
    matrix = count_channel(recording, name, gate, residue, no_progress).matrix
    if what == "spectrum":
        tops, sums = matrix.exceedances()
        headings = [Heading("range", unit), _CYCLES, Heading("cumulative cycles", "")]
        return Sheet(name, headings, [np.array([tops, np.diff(sums, prepend=0), sums])])
    rows, columns = np.nonzero(matrix.counts)
    ranges, means = matrix.range_edges, matrix.mean_edges
    edges = ranges[rows], ranges[rows + 1], means[columns], means[columns + 1]
    headings = [Heading(n, unit) for n in ("range from", "range below", "mean from", "mean below")]
    return Sheet(name, [*headings, _CYCLES], [np.array([*edges, matrix.counts[rows, columns]])])


def counted_sheets(
    what: str, recording: Recording, names: Sequence[str], gate: float | None, bench: Bench | None
) -> list[Sheet]:
    """Cycles, their matrix or their spectrum. A gauge is counted as `analyze` would count it."""
    bench, sheets = bench or input_for(recording).bench, []
    residue = bench.analysis.residue if bench else "half"
    for name in names or strain_channels(recording) or [default_channel(recording)]:
        known, own_gate = units.conversion(recording.channels[name].unit), gate or 0.0
        if gate is None and bench and known and known.unit == units.STRAIN:
            own_gate = bench.analysis.gate_um_m / known.factor
        sheets.append(_counted_sheet(what, recording, name, own_gate, residue))
    return sheets


def torque_sheet(recording: Recording, bench: Bench) -> Sheet:
    """The load spectrum as `rate --spectrum` reads it."""
    try:
        history = load_history(recording, bench, "pinion")
    except InputError as error:
        prefix = f"{recording.name}: "
        raise InputError(prefix + str(error).removeprefix(prefix)) from None
    if np.isnan(history.torques_nm).any():
        raise InputError(f"{recording.name}: has no torque")
    rows = np.array([history.torques_nm, history.speeds_rpm, history.counts])
    headings = [*_LOAD, Heading("revolutions", "")]
    return Sheet("torque spectrum", headings, [rows[:, np.argsort(-history.torques_nm)]])


def engagement_sheets(
    recording: Recording, mapped: MappedRecording, bench: Bench, names: Sequence[str]
) -> list[Sheet]:
    """Every engagement of the gauges in the channels `names`, or of all gauges."""
    source, models = input_for(recording), gauge_models(bench)
    context = AnalysisContext(bench, mapped.channels)
    peak = Heading("peak", units.STRAIN), Heading("root stress", units.STRESS)
    headings = [Heading("time", units.TIME), *peak, *_LOAD]

    def batches(name: str) -> Iterator[Floats]:
        factor = abs(models[name].mpa_per_um_m("nominal"))
        for found in source.engagements(context, mapped, name):
            peaks, load = found.peaks_um_m, (found.torques_nm, found.speeds_rpm)
            yield np.array([found.times_s, peaks, peaks * factor, *load])

    gauges = [name for name in context.gauges if not names or mapped.origins[name][0] in names]
    if not gauges:
        raise InputError(f"{recording.name}: engagements need a root gauge, and there is none")
    return [Sheet(name, headings, batches(name)) for name in gauges]
