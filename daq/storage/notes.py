"""Notes that people add to a run: comments, inspection results and the outcome.

Each note is a separate file beside the segments, so it can be added during the recording.
"""

import secrets
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from bench_config.common.encoding import read_text
from bench_config.common.errors import InputError
from daq.storage.durable import write_atomically

Outcome = Literal["root-failure", "pitting", "run-out", "aborted"]
DamageKind = Literal[
    "none", "crack", "fracture", "pitting", "micropitting", "spalling", "scuffing", "wear"
]
MAX_PHOTO_BYTES, MAX_TEXT_CHARACTERS = 20_000_000, 10_000
_FOLDER = "notes"
_PHOTO_KINDS = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}


class Note(BaseModel):
    """`recorded_s` is the duration of the run at the time of the note."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format_version: Literal[1] = 1
    written_utc: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    recorded_s: float
    text: str = ""
    outcome: Outcome | None = None
    damage: DamageKind | None = None
    gear: Literal["pinion", "wheel"] | None = None
    tooth: int | None = None
    pitted_area_percent: float | None = None
    photo: str | None = Field(None, pattern=r"^[\w-]+\.(png|jpeg)$")


def add_note(run_folder: Path, note: Note, photo: Path | None) -> Note:
    """Store a note with a copy of its photo, and return it as stored."""
    picture, kind = _read_photo(photo) if photo else (b"", "")
    folder = run_folder / _FOLDER
    folder.mkdir(exist_ok=True)
    stem = f"{note.written_utc:%Y%m%dT%H%M%S-%f}-{secrets.token_hex(3)}"
    if picture:
        write_atomically(folder / f"{stem}.{kind}", picture)
        note = note.model_copy(update={"photo": f"{stem}.{kind}"})
    write_atomically(folder / f"{stem}.json", note.model_dump_json(indent=2).encode())
    return note


def read_notes(run_folder: Path) -> tuple[list[Note], list[str]]:
    """The notes in order, and a warning for each note that cannot be read."""
    notes, warnings = [], []
    for path in sorted((run_folder / _FOLDER).glob("*.json")):
        try:
            notes.append(Note.model_validate_json(read_text(path, 10 * MAX_TEXT_CHARACTERS)))
        except (ValidationError, InputError):
            warnings.append(f"the note {path.name} cannot be read")
    return notes, warnings


def outcome_of(notes: list[Note]) -> Outcome | None:
    """The newest outcome; a later note corrects an earlier one."""
    return next((note.outcome for note in reversed(notes) if note.outcome), None)


def photo_path(run_folder: Path, note: Note) -> Path | None:
    """The path of a note's photo, or None if there is no such file."""
    path = run_folder / _FOLDER / (note.photo or "")
    return path if path.is_file() else None


def _read_photo(path: Path) -> tuple[bytes, str]:
    try:
        with path.open("rb") as file:
            picture = file.read(MAX_PHOTO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(picture) > MAX_PHOTO_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_PHOTO_BYTES // 10**6} MB")
    kind = next((kind for mark, kind in _PHOTO_KINDS.items() if picture.startswith(mark)), None)
    if kind is None:
        raise InputError(f"{path}: is neither a PNG nor a JPEG; save it as one")
    return picture, kind
