"""The writer's thread, with a disk that moves only when the test lets it, and a set clock."""

import threading
from types import SimpleNamespace

import pytest

from daq.errors import DeviceError
from daq.interfaces import Response, Stop
from daq.storage import background
from daq.storage.background import BackgroundWriter

DONE = Stop("duration", "done")


class Disk:
    """Stands in for the RunWriter. Its blocks are numbers, or errors that it raises."""

    def __init__(self):
        self.log, self.warned, self.shortage, self.now_s = [], [], None, 64.0
        self.allowed, self.begun = threading.Semaphore(0), threading.Semaphore(0)

    def append(self, block):
        self.thread = threading.current_thread()
        self.begun.release()
        assert self.allowed.acquire(timeout=60)
        if isinstance(block, Exception):
            raise block
        self.log.append(block)

    def store(self, observer, response):
        self.log.append((observer, response))

    def add_warning(self, text):
        self.log.append(text)

    def space_shortage(self):
        return self.shortage

    def close(self, stop):
        self.log.append(stop)

    def wait_for_blocks(self, count):
        for _ in range(count):
            assert self.begun.acquire(timeout=60)


@pytest.fixture
def disk(monkeypatch):
    made = Disk()
    monkeypatch.setattr(background, "time", SimpleNamespace(monotonic=lambda: made.now_s))
    return made


@pytest.fixture
def writer(disk):
    made = BackgroundWriter(disk, disk.warned.append)
    yield made
    if not any(isinstance(entry, Stop) for entry in disk.log):
        disk.allowed.release(99)
        made.close(DONE)


def test_nothing_waits_for_the_disk_and_all_is_written_in_order_before_the_end(writer, disk):
    kept = [Response({"events": []}), Response(checkpoint=b"state"), Response(keep_s=((1, 2),))]
    writer.append(1)
    for response in (*kept, Response(stop=DONE)):
        writer.store("observer", response)
    writer.add_warning("noisy")
    writer.append(2)
    disk.wait_for_blocks(1)
    assert (disk.log, disk.thread.daemon) == ([], True)  # a hung disk keeps no process alive
    disk.allowed.release(2)
    writer.close(DONE)
    assert disk.log == [1, *[("observer", response) for response in kept], "noisy", 2, DONE]
    assert (disk.warned, disk.thread.is_alive()) == ([], False)


def test_a_full_disk_is_known_once_a_block_has_been_written(writer, disk):
    writer.append(1)
    writer.append(2)
    disk.shortage = "no room"
    assert writer.space_shortage() is None
    disk.allowed.release()
    disk.wait_for_blocks(2)
    assert writer.space_shortage() == "no room"


def test_a_backlog_of_over_a_second_is_reported_and_stored_once(writer, disk):
    warned = []
    for disk.now_s in (64.0, 64.5, 65.0, 65.01, 66.0):
        writer.append(disk.now_s)
        warned.append(len(disk.warned))
    disk.allowed.release(5)
    writer.close(DONE)
    assert warned == [0, 0, 0, 1, 1]
    assert disk.log == [64.0, 64.5, 65.0, 65.01, *disk.warned, 66.0, DONE]


@pytest.mark.parametrize(("backlog_s", "warnings"), [(0.25, 2), (0.26, 1)])
def test_a_backlog_is_reported_again_only_after_the_disk_has_nearly_caught_up(
    writer, disk, backlog_s, warnings
):
    writer.append(1)
    disk.now_s += 2
    writer.append(2)
    disk.allowed.release()
    disk.wait_for_blocks(2)
    for later_s in (backlog_s, 0.5, 2):
        disk.now_s += later_s
        writer.append(3)
    assert len(disk.warned) == warnings


def test_a_backlog_of_over_half_a_minute_is_a_failure_and_loses_nothing(writer, disk):
    writer.append(1)
    disk.now_s += 30
    writer.append(2)
    disk.now_s += 0.1
    with pytest.raises(DeviceError, match="the disk is 30 s behind"):
        writer.append(3)
    disk.allowed.release(3)
    writer.close(DONE)
    assert [entry for entry in disk.log if entry not in disk.warned] == [1, 2, 3, DONE]


def test_the_first_block_may_find_the_disk_a_little_behind(writer, disk):
    disk.add_warning = disk.append
    writer.add_warning("slow")
    disk.now_s += 0.5
    writer.append(1)
    assert disk.warned == []
    disk.now_s += 1
    writer.append(2)
    assert len(disk.warned) == 1


def test_a_disk_that_is_done_before_the_recorder_looks_has_caught_up(writer, disk):
    def put_and_wait(job, put=writer._put):
        put(job)
        while writer._jobs:
            threading.Event().wait(0.001)

    writer.append(1)
    disk.now_s += 2
    writer.append(2)
    disk.allowed.release(3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "_put", put_and_wait)
        writer.append(3)
    disk.add_warning = disk.append
    writer.add_warning("slow")
    disk.now_s += 2
    writer.append(4)
    assert len(disk.warned) == 2


@pytest.mark.parametrize("error", [DeviceError("I/O error"), ZeroDivisionError("I/O error")])
def test_a_failure_comes_out_of_the_next_append(writer, disk, error):
    writer.append(error)
    disk.allowed.release()
    disk.wait_for_blocks(1)
    disk.thread.join()
    with pytest.raises(type(error)):
        writer.append(2)
    writer.close(failed := Stop("device_failed", "I/O error"))
    assert disk.log == [failed]


def test_a_failure_that_the_recorder_has_not_seen_comes_out_after_the_closing(writer, disk):
    writer.append(DeviceError("I/O error"))
    disk.allowed.release()
    with pytest.raises(DeviceError, match="I/O error"):
        writer.close(DONE)
    assert disk.log == [DONE]
