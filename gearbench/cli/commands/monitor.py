"""gearbench monitor"""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import DateOrder, DecimalMark, FilePart, SampleRate


def monitor(
    what: Annotated[
        str,
        typer.Argument(
            metavar="[URL|RUN|FILE]", help="Without it, the test that is recorded here."
        ),
    ] = "",
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a test on another computer.")
    ] = None,
    rate: SampleRate = None,
    decimal: DecimalMark = None,
    dates: DateOrder = None,
    part: FilePart = None,
) -> None:
    """Open the dashboard: watch, start and stop a test, or browse a run."""
    from bench_config import InputError
    from daq import open_recording
    from daq.readers.cache import seekable
    from gearbench.dashboard.discovery import RecordingFinder, service_url
    from gearbench.dashboard.display import check_display
    from gearbench.presentation.common import terminal
    from gearbench.service import tokens

    is_url = re.match(r"\w\w+://|[\w.-]{2,}:\d+/?$", what) and not Path(what).exists()
    stored = None
    if what and not is_url:
        stored = open_recording(what, rate_hz=rate, decimal=decimal, dates=dates, part=part)
        if any(math.isnan(channel.rate_hz) for channel in stored.channels.values()):
            stored = open_recording(what, rate_hz=1.0, decimal=decimal, dates=dates, part=part)
            stored.notes.append("it has no times, so a second stands for a sample; give --rate")
    if token_file and not is_url:
        raise InputError("--token-file goes with the address of a test")
    token = tokens.read_token(token_file) if token_file else ""
    finder = RecordingFinder(service_url(what) if is_url else "", token)
    if not what and len(running := tokens.running()) > 1:
        choices = "".join(f"\n  {each.url}  {each.run}" for each in running)
        raise InputError(f"several tests are being recorded; give the address of one:{choices}")
    check_display()
    with terminal.progress() as progress:
        run = seekable(stored, progress) if stored else None

    from gearbench.dashboard.application import show
    from gearbench.dashboard.live_window import LiveWindow
    from gearbench.dashboard.run_window import RunWindow

    show(lambda: RunWindow(run) if run else LiveWindow(finder))
