"""Starting a recorder that does not depend on whoever started it."""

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
PYTHON = (sys.executable, "-P", "-X", "utf8")  # -P: a user's analysis.py does not replace ours
_LOGS_KEPT = 20


@dataclass(frozen=True)
class RecorderArguments:
    """What `gearbench record` is to do."""

    bench_file: Path
    run: Path
    specimen: str
    source: SourceKind = "instruments"
    resume: bool = False
    seed: int = 0
    override: bool = False

    def arguments(self) -> list[str]:
        """Its command line."""
        words = ["record", str(self.bench_file.resolve()), f"--out={self.run.resolve()}"]
        words += [f"--specimen={self.specimen}", f"--seed={self.seed}"]
        words += [] if self.source == "instruments" else [f"--{self.source}"]
        return words + ["--resume"] * self.resume + ["--override"] * self.override


class RecorderProcess:
    """A recorder without a console. What it says goes to `log`."""

    def __init__(self, order: RecorderArguments) -> None:
        self.run, folder = str(order.run.resolve()), tokens.private_folder()
        for old in sorted(folder.glob("record-*.log"))[:-_LOGS_KEPT]:
            if not tokens.running():
                with suppress(OSError):  # on Windows, while an editor or a scanner has it open
                    old.unlink()
        self.log = folder / f"record-{datetime.now():%Y%m%d-%H%M%S-%f}.log"
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*PYTHON, "-m", "gearbench", *order.arguments()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                creationflags=flags,
                start_new_session=True,
            )

    def stop(self) -> None:
        """Ask it to close its run, and wait for that. Windows has no signal for this."""
        while self.process.poll() is None:
            for each in tokens.running():
                if each.run == self.run:
                    _post_stop(each)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0.3)

    def last_words(self) -> str:
        """The end of its log."""
        lines = self.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return "\n".join(lines[-12:]) or f"It ended with exit code {self.process.returncode}."


def _post_stop(recording: tokens.Running) -> None:
    connection = HTTPConnection(recording.url.removeprefix("http://"), timeout=5)
    with closing(connection), suppress(OSError, HTTPException):
        connection.request(
            "POST", "/api/v1/stop", headers={"Authorization": f"Bearer {recording.token}"}
        )
        connection.getresponse().read()
