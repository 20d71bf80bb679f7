"""gearbench rainflow"""

from typing import Annotated, Literal

import typer

from gearbench.cli.options import AsJson, DateOrder, DecimalMark, FilePart, RunOrFile, SampleRate


def rainflow(
    path: RunOrFile,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed where there is a choice.")
    ] = None,
    gate: Annotated[
        float,
        typer.Option(metavar="G", help="Count only ranges above this, in the channel's unit."),
    ] = 0.0,
    residue: Annotated[
        Literal["half", "repeated"], typer.Option(help="How the cycles left open count.")
    ] = "half",
    rate: SampleRate = None,
    decimal: DecimalMark = None,
    dates: DateOrder = None,
    part: FilePart = None,
    as_json: AsJson = False,
) -> None:
    """Count the cycles of one channel by ASTM E1049."""
    from analysis.run.channel_count import count_channel
    from daq import open_recording
    from gearbench.presentation.common import terminal
    from gearbench.presentation.recordings import cycles as view

    recording = open_recording(path, rate_hz=rate, decimal=decimal, dates=dates, part=part)
    with terminal.progress() as progress:
        counted = count_channel(recording, channel, gate, residue, progress)
    for note in counted.notes:
        terminal.say(f"{path}: {note}")
    if as_json:
        terminal.show_json(view.as_json(counted))
    else:
        terminal.show(view.summary(counted))
