"""Starting a recorder in a process that keeps running when its parent ends."""

import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Literal

from gearbench.service import tokens

SourceKind = Literal["instruments", "simulate", "simulate-devices"]
PYTHON = (sys.executable, "-P", "-X", "utf8")  # -P: a user's analysis.py must not hide ours
_LOGS_KEPT = 20


@dataclass(frozen=True)
class RecorderArguments:
    """The options for `gearbench record`."""

    bench_file: Path
    run: Path
    specimen: str
    source: SourceKind = "instruments"
    resume: bool = False
    seed: int = 0
    override: bool = False

    def arguments(self) -> list[str]:
        """Return the command-line arguments."""
        arguments = ["record", str(self.bench_file.resolve()), f"--out={self.run.resolve()}"]
        arguments += [f"--specimen={self.specimen}", f"--seed={self.seed}"]
        arguments += [] if self.source == "instruments" else [f"--{self.source}"]
        return arguments + ["--resume"] * self.resume + ["--override"] * self.override


class RecorderProcess:
    """A recorder without a console. Its messages go to the file `log`."""

    def __init__(self, options: RecorderArguments) -> None:
        self.run, folder = str(options.run.resolve()), tokens.private_folder()
        if not tokens.running():
            for old in sorted(folder.glob("record-*.log"))[:-_LOGS_KEPT]:
                with suppress(OSError):  # on Windows, while an editor or a scanner has it open
                    old.unlink()
        self.log = folder / f"record-{datetime.now():%Y%m%d-%H%M%S-%f}.log"
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*PYTHON, "-m", "gearbench", *options.arguments()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                creationflags=flags,
                start_new_session=True,
            )

    def stop(self) -> None:
        """Stop the recorder and wait for it. This uses HTTP, as Windows has no suitable signal."""
        while self.process.poll() is None:
            for each in tokens.running():
                if each.run == self.run:
                    _post_stop(each)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0.3)

    def log_tail(self) -> str:
        """Return the last lines of the log."""
        lines = self.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return "\n".join(lines[-12:]) or f"The recorder exited with code {self.process.returncode}."


def _post_stop(recording: tokens.RunningRecording) -> None:
    connection = HTTPConnection(recording.url.removeprefix("http://"), timeout=5)
    with closing(connection), suppress(OSError, HTTPException):
        headers = {"Authorization": f"Bearer {recording.token}"}
        connection.request("POST", "/api/v1/stop", headers=headers)
        connection.getresponse().read()
