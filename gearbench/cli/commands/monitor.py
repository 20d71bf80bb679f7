"""gearbench monitor"""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import DateOrder, DecimalMark, FilePart, SampleRate


def monitor(
    source: Annotated[
        str, typer.Argument(metavar="[URL|RUN|FILE]", help="Default: the test running on this PC.")
    ] = "",
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The token for a test on another PC.")
    ] = None,
    rate: SampleRate = None,
    decimal: DecimalMark = None,
    dates: DateOrder = None,
    part: FilePart = None,
) -> None:
    """Open the dashboard for a live test or a stored run."""
    from bench_config import InputError
    from daq import open_recording
    from daq.readers.cache import seekable
    from gearbench.dashboard.discovery import RecordingFinder, service_url
    from gearbench.dashboard.display import check_display
    from gearbench.presentation.common import terminal
    from gearbench.service import tokens

    is_url = re.match(r"\w\w+://|[\w.-]{2,}:\d+/?$", source) and not Path(source).exists()
    recording = None
    if source and not is_url:
        recording = open_recording(source, rate_hz=rate, decimal=decimal, dates=dates, part=part)
        if any(math.isnan(channel.rate_hz) for channel in recording.channels.values()):
            recording = open_recording(source, rate_hz=1.0, decimal=decimal, dates=dates, part=part)
            recording.notes.append("no time column: one sample is shown per second; give --rate")
    if token_file and not is_url:
        raise InputError("--token-file can only be used with the URL of a test")
    token = tokens.read_token(token_file) if token_file else ""
    finder = RecordingFinder(service_url(source) if is_url else "", token)
    if not source and len(running := tokens.running()) > 1:
        choices = "".join(f"\n  {each.url}  {each.run}" for each in running)
        raise InputError(f"several tests are being recorded; give the URL of one:{choices}")
    check_display()
    with terminal.progress() as progress:
        run = seekable(recording, progress) if recording else None

    from gearbench.dashboard.application import show
    from gearbench.dashboard.live_window import LiveWindow
    from gearbench.dashboard.run_window import RunWindow

    show(lambda: RunWindow(run) if run else LiveWindow(finder))
