"""gearbench recover"""

from gearbench.cli.commands.info import info
from gearbench.cli.options import AsJson, RunPath


def recover(run: RunPath, as_json: AsJson = False) -> None:
    """Check a run, and make a crashed or damaged one clean."""
    from daq.readers.open import open_run
    from daq.storage import recovery
    from gearbench.presentation.common import terminal

    with terminal.progress() as progress:
        done = recovery.recover(open_run(run).folder, progress)
    for line in done or ["all is intact"]:
        terminal.say(f"{run}: {line}.")
    info(run, as_json)
