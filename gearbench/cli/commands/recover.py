"""gearbench recover"""

from gearbench.cli.commands.info import info
from gearbench.cli.options import AsJson, Details, RunPath


def recover(run: RunPath, as_json: AsJson = False, details: Details = False) -> None:
    """Check a run, and repair it after a crash or damage."""
    from daq.readers.open import open_run
    from daq.storage import recovery
    from gearbench.presentation.common import terminal

    with terminal.progress() as progress:
        done = recovery.recover(open_run(run).folder, progress)
    for line in done or ["nothing needed repair"]:
        terminal.say(f"{run}: {line}.")
    info(run, as_json, details)
