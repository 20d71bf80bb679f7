"""The access tokens and the list of running recordings, in a folder private to the user."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from bench_config.common.encoding import read_text
from bench_config.common.errors import InputError
from bench_config.common.file_retry import retried

FOLDER_VARIABLE = "GEARBENCH_STATE"
_VIEWER_FILE, _MIN_CHARACTERS = "viewer.token", 16


@dataclass(frozen=True)
class RunningRecording:
    """The service of a recording. `run` and `token` are empty if they are not known."""

    url: str
    run: str
    token: str


def state_folder() -> Path:
    """Return the folder. On Windows it is private because it is in the user's profile."""
    return Path(os.environ.get(FOLDER_VARIABLE) or user_state_path("gearbench", False)) / "live"


def private_folder() -> Path:
    """Return the state folder, after creating it with access for this user only."""
    folder = state_folder()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)
    return folder


def new_token() -> str:
    """Return a random token that cannot be guessed."""
    return secrets.token_hex(24)


def read_token(path: Path) -> str:
    """Read a token from a file."""
    token = read_text(path, 1000).strip()
    if len(token) < _MIN_CHARACTERS or not (token.isascii() and token.isalnum()):
        raise InputError(f"{path}: contains no token; copy it again, or delete it to get a new one")
    return token


def viewer_token() -> tuple[str, Path]:
    """Return the viewer token and its file. It is reused, so Prometheus is set up only once."""
    path = private_folder() / _VIEWER_FILE
    if not path.exists():
        _write(path, new_token())
    return read_token(path), path


@contextmanager
def registered(name: str, running: RunningRecording) -> Iterator[Path]:
    """List a recording while it runs, and yield the path of its token file."""
    token_file = private_folder() / f"{name}.token"
    entry = token_file.with_suffix(".json")
    with FileLock(token_file.with_suffix(".lock"), timeout=2), ExitStack() as stack:
        details = json.dumps({"url": running.url, "run": running.run})
        for path, text in ((token_file, running.token), (entry, details)):
            stack.callback(_remove, path)
            _write(path, text)
        yield token_file


def running() -> list[RunningRecording]:
    """Return the recordings whose process is alive."""
    found = []
    for entry in sorted(state_folder().glob("*.json")):
        with suppress(OSError, ValueError, KeyError):
            if _is_locked(entry.with_suffix(".lock")):
                details = json.loads(entry.read_bytes())
                token = read_token(entry.with_suffix(".token"))
                found.append(RunningRecording(details["url"], details["run"], token))
    return found


def _is_locked(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


def _write(path: Path, text: str) -> None:
    retried(lambda: path.touch(0o600))
    retried(lambda: path.write_text(text, encoding="utf-8"))


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
