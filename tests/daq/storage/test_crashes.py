import random
import shutil
import subprocess
import threading
import time

import h5py
import numpy as np
import pytest

from bench_config import InputError
from daq.blocks import Block, Samples
from daq.errors import DeviceError
from daq.storage.background import BackgroundWriter
from daq.storage.recovery import recover
from daq.storage.run import Run
from daq.storage.run_writer import RunWriter
from daq.storage.segment_writer import SegmentWriter
from daq.storage.superblock_repair import lookup3
from tests.helpers.crashes import (
    DONE,
    HEADER,
    block,
    check_clean,
    finished_run,
    intact_until_s,
    kill_after,
    power_cut,
)


def repair(folder):
    return recover(folder, lambda *_: None)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("segment*")}


def test_jenkins_own_example():
    assert lookup3(b"Four score and seven years ago") == 0x17770551


@pytest.mark.parametrize("seed", range(4))
def test_a_kill_costs_less_than_a_second(tmp_path, seed):
    chance = random.Random(seed)
    acquired_s = kill_after(
        chance.uniform(0.05, 0.3), "record", tmp_path, chance.choice([0.5, 600])
    )
    until_s, before = intact_until_s(tmp_path), contents(tmp_path)
    assert (acquired_s - until_s <= 1, Run(tmp_path).complete) == (True, False)
    assert contents(tmp_path) == before
    kill_after(chance.uniform(0, 0.1), "recover", tmp_path)
    assert intact_until_s(tmp_path) == until_s
    repair(tmp_path)
    check_clean(tmp_path, until_s)
    assert Run(tmp_path).stop.reason == "crashed"
    # A kill between the writes of two channels leaves one of them short, at the very end.
    gaps = {(gap.start_s, gap.cause) for gap in Run(tmp_path).gaps}
    assert gaps <= {(until_s, "not written before the crash")}


@pytest.mark.parametrize("seed", range(12))
def test_a_torn_tail_spares_what_was_synced(tmp_path, seed):
    chance = random.Random(seed)
    synced_s = power_cut(tmp_path, chance.randint(2, 12), chance)
    assert intact_until_s(tmp_path / "run") >= synced_s
    repair(tmp_path / "run")
    check_clean(tmp_path / "run", synced_s)


@pytest.mark.skipif(not shutil.which("h5dump"), reason="needs HDF5's own tools")
def test_h5dump_reads_a_recovered_run(tmp_path):
    kill_after(0.1, "record", tmp_path, 600)
    repair(tmp_path)
    command = ["h5dump", "-d", "channels/a", "-s", "1", "-c", "1", tmp_path / "run.h5"]
    shown = subprocess.run(command, capture_output=True, check=True).stdout
    assert b"(1): %d" % ((2654435761 >> 7) % 2001 - 1000) in shown


def test_an_intact_run_keeps_its_segments_and_gets_its_index_back(tmp_path):
    finished_run(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "run.h5").unlink()
    assert (repair(tmp_path), contents(tmp_path)) == ([], before)
    check_clean(tmp_path, 3)


def test_a_corrupt_chunk_becomes_a_recorded_gap_and_the_original_is_kept(tmp_path):
    finished_run(tmp_path)
    path = tmp_path / "segment_000002.h5"
    with h5py.File(path) as file:
        offset = file["channels/a"].id.get_chunk_info(1).byte_offset
    damaged = bytearray(path.read_bytes())
    damaged[offset + 20] ^= 1
    path.write_bytes(damaged)
    assert "damaged data" in repair(tmp_path)[0]
    (gap,) = Run(tmp_path).gaps
    assert (gap.channel, gap.start_s, gap.duration_s) == ("a", 1.5, 0.5)
    assert (tmp_path / "segment_000002.damaged-1").read_bytes() == damaged
    assert (intact_until_s(tmp_path), Run(tmp_path).stop, repair(tmp_path)) == (1.5, DONE, [])


def test_an_unreadable_last_segment_is_set_aside(tmp_path):
    finished_run(tmp_path)
    (tmp_path / "segment_000003.h5").write_bytes(bytes(5000))
    assert "renamed to" in repair(tmp_path)[0]
    check_clean(tmp_path, 2)


def test_a_run_that_is_being_recorded_is_not_recovered(tmp_path):
    writer = RunWriter(tmp_path, HEADER)
    with pytest.raises(InputError, match="another process is writing"):
        repair(tmp_path)
    writer.close(DONE)
    assert repair(tmp_path) == []


def test_a_silent_sensor_does_not_hold_back_the_others(tmp_path):
    writer = RunWriter(tmp_path, HEADER)
    for number in range(20):
        fast = {name: part for name, part in block(number).samples.items() if name != "slow"}
        writer.append(Block(fast | {"slow": Samples(0, np.empty(0))}, 0.0))
    assert Run(tmp_path).duration_s == 2
    writer.close(DONE)


@pytest.fixture
def stalled_disk(monkeypatch):
    moving, commit = threading.Event(), SegmentWriter.commit
    monkeypatch.setattr(
        SegmentWriter, "commit", lambda segment: moving.wait(20) and commit(segment)
    )
    return moving


def test_a_stalled_disk_is_reported_and_loses_nothing(tmp_path, stalled_disk):
    warned = []
    writer = BackgroundWriter(RunWriter(tmp_path, HEADER), warned.append)
    for number in range(20):
        writer.append(block(number))
        time.sleep(1.1 if number == 10 else 0)
    assert len(warned) == 1
    stalled_disk.set()
    writer.close(DONE)
    assert (intact_until_s(tmp_path), Run(tmp_path).remarks[0][1]) == (2, warned[0])


def test_a_disk_that_stays_behind_ends_the_run(tmp_path, stalled_disk):
    writer = BackgroundWriter(RunWriter(tmp_path, HEADER), print, too_late_s=0.5)
    for number in range(9):
        writer.append(block(number))
    time.sleep(0.6)
    with pytest.raises(DeviceError, match="behind"):
        writer.append(block(9))
    stalled_disk.set()
    writer.close(DONE)
    assert intact_until_s(tmp_path) == 1


def test_a_failure_in_the_writers_thread_comes_out(tmp_path, monkeypatch):
    def fail(segment):
        segment.close()
        raise OSError("I/O error")

    monkeypatch.setattr(SegmentWriter, "commit", fail)
    writer = BackgroundWriter(RunWriter(tmp_path, HEADER), print)
    for number in range(5):
        writer.append(block(number))
    with pytest.raises(DeviceError, match="I/O error"):
        writer.close(DONE)
