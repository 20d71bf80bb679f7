"""From a recording to its result."""

from collections.abc import Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from analysis.condition.history import condition_trends
from analysis.evaluation.assumptions import assumptions
from analysis.evaluation.evaluator import RunAnalysis
from analysis.evaluation.findings import findings
from analysis.evaluation.results import Provenance, RunResult
from analysis.features.context import AnalysisContext
from analysis.features.tables import gate_for, stored_points
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.stored_samples import surveys
from analysis.inputs.stored_tables import EnduranceAnalysis
from analysis.outcome.ending import specimen_outcome
from analysis.outcome.protection import stored_protection
from analysis.rainflow.counter import RainflowCounter
from analysis.rainflow.verification import verify as recount
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.progress import Progress, no_progress
from bench_config.common.workers import Workers, threads
from bench_config.schema.bench import Bench
from bench_config.schema.channels import TorqueSensor
from calc_core.loop.assembly import loop_wear
from daq.recording import Recording
from daq.storage.layout import PAUSED
from daq.storage.notes import photo_path
from daq.storage.run import Run

_MOST_REMARKS = 20


@dataclass(frozen=True)
class AnalysisOptions:
    """The arguments of `analyze`."""

    bench: Bench | None
    columns: Mapping[str, str]
    units: Mapping[str, str]
    gate_um_m: float | None
    torque_nm: float | None
    verify: bool


def analyze(
    recording: Recording,
    bench: Bench | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    gate_um_m: float | None = None,
    torque_nm: float | None = None,
    verify: bool = False,
    progress: Progress = no_progress,
) -> RunResult:
    """Count, sum damage and compare. A run brings its own bench file, which `bench` replaces.

    `columns` assigns the recording's channels to the bench's, {"root_1": "CH 3"}, and `units`
    states theirs, {"CH 3": "mm/m"}. `torque_nm` stands in for a missing torque channel.
    """
    request = AnalysisOptions(bench, columns or {}, units or {}, gate_um_m, torque_nm, verify)
    return analyze_recording(recording, request, progress, None)


def analyze_recording(
    recording: Recording, request: AnalysisOptions, progress: Progress, workers: Workers | None
) -> RunResult:
    """The same, with a run's pieces surveyed by `workers`, or else by threads."""
    bench, torque_nm = bench_for(recording, request.bench, request.gate_um_m), request.torque_nm
    mapped = MappedRecording(recording, bench, request.columns, request.units)
    thinned = recording if isinstance(recording, Run) and recording.thinned else None
    given = [f"The torque is given as {torque_nm:g} N·m, not measured."] if torque_nm else []
    _check_torque(mapped, bench, torque_nm)
    if thinned:
        bench = bench_for(thinned, bench, gate_for(thinned, bench.analysis.gate_um_m))
        given.append(
            "Endurance storage: cycles and damage are of the whole run. The comparison with the "
            f"calculation rests on {sum(b - a for a, b in thinned.snapshots_s):.0f} s of "
            "snapshots, and so does the picture of the largest swing."
        )
    analysis = _read(
        recording, mapped, AnalysisContext(bench, mapped.channels, torque_nm), progress, workers
    )
    result, sums = analysis.result(_provenance(recording, mapped))
    if not any(quality.samples for quality in result.quality.values()):
        raise InputError(f"{recording.name}: holds no valid samples")
    if request.verify:
        gate, channels = bench.analysis.gate_um_m, dict(result.channels)
        for name, gauge in channels.items():
            column, factor = mapped.origins[name]
            points = thinned and (part * factor for part in stored_points(thinned, column))
            check = recount(points or _values(mapped, name, progress), gate, sums[name])
            channels[name] = replace(gauge, verification=check)
        result = replace(result, channels=channels)
    result = _with_loop_wear(_with_outcome(result))
    return replace(result, findings=findings(result), assumptions=(*given, *assumptions(result)))


def _with_outcome(result: RunResult) -> RunResult:
    """What the run says of its specimen outranks what the signals give."""
    outcome = result.provenance.specimen_outcome
    if outcome and outcome.count:
        result = replace(result, revolutions=outcome.count.revolutions)
    if not result.failed:
        return result
    return replace(
        result,
        channels={name: replace(g, life=g.life.ended()) for name, g in result.channels.items()},
        flanks={name: life.ended() for name, life in result.flanks.items()},
    )


