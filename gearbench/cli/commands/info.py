"""gearbench info"""

from gearbench.cli import options


def info(
    path: options.RunOrFile,
    as_json: options.AsJson = False,
    details: options.Details = False,
    rate: options.SampleRate = None,
    decimal: options.DecimalMark = None,
    dates: options.DateOrder = None,
    part: options.FilePart = None,
) -> None:
    """Describe a run, or another program's file."""
    from daq import open_recording
    from daq.storage.run import Run
    from gearbench.presentation.common import terminal
    from gearbench.presentation.recordings import run as of_run

    recording = open_recording(path, rate_hz=rate, decimal=decimal, dates=dates, part=part)
    if isinstance(recording, Run):
        if as_json:
            terminal.show_json(of_run.as_json(recording))
        else:
            terminal.show_answer(*of_run.summary(recording), with_details=details)
        return
    from analysis.run.file_summary import describe
    from gearbench.presentation.recordings import file as of_file

    with terminal.progress() as progress:
        found = describe(recording, progress)
    if as_json:
        terminal.show_json(of_file.as_json(found))
    else:
        terminal.show_answer(*of_file.summary(found), with_details=details)
