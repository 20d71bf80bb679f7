"""The user's own program, which is run on each alarm."""

import re
import shutil
import subprocess
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench

_PATIENCE_S = 30


class AlarmCommand:
    """Runs beside the recording, never through a shell. It must be closed."""

    def __init__(self, bench: Bench, run: Path) -> None:
        self._words, self._run = list(bench.limits.command), run
        self._failures: deque[str] = deque()
        self._threads = ThreadPoolExecutor(4)
        if not self._words:
            return
        place = f"{bench.origin}: limits.command"
        if not (program := shutil.which(self._words[0])):
            raise InputError(f'{place}: there is no program "{self._words[0]}"; give its path')
        if Path(program).suffix.lower() in (".bat", ".cmd"):
            raise InputError(f"{place}: Windows runs a batch file in a shell; name a program")
        self._program = program

    def start(self, level: str, message: str) -> None:
        """Run it, without waiting."""
        if self._words:
            known = {"level": level, "message": message, "run": str(self._run)}
            words = [
                re.sub(r"\{(level|message|run)\}", lambda key: known[key[1]], word)
                for word in self._words[1:]
            ]
            self._threads.submit(self._call, [self._program, *words])

    def failures(self) -> list[str]:
        """What has gone wrong since the last call."""
        return [self._failures.popleft() for _ in range(len(self._failures))]

    def close(self) -> None:
        """Wait for the commands that still run."""
        self._threads.shutdown()

    def _call(self, words: list[str]) -> None:
        nowhere = subprocess.DEVNULL
        try:
            done = subprocess.run(
                words, stdin=nowhere, stdout=nowhere, timeout=_PATIENCE_S, check=False
            )
            fault = f"ended with exit code {done.returncode}" if done.returncode else ""
        except subprocess.TimeoutExpired:
            fault = f"was ended after {_PATIENCE_S} s"
        except (OSError, ValueError) as error:
            fault = f"could not be run ({error})"
        if fault:
            self._failures.append(f"the alarm command {fault}")
