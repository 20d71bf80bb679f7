"""The tokens and the list of running recordings, in a folder that only this account can read."""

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
_VIEWER_FILE, _LEAST_CHARACTERS = "viewer.token", 16


@dataclass(frozen=True)
class Running:
    """A recording of this account."""

    url: str
    run: str
    token: str


def state_folder() -> Path:
    """On Windows it is private because it lies in the account's profile."""
    return Path(os.environ.get(FOLDER_VARIABLE) or user_state_path("gearbench", False)) / "live"


def private_folder() -> Path:
    """That folder, made if need be."""
    folder = state_folder()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)
    return folder


def new_token() -> str:
    """One that cannot be guessed."""
    return secrets.token_hex(24)


def read_token(path: Path) -> str:
    """The token in a file."""
    token = read_text(path, 1000).strip()
    if len(token) < _LEAST_CHARACTERS or not (token.isascii() and token.isalnum()):
        raise InputError(f"{path}: holds no token; copy it again, or delete it for a new one")
    return token


def viewer_token() -> tuple[str, Path]:
    """It outlasts a recording, so that Prometheus is set up only once."""
    path = private_folder() / _VIEWER_FILE
    if not path.exists():
        _write(path, new_token())
    return read_token(path), path


@contextmanager
def listed(name: str, running: Running) -> Iterator[Path]:
    """Put a recording on the list while it runs; gives the file of its token."""
    token_file = private_folder() / f"{name}.token"
    entry = token_file.with_suffix(".json")
    with FileLock(token_file.with_suffix(".lock"), timeout=2), ExitStack() as stack:
        described = json.dumps({"url": running.url, "run": running.run})
        for path, text in ((token_file, running.token), (entry, described)):
            stack.callback(_remove, path)
            _write(path, text)
        yield token_file


def running() -> list[Running]:
    """The recordings whose process is alive."""
    found = []
    for entry in sorted(state_folder().glob("*.json")):
        with suppress(OSError, ValueError, KeyError):
            if _is_held(entry.with_suffix(".lock")):
                described = json.loads(entry.read_bytes())
                token = read_token(entry.with_suffix(".token"))
                found.append(Running(described["url"], described["run"], token))
    return found


def _is_held(lock: Path) -> bool:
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
