"""Writing output files without overwriting the user's files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

from bench_config.common.errors import InputError
from bench_config.common.file_retry import retried

MARK = "made by gearbench"
_HEAD_AND_TAIL_BYTES = 4096
_RETRY_S = 2.0
_EXISTS = "already exists, and is never overwritten"


def free_name(path: Path) -> Path:
    """The path itself, or the first of name-2, name-3, ... that does not exist."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return path if not path.exists() else next(each for each in numbered if not each.exists())


def write_new(path: Path, text: str) -> None:
    """Create a text file that must not exist yet."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except (FileExistsError, NotADirectoryError, PermissionError, IsADirectoryError) as error:
        cause = _EXISTS if path.exists() else error.strerror
        raise InputError(f"{path}: {cause}; choose another name") from None


def check_replaceable(path: Path, suffixes: tuple[str, ...]) -> None:
    """Check an output path early. Only a report or plot made by gearbench may be replaced."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{path}: {folder} is a file, not a folder")
    if path.exists() and not (path.is_file() and _has_mark(path)):
        raise InputError(f"{path}: exists and was not {MARK}, so it is kept; choose another name")


def replace_file(path: Path, content: bytes) -> None:
    """Write a file completely, or leave the old file unchanged."""
    draft = free_name(path.with_name(path.name + ".draft"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        retried(lambda: draft.replace(path), _RETRY_S)
    except PermissionError:
        raise InputError(f"{path}: cannot be written; is it open, or its folder locked?") from None
    finally:
        _discard(draft)


def _has_mark(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_AND_TAIL_BYTES)
        file.seek(max(path.stat().st_size - _HEAD_AND_TAIL_BYTES, 0))
        return MARK.encode() in head + file.read()


@contextmanager
def new_files(path: Path) -> Iterator[tuple[Callable[[str], Path], list[Path]]]:
    """Yield a function that creates a draft file, and the list of the final names.

    The function takes a label that is appended to the name, or "" for `path` itself. The drafts
    are renamed only when all of them are complete.
    """
    drafts: dict[Path, Path] = {}
    names: list[Path] = []

    def refuse_existing(name: Path) -> None:
        if name.exists():
            raise InputError(f"{name}: {_EXISTS}; choose another name")

    def draft(label: str) -> Path:
        refuse_existing(name := path.with_stem(f"{path.stem}-{label}") if label else path)
        write_new(unfinished := free_name(name.with_name(f"{name.name}.draft")), "")
        drafts[name] = unfinished
        names.append(name)
        return unfinished

    refuse_existing(path)
    try:
        yield draft, names
        for name, unfinished in drafts.items():
            retried(partial(unfinished.rename, name))
    finally:
        for unfinished in drafts.values():
            _discard(unfinished)


def _discard(draft: Path) -> None:
    """Delete a draft. A failure is ignored, so that it does not hide the original error."""
    with suppress(OSError):
        retried(lambda: draft.unlink(missing_ok=True), _RETRY_S)
