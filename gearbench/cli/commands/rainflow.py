"""gearbench rainflow"""

from typing import Annotated, Literal

import typer

from gearbench.cli import options


def rainflow(
    path: options.RunOrFile,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The channel to count, if there are several.")
    ] = None,
    gate: Annotated[
        float,
        typer.Option(metavar="G", help="Count only ranges above this, in the channel's unit."),
    ] = 0.0,
    residue: Annotated[
        Literal["half", "repeated"], typer.Option(help="How unclosed cycles are counted.")
    ] = "half",
    rate: options.SampleRate = None,
    decimal: options.DecimalMark = None,
    dates: options.DateOrder = None,
    part: options.FilePart = None,
    details: options.Details = False,
    as_json: options.AsJson = False,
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
        terminal.show_answer(*view.summary(counted), with_details=details)
