"""The user's own program, which is run on each alarm."""

import re
import shutil
import subprocess
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench

_TIMEOUT_S = 30


class AlarmCommand:
    """Runs the program in the background, never through a shell. Call `close` at the end."""

    def __init__(self, bench: Bench, run: Path) -> None:
        self._arguments, self._run = list(bench.limits.command), run
        self._failures: deque[str] = deque()
        self._threads = ThreadPoolExecutor(4)
        if not self._arguments:
            return
        place = f"{bench.origin}: limits.command"
        if not (program := shutil.which(self._arguments[0])):
            raise InputError(f'{place}: there is no program "{self._arguments[0]}"; give its path')
        if Path(program).suffix.lower() in (".bat", ".cmd"):
            raise InputError(f"{place}: Windows runs a batch file in a shell; name a program")
        self._program = program

    def start(self, level: str, message: str) -> None:
        """Start the program without waiting for it."""
        if self._arguments:
            values = {"level": level, "message": message, "run": str(self._run)}
            arguments = [
                re.sub(r"\{(level|message|run)\}", lambda key: values[key[1]], argument)
                for argument in self._arguments[1:]
            ]
            self._threads.submit(self._call, [self._program, *arguments])

    def failures(self) -> list[str]:
        """The error messages since the last call."""
        return [self._failures.popleft() for _ in range(len(self._failures))]

    def close(self) -> None:
        """Wait for the commands that still run."""
        self._threads.shutdown()

    def _call(self, arguments: list[str]) -> None:
        devnull = subprocess.DEVNULL
        try:
            done = subprocess.run(
                arguments, stdin=devnull, stdout=devnull, timeout=_TIMEOUT_S, check=False
            )
            problem = f"ended with exit code {done.returncode}" if done.returncode else ""
        except subprocess.TimeoutExpired:
            problem = f"was ended after {_TIMEOUT_S} s"
        except (OSError, ValueError) as error:
            problem = f"could not be run ({error})"
        if problem:
            self._failures.append(f"the alarm command {problem}")
