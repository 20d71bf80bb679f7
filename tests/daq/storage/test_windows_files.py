"""Runs on a disk that behaves as Windows is documented to. No Windows has run them."""

import errno
import io
import os
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import h5py
import pytest

from bench_config import InputError
from daq.errors import DeviceError
from daq.storage import durable, lock
from daq.storage.recovery import recover
from daq.storage.run import Run
from daq.storage.run_writer import RunWriter
from daq.storage.segment_reader import SegmentReader
from gearbench.presentation.common.output_files import new_files, replace_file
from tests.helpers.crashes import DONE, HEADER, block, finished_run, intact_until_s


@pytest.fixture
def held(monkeypatch, tmp_path):
    """`refusals(name, kind)` says how many times in a row another program is in the way."""
    state, tries = SimpleNamespace(refusals=lambda name, kind: 0, waited_s=0.0), Counter()

    def patch(owner, function, kind):
        real = getattr(owner, function)

        def call(*arguments, **options):
            paths = [Path(a) for a in arguments if isinstance(a, Path) and tmp_path in a.parents]
            key = (*paths, function)
            if tries[key] < max((state.refusals(path.name, kind) for path in paths), default=0):
                tries[key] += 1
                raise PermissionError(errno.EACCES, "The file is used by another process")
            tries[key] = 0
            return real(*arguments, **options)

        monkeypatch.setattr(owner, function, call)

    def sleep(seconds):
        state.waited_s += seconds

    for owner, function in ((os, "replace"), (os, "rename")):
        patch(owner, function, "rename")
    for owner, function in ((os, "open"), (io, "open"), (h5py, "File")):
        patch(owner, function, "open")
    monkeypatch.setattr(time, "sleep", sleep)
    return state


def indexed_s(folder):
    with h5py.File(str(folder / "run.h5")) as file:
        return len(file["channels/a"]) / 50_000


@pytest.mark.parametrize("held_kind", ["rename", "open"])
def test_a_scanner_that_holds_each_file_for_a_moment_does_no_harm(held, tmp_path, held_kind):
    held.refusals = lambda name, kind: (
        3 * (kind == held_kind and name.startswith(("segment", "run.draft")))
    )
    finished_run(tmp_path, 25)
    held.refusals = lambda name, kind: 0
    run = Run(tmp_path)
    assert (run.stop, run.notes, run.segment_count) == (DONE, [], 3)
    assert (intact_until_s(tmp_path), indexed_s(tmp_path), held.waited_s > 0) == (2.5, 2.5, True)


def test_a_file_that_stays_held_ends_the_run_after_ten_seconds(held, tmp_path):
    held.refusals = lambda name, kind: 10**6 * (name == "segment_000002.h5")
    with pytest.raises(DeviceError, match=r"used by another process.*the first 1 s were on the"):
        finished_run(tmp_path, 25)
    assert held.waited_s == pytest.approx(10, abs=0.3)


def test_a_viewer_of_the_index_hardly_delays_the_writer_and_is_noted(held, tmp_path):
    writer = RunWriter(tmp_path, HEADER)
    held.refusals = lambda name, kind: 10**6 * (name == "run.h5")
    writer.append(block(0))
    writer.close(DONE)
    assert held.waited_s < 1
    assert "run.h5 lacks the newest samples" in Run(tmp_path).notes[0]
    with pytest.raises(DeviceError, match="Close every program that has a file of the run open"):
        recover(tmp_path, lambda *_: None)
    held.refusals = lambda name, kind: 0
    recover(tmp_path, lambda *_: None)
    assert (Run(tmp_path).notes, indexed_s(tmp_path)) == ([], 0.1)


def test_a_segment_that_is_held_is_not_taken_for_damaged(held, tmp_path):
    finished_run(tmp_path, 25)
    held.refusals = lambda name, kind: 3 * (name == "segment_000002.h5")
    assert (Run(tmp_path).notes, Run(tmp_path).gaps) == ([], [])
    held.refusals = lambda name, kind: 10**6 * ((name, kind) == ("segment_000002.h5", "open"))
    with pytest.raises(InputError, match=r"^\S+segment_000002.h5: may not be read; close the"):
        recover(tmp_path, lambda *_: None)
    assert not list(tmp_path.glob("*.damaged*"))


def test_reports_and_exports_wait_for_a_scanner(held, tmp_path):
    held.refusals = lambda name, kind: 3 * (kind == "rename")
    replace_file(tmp_path / "report.html", b"report")
    with new_files(tmp_path / "run.csv") as (draft, _):
        draft("").write_bytes(b"table")
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == {"report.html": b"report", "run.csv": b"table"}


def test_syncing_a_file_keeps_a_last_byte_of_0x1a(tmp_path, monkeypatch):
    """The C runtime of Windows cuts it off a file that is opened for update in text mode."""
    path, real = tmp_path / "segment", os.open

    def in_text_mode(name, flags, *more):
        text = flags & os.O_RDWR and not flags & getattr(os, "O_BINARY", 0)
        if text and (content := Path(name).read_bytes()).endswith(b"\x1a"):
            os.truncate(name, len(content) - 1)
        return real(name, flags, *more)

    path.write_bytes(b"checksum\x1a")
    monkeypatch.setattr(os, "open", in_text_mode)
    durable.sync_file(path)
    assert path.read_bytes() == b"checksum\x1a"


def test_no_reader_can_lock_the_segment_that_is_being_written(tmp_path, monkeypatch):
    """HDF5 locks bytes 0 to 2^64 of what it reads, and fails if one of them is locked."""
    locked = {}

    def locking(handle, mode, count):
        (path,) = (p for p in tmp_path.iterdir() if os.path.samestat(p.stat(), os.fstat(handle)))
        place = (path.name, os.lseek(handle, 0, os.SEEK_CUR))
        locked.update({place: count}) if mode == "lock at once" else locked.pop(place)

    runtime = SimpleNamespace(locking=locking, LK_NBLCK="lock at once", LK_UNLCK="unlock")
    monkeypatch.setitem(sys.modules, "msvcrt", runtime)
    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    writer, seen = RunWriter(tmp_path, HEADER, segment_s=1.0), []
    for number in range(20):
        writer.append(block(number))
        seen += [place for place in locked if place not in seen]
        assert len(locked) == 1
    writer.close(DONE)
    assert ([name for name, _ in seen], locked) == (["segment_000001.h5", "segment_000002.h5"], {})
    assert all(offset > 2**40 for _, offset in seen)  # a locked byte cannot be read or written


def test_neither_our_writer_nor_our_reader_takes_a_lock_of_hdf5(tmp_path, monkeypatch):
    real, lockings = h5py.File, []

    def opening(source, *arguments, **options):
        if isinstance(source, Path):  # HDF5 cannot lock a Python file
            lockings.append(options.get("locking"))
        return real(source, *arguments, **options)

    monkeypatch.setattr(h5py, "File", opening)
    writer = RunWriter(tmp_path, HEADER)
    with closing(SegmentReader(tmp_path / "segment_000001.h5")):
        writer.append(block(0))
        writer.close(DONE)
    assert (Run(tmp_path).stop, set(lockings)) == (DONE, {False})
