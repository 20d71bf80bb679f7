"""gearbench export"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gearbench.cli import options as shared

if TYPE_CHECKING:
    from bench_config.common.progress import Progress
    from daq.export.sheets import Sheet
    from daq.recording import Recording

What = Literal["signals", "cycles", "matrix", "spectrum", "engagements", "torque-spectrum"]


def export(
    path: shared.RunOrFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv, .xlsx, .mat or .tdms.")],
    what: Annotated[What, typer.Option(help="A spectrum is of the ranges.")] = "signals",
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Else all signals, or every gauge's results."),
    ] = None,
    start: Annotated[float, typer.Option(metavar="S", help="Of the signals.")] = 0.0,
    end: Annotated[float | None, typer.Option(metavar="S", help="Of the signals.")] = None,
    gate: Annotated[
        float | None,
        typer.Option(metavar="G", help="For cycles; else the bench file's for a gauge, or none."),
    ] = None,
    bench: shared.OtherBench = None,
    columns: shared.ColumnMap = None,
    units: shared.ColumnUnits = None,
    rate: shared.SampleRate = None,
    decimal: shared.DecimalMark = None,
    dates: shared.DateOrder = None,
    part: shared.FilePart = None,
    as_json: shared.AsJson = False,
) -> None:
    """Write signals or results for another program."""
    from analysis.export import sheets as exports
    from analysis.inputs.channel_map import MappedRecording, find_channel
    from analysis.run.analyze import bench_for
    from bench_config import InputError, load_bench
    from daq import open_recording
    from daq.export.writers import WRITERS
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.output_files import new_files

    if out.suffix.lower() not in WRITERS:
        raise InputError(f"{out}: the name must end in {', '.join(WRITERS)}")
    if what != "signals" and (start or end is not None):
        raise InputError("--start and --end go with signals; results are of the whole recording")
    if (columns or units) and what not in ("engagements", "torque-spectrum"):
        raise InputError(f"{what} keep the file's own names and units; leave out --map and --unit")
    recording = open_recording(path, rate_hz=rate, decimal=decimal, dates=dates, part=part)
    names = list(dict.fromkeys(find_channel(recording, name) for name in channel or ()))
    given = load_bench(bench) if bench else None
    with new_files(out) as (new_file, written), terminal.progress() as progress:
        if what == "signals":
            sheets = _signals(recording, names, start, end, progress)
        elif what in ("engagements", "torque-spectrum"):
            described = bench_for(recording, given, gate)
            mapped = MappedRecording(
                recording, described, shared.pairs("--map", columns), shared.pairs("--unit", units)
            )
            sheets = (
                exports.engagement_sheets(recording, mapped, described, names)
                if what == "engagements"
                else [
                    exports.torque_sheet(
                        recording if recording.kind == "run" else mapped, described
                    )
                ]
            )
        else:
            sheets = exports.counted_sheets(what, recording, names, gate, given)
        WRITERS[out.suffix.lower()](sheets, new_file, recording.simulated)
    for note in recording.notes:
        terminal.say(f"{path}: {note}")
    if as_json:
        keys = {"simulated": recording.simulated, "warnings": recording.notes}
        terminal.show_json({"files": [str(each) for each in written]} | keys)
    terminal.say(
        f"Wrote {', '.join(map(str, written))}" + ", of SIMULATED data" * recording.simulated
    )


def _signals(
    recording: "Recording", names: list[str], start: float, end: float | None, progress: "Progress"
) -> "list[Sheet]":
    from bench_config import InputError
    from daq.export.sheets import signal_sheets
    from daq.readers.cache import seekable
    from daq.storage.run import Run

    if isinstance(recording, Run) and (
        thinned := set(recording.thinned) & set(names or recording.channels)
    ):
        kept = ", ".join(f"{a:g} to {b:g}" for a, b in recording.snapshots_s[:5])
        words = f"{', '.join(sorted(thinned))} has samples only in snapshots, such as {kept} s"
        if end is None:
            raise InputError(f"{recording.name}: {words}; give --start and --end")
        recording.notes.append(words)
    return signal_sheets(
        seekable(recording, progress), names or list(recording.channels), start, end
    )
