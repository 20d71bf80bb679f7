"""The analysis of one recording: choose its input, pass the features on, and add the findings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, cast

from analysis.evaluation.assumptions import assumptions
from analysis.evaluation.evaluator import Evaluator
from analysis.evaluation.findings import findings
from analysis.evaluation.results import RunResult
from analysis.features.context import AnalysisContext
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.recording import RecordingInput
from analysis.inputs.selection import input_for
from analysis.rainflow.verification import verify as recount
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.progress import Progress, no_progress
from bench_config.common.workers import Workers
from bench_config.io.bench_file import load_bench
from bench_config.schema.bench import Bench
from bench_config.schema.channels import TorqueSensor
from calc_core.loop.assembly import loop_wear
from daq.readers.open import open_recording
from daq.recording import Recording

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class AnalysisOptions:
    """The arguments of `analyze`."""

    bench: Bench | None
    columns: Mapping[str, str]
    units: Mapping[str, str]
    gate_um_m: float | None
    torque_nm: float | None
    verify: bool
    signal_quality: bool | None = None


def analyze(
    recording: "Recording | str | PathLike[str] | pd.DataFrame",
    bench: Bench | str | PathLike[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    gate_um_m: float | None = None,
    torque_nm: float | None = None,
    rate_hz: float | None = None,
    verify: bool = False,
    signal_quality: bool | None = None,
    progress: Progress = no_progress,
) -> RunResult:
    """Count the cycles, sum the damage, and compare the root stress with the calculation.

    `recording` is the path of a run or file, a DataFrame, or the result of `open_recording`.
    `bench` is a bench file or its path; a run has its own, which `bench` replaces. `columns`
    assigns columns to the bench's channels, as in {"root_1": "CH 3"}, and `units` states their
    units, as in {"CH 3": "mm/m"}. `torque_nm` replaces a missing torque channel, and `rate_hz`
    is the sample rate of data without times. `signal_quality` replaces that key of the bench file.
    """
    if not callable(getattr(recording, "blocks", None)):
        recording = open_recording(cast(str, recording), rate_hz=rate_hz)
    elif rate_hz is not None:
        raise InputError("this recording is already open; give rate_hz= to open_recording")
    if isinstance(bench, str | PathLike):
        bench = load_bench(bench)
    elif not isinstance(bench, Bench | None):
        raise InputError(f"bench must be a Bench or a path, not {type(bench).__name__}")
    for name, given in (("columns", columns), ("units", units)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dict, not {type(given).__name__}")
    options = AnalysisOptions(
        bench, columns or {}, units or {}, gate_um_m, torque_nm, verify, signal_quality
    )
    return analyze_recording(cast(Recording, recording), options, progress, None)


def analyze_recording(
    recording: Recording, options: AnalysisOptions, progress: Progress, workers: Workers | None
) -> RunResult:
    """As `analyze`. The frames of a run are extracted by `workers`, or else by threads."""
    source, torque_nm = input_for(recording), options.torque_nm
    bench = source.bench_for(options.bench, options.gate_um_m, options.signal_quality)
    mapped = MappedRecording(recording, bench, options.columns, options.units, source.bench)
    _check_torque(mapped, bench, torque_nm)
    context = AnalysisContext(bench, mapped.channels, torque_nm)
    evaluator = Evaluator(context)
    for features, done in source.features(context, mapped, workers):
        evaluator.add(features)
        progress("analysing", done)
    evaluator.close()
    result = evaluator.result(source.provenance(mapped))
    if not any(quality.samples for quality in result.quality.values()):
        raise InputError(f"{recording.name}: holds no valid samples")
    if options.verify:
        channels = dict(result.channels)
        for name, root in evaluator.roots.items():
            signal = _signal(source, name, *mapped.origins[name], progress)
            check = recount(signal, bench.analysis.gate_um_m, root.check_sums)
            channels[name] = replace(channels[name], verification=check)
        result = replace(result, channels=channels)
    result = _with_loop_wear(_with_outcome(result))
    given = [f"The torque is given as {torque_nm:g} N·m, not measured."] if torque_nm else []
    assumed = (*given, *source.assumptions, *assumptions(result))
    return replace(result, findings=findings(result), assumptions=assumed)


def _check_torque(mapped: MappedRecording, bench: Bench, torque_nm: float | None) -> None:
    if torque_nm is None:
        return
    if not (isinstance(torque_nm, Real) and 1e-3 <= torque_nm <= 1e8):
        raise InputError(f"{option('torque_nm', torque_nm)}: must be a positive number in N·m")
    if bench.channel_of(TorqueSensor) in mapped.channels:
        raise InputError(f"{mapped.name}: has a torque channel; leave out {option('torque_nm')}")


def _signal(
    source: RecordingInput, name: str, column: str, factor: float, progress: Progress
) -> Iterator[Floats]:
    for samples, done in source.signal(column):
        progress(f"recounting {name}", done)
        yield samples.values * factor


def _with_outcome(result: RunResult) -> RunResult:
    """A run's own cycle count and a recorded failure replace what the signals suggest."""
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
    """If the loop cannot be calculated, the result gets a note and is otherwise complete."""
    bench, origin = result.bench, result.provenance
    if not (bench.loop and bench.loop.shafts and result.levels):
        return result
    try:
        return replace(result, loop_wear=loop_wear(bench, bench.loop, result.rating, result.levels))
    except InputError as error:
        notes = (*origin.notes, f"the life of the loop is not calculated: {error}")
        return replace(result, provenance=replace(origin, notes=notes))
