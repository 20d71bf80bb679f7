"""gearbench export"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gearbench.cli import options

if TYPE_CHECKING:
    from bench_config.common.progress import Progress
    from daq.export.sheets import Sheet
    from daq.recording import Recording

What = Literal["signals", "cycles", "matrix", "spectrum", "engagements", "torque-spectrum"]


def export(
    path: options.RunOrFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv, .xlsx, .mat or .tdms.")],
    what: Annotated[What, typer.Option(help="The data to export.")] = "signals",
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A channel; default: all signals or all gauges."),
    ] = None,
    start: Annotated[float, typer.Option(metavar="S", help="The start time of signals.")] = 0.0,
    end: Annotated[float | None, typer.Option(metavar="S", help="The end time of signals.")] = None,
    gate: Annotated[
        float | None,
        typer.Option(metavar="G", help="The rainflow gate; default: the bench file's for a gauge."),
    ] = None,
    bench: options.OtherBench = None,
    columns: options.ColumnMap = None,
    units: options.ColumnUnits = None,
    rate: options.SampleRate = None,
    decimal: options.DecimalMark = None,
    dates: options.DateOrder = None,
    part: options.FilePart = None,
    as_json: options.AsJson = False,
) -> None:
    """Write signals or results for another program."""
    from analysis.export import sheets as exports
    from analysis.inputs.channel_map import MappedRecording, find_channel
    from analysis.inputs.selection import input_for
    from bench_config import InputError, load_bench
    from daq import open_recording
    from daq.export.writers import WRITERS
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import new_files

    if out.suffix.lower() not in WRITERS:
        raise InputError(f"{out}: the name must end in {', '.join(WRITERS)}")
    if what != "signals" and (start or end is not None):
        raise InputError("--start and --end apply only to signals; results cover all the data")
    if (columns or units) and what not in ("engagements", "torque-spectrum"):
        raise InputError(f"--what {what} keeps the names and units; leave out --map and --unit")
    recording = open_recording(path, rate_hz=rate, decimal=decimal, dates=dates, part=part)
    names = list(dict.fromkeys(find_channel(recording, name) for name in channel or ()))
    given_bench = load_bench(bench) if bench else None
    with new_files(out) as (new_file, written), terminal.progress() as progress:
        if what == "signals":
            sheets = _signals(recording, names, start, end, progress)
        elif what in ("engagements", "torque-spectrum"):
            used_bench = input_for(recording).bench_for(given_bench, gate)
            assigned = options.pairs("--map", columns), options.pairs("--unit", units)
            mapped = MappedRecording(recording, used_bench, *assigned, input_for(recording).bench)
            if what == "engagements":
                sheets = exports.engagement_sheets(recording, mapped, used_bench, names)
            else:
                source = recording if recording.kind == "run" else mapped
                sheets = [exports.torque_sheet(source, used_bench)]
        else:
            sheets = exports.counted_sheets(what, recording, names, gate, given_bench)
        WRITERS[out.suffix.lower()](sheets, new_file, recording.simulated)
    for note in recording.notes:
        terminal.say(f"{path}: {note}")
    files, simulated = [str(each) for each in written], recording.simulated
    if as_json:
        terminal.show_json({"files": files, "simulated": simulated, "warnings": recording.notes})
    terminal.say(f"Wrote {', '.join(files)}" + " (SIMULATED data)" * simulated)


def _signals(
    recording: "Recording", names: list[str], start: float, end: float | None, progress: "Progress"
) -> "list[Sheet]":
    from bench_config import InputError
    from daq.export.sheets import signal_sheets
    from daq.readers.cache import seekable
    from daq.storage.run import Run

    names = names or list(recording.channels)
    if isinstance(recording, Run) and (thinned := set(recording.thinned) & set(names)):
        kept = ", ".join(f"{a:g} to {b:g}" for a, b in recording.snapshots_s[:5])
        note = f"{', '.join(sorted(thinned))} has samples only in snapshots, such as {kept} s"
        if end is None:
            raise InputError(f"{recording.name}: {note}; give --start and --end")
        recording.notes.append(note)
    return signal_sheets(seekable(recording, progress), names, start, end)