def _with_loop_wear(result: RunResult) -> RunResult:
    """A loop that cannot be calculated does not cost the rest of the result."""
    bench, origin = result.bench, result.provenance
    if not (bench.loop and bench.loop.shafts and result.levels):
        return result
    try:
        return replace(result, loop_wear=loop_wear(bench, bench.loop, result.rating, result.levels))
    except InputError as error:
        notes = (*origin.notes, f"the life of the loop is not calculated: {error}")
        return replace(result, provenance=replace(origin, notes=notes))


def _read(
    recording: Recording,
    mapped: MappedRecording,
    setup: AnalysisContext,
    progress: Progress,
    given: Workers | None,
) -> RunAnalysis:
    if isinstance(recording, Run) and recording.thinned:
        from_tables = EnduranceAnalysis(setup, recording, mapped)
        from_tables.read(progress)
        return from_tables
    analysis = RunAnalysis(setup)
    if isinstance(recording, Run):
        with nullcontext(given) if given else threads() as workers:
            for piece, done in surveys(recording, setup, mapped.origins, workers):
                analysis.join(piece)
                progress("analysing", done)
        return analysis
    with closing(mapped.blocks(list(mapped.channels))) as blocks:
        for block in blocks:
            analysis.feed(block)
            progress("analysing", block.progress)
    return analysis


def bench_for(recording: Recording, bench: Bench | None, gate_um_m: float | None) -> Bench:
    """The one given, or else the run's own, with another gate if one is given."""
    if bench is None:
        if not isinstance(recording, Run):
            raise InputError(
                f"{recording.name}: says nothing about the gears; give --bench BENCH.toml "
                "(`gearbench init` writes one), or only count cycles with `gearbench rainflow`"
            )
        bench = recording.bench()
    if gate_um_m is None:
        return bench
    settings = bench.analysis.model_copy(update={"gate_um_m": RainflowCounter(gate_um_m).gate})
    return bench.model_copy(update={"analysis": settings})


def _check_torque(mapped: MappedRecording, bench: Bench, torque_nm: float | None) -> None:
    if torque_nm is None:
        return
    if not 1e-3 <= torque_nm <= 1e8:
        raise InputError(f"the torque is {torque_nm:g}; it must be a positive number in N·m")
    if bench.channel_of(TorqueSensor) in mapped.channels:
        raise InputError(f"{mapped.name}: has a torque channel; leave out --torque")


def _provenance(recording: Recording, mapped: MappedRecording) -> Provenance:
    origin = Provenance(recording.name, recording.simulated, notes=tuple(mapped.notes))
    if not isinstance(recording, Run):
        return origin
    header, outcome = recording.header, specimen_outcome(recording)
    pauses = [gap for gap in recording.gaps if gap.cause.startswith(PAUSED)]
    said = list(dict.fromkeys(text for _, text in recording.remarks))
    origin = replace(
        origin,
        remarks=tuple(said[:_MOST_REMARKS]),
        written_notes=tuple((n, photo_path(recording.folder, n)) for n in recording.written_notes),
        outcome=outcome.noted,
        specimen_outcome=outcome,
        protection=stored_protection(recording, outcome.count),
        condition=condition_trends(recording),
        paused_samples={
            name: sum(gap.samples for gap in pauses if gap.channel == column)
            for name, (column, _) in mapped.origins.items()
        },
        failed_gauges_s={
            name: recording.failed_gauges_s[column]
            for name, (column, _) in mapped.origins.items()
            if column in recording.failed_gauges_s
        },
    )
    return replace(
        origin, specimen=header.specimen, started_utc=header.started_utc, stop=outcome.stop
    )


def _values(recording: Recording, name: str, progress: Progress) -> Iterator[Floats]:
    with closing(recording.blocks([name])) as blocks:
        for block in blocks:
            progress(f"recounting {name}", block.progress)
            yield block.samples[name].values if name in block.samples else np.empty(0)
