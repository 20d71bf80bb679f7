import os
import shutil
from collections import namedtuple
from contextlib import closing

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_config import InputError
from daq import open_recording
from daq.blocks import Block, Channel, Samples, samples_before
from daq.errors import DeviceError
from daq.interfaces import Response, Stop
from daq.recorder import PlannedEnd, record
from daq.storage.layout import RunHeader
from daq.storage.run_writer import RunWriter
from daq.storage.segment_reader import SegmentReader
from daq.storage.segment_writer import SegmentWriter

CHANNELS = {"fast": Channel("fast", "µm/m", 4099.0, 0.5), "slow": Channel("slow", "°C", 3.0, 0.25)}
HEADER = RunHeader("# bench", "Prüfling 1", "2026-01-01T00:00:00+00:00", "0", True, CHANNELS)
DONE = Stop("duration", "done")


def truth(name, start, end):
    return (np.arange(start, end) * 7 % 1001 - 500) * CHANNELS[name].resolution


class Ramp:
    """A source of known values, which leaves out some blocks and may then fail."""

    channels, simulated = CHANNELS, True

    def __init__(self, lost=(), block_s=0.1, failure=None, on_block=lambda number: None):
        self.lost, self.block_s, self.failure, self.on_block = lost, block_s, failure, on_block

    def take_warnings(self):
        return []

    def blocks(self):
        for number in range(10_000):
            self.on_block(number)
            if self.failure and number == 12:
                raise self.failure
            samples = {}
            for name, channel in CHANNELS.items():
                start, end = (
                    samples_before(i * self.block_s, channel.rate_hz) for i in (number, number + 1)
                )
                samples[name] = Samples(start, truth(name, start, end), "overflow")
            if number not in self.lost:
                yield Block(samples, (number + 1) * self.block_s)


def recorded(folder, source=None, seconds=5.25, observers=()):
    writer = RunWriter(folder, HEADER, observers, segment_s=2)
    record(source or Ramp(), writer, observers, PlannedEnd(seconds, DONE))
    return open_recording(folder)


def everything(run, name):
    return np.concatenate([block.samples[name].values for block in run.blocks([name])])


def test_a_run_comes_back_exactly(tmp_path):
    run = recorded(tmp_path)
    assert (run.header, run.stop, run.duration_s, run.segment_count) == (HEADER, DONE, 5.25, 3)
    assert (run.gaps, run.notes) == ([], [])
    for name, length in (("fast", 21520), ("slow", 16)):
        assert np.array_equal(everything(run, name), truth(name, 0, length))


def test_plain_h5py_sees_each_channel_as_one_array_wherever_the_run_is_moved(tmp_path):
    recorded(tmp_path / "a")
    (tmp_path / "a").rename(tmp_path / "Läufe")
    with h5py.File(tmp_path / "Läufe" / "run.h5") as file:
        data = file["channels/fast"]
        assert np.array_equal(data[:] * data.attrs["scale"], truth("fast", 0, 21520))
        assert (data.attrs["unit"], file.attrs["simulated"]) == ("µm/m", 1)


def test_the_settings_that_survive_a_crash(tmp_path):
    recorded(tmp_path)
    with h5py.File(tmp_path / "segment_000002.h5") as file:
        fast, slow = file["channels/fast"], file["channels/slow"]
        offsets = [fast.id.get_chunk_info(i).byte_offset for i in range(fast.id.get_num_chunks())]
        assert (fast.fletcher32, fast.compression, slow.compression) == (True, "gzip", None)
        assert len(fast) % fast.chunks[0] == 0
        assert {offset % 4096 for offset in offsets} == {0}
        assert (file.attrs["format_version"], file["bench_toml"][()]) == (2, b"# bench")


def test_every_half_second_is_synced(tmp_path, monkeypatch):
    syncs, at_block = [], []
    monkeypatch.setattr(os, "fsync", syncs.append)
    recorded(tmp_path, Ramp(on_block=lambda number: at_block.append(len(syncs))))
    assert all(later > earlier for earlier, later in zip(at_block, at_block[5:], strict=False))


@settings(max_examples=25)
@given(st.sets(st.integers(0, 20)), st.sampled_from([0.07, 0.1, 0.5, 1.3]))
def test_lost_blocks_are_gaps_and_move_nothing(tmp_path_factory, lost, block_s):
    run = recorded(tmp_path_factory.mktemp("run"), Ramp(lost, block_s), 23 * block_s)
    for name, channel in CHANNELS.items():
        expected = truth(name, 0, samples_before(23 * block_s, channel.rate_hz))
        for number in lost:
            start, end = (
                samples_before(i * block_s, channel.rate_hz) for i in (number, number + 1)
            )
            expected[start:end] = np.nan
        assert np.array_equal(everything(run, name), expected, equal_nan=True)
        assert (
            sum(gap.samples for gap in run.gaps if gap.channel == name) == np.isnan(expected).sum()
        )
    assert {gap.cause for gap in run.gaps} <= {"overflow", "silent until the end"}


def test_a_run_that_was_cut_off_lacks_less_than_a_second(tmp_path):
    def copy_midway(number):
        if number == 34:
            shutil.copytree(tmp_path / "run", tmp_path / "crashed")

    recorded(tmp_path / "run", Ramp(on_block=copy_midway))
    run = open_recording(tmp_path / "crashed")
    assert not run.complete
    assert 2.4 < run.duration_s <= 3.4
    assert np.array_equal(everything(run, "fast"), truth("fast", 0, run.length("fast")))


@pytest.mark.parametrize(("name", "lost"), [("fast", 2050), ("slow", 1)])
def test_a_flipped_byte_costs_its_chunk_or_row_and_is_reported(tmp_path, name, lost):
    recorded(tmp_path)
    path = tmp_path / "segment_000001.h5"
    with h5py.File(path) as file:
        offset = file["channels"][name].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 9] ^= 0x10
    path.write_bytes(content)
    run = open_recording(tmp_path)
    values = everything(run, name)
    assert np.isnan(values).sum() == lost
    assert np.nansum(abs(values - truth(name, 0, len(values)))) == 0
    assert "fails its checksum" in run.notes[0]


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"x")])
def test_a_lost_segment_is_a_gap(tmp_path, harm):
    recorded(tmp_path)
    harm(tmp_path / "segment_000002.h5")
    run = open_recording(tmp_path)
    gap = next(gap for gap in run.gaps if gap.channel == "fast")
    assert gap.duration_s == pytest.approx(2, abs=0.01)
    assert np.isnan(everything(run, "fast")).sum() == gap.samples


def test_a_newer_format_is_refused(tmp_path):
    recorded(tmp_path)
    with h5py.File(tmp_path / "segment_000001.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match="install a newer one"):
        open_recording(tmp_path)


def test_an_existing_run_is_never_touched(tmp_path):
    recorded(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="never overwritten"):
        recorded(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("failure", "reason"),
    [(KeyboardInterrupt(), "interrupted"), (DeviceError("gone"), "device_failed")],
)
def test_a_failing_source_leaves_a_closed_run(tmp_path, failure, reason):
    run = recorded(tmp_path, Ramp(failure=failure))
    assert (run.stop.reason, run.length("fast")) == (reason, samples_before(1.2, 4099))


def test_a_bug_leaves_a_closed_run_too(tmp_path):
    with pytest.raises(ZeroDivisionError):
        recorded(tmp_path, Ramp(failure=ZeroDivisionError()))
    assert open_recording(tmp_path).stop.reason == "crashed"


def test_the_run_ends_before_the_disk_is_full(tmp_path, monkeypatch):
    usage, blocks = namedtuple("Usage", "free"), []
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage(600e6 - 10e6 * len(blocks)))
    run = recorded(tmp_path, Ramp(on_block=blocks.append))
    assert (run.stop.reason, run.duration_s) == ("disk_full", pytest.approx(1.1))


def test_a_failing_disk_is_a_device_error(tmp_path, monkeypatch):
    def fail(segment):
        segment.close()
        raise OSError("I/O error")

    monkeypatch.setattr(SegmentWriter, "commit", fail)
    stop = record(Ramp(), RunWriter(tmp_path, HEADER), [], PlannedEnd(5, DONE))
    assert stop.reason == "device_failed"
    assert "I/O error" in stop.message


class Counting:
    name = "counting"

    def __init__(self):
        self.tables = {"ticks": np.dtype([("end_s", "<f8")])}

    def finish(self):
        return Response()

    def observe(self, block):
        return Response(
            rows={"ticks": np.array([(block.end_s,)], self.tables["ticks"])},
            checkpoint=b"state %.1f" % block.end_s if block.end_s < 1.05 else None,
            stop=Stop("enough", "three seconds", alarm=True) if block.end_s > 2.95 else None,
        )


def test_the_recorder_stores_and_obeys_an_observer(tmp_path):
    run = recorded(tmp_path, observers=[Counting()])
    assert (run.stop, run.duration_s) == (
        Stop("enough", "three seconds", alarm=True),
        pytest.approx(3),
    )
    ticks = []
    for path in sorted(tmp_path.glob("segment_*")):
        with closing(SegmentReader(path)) as segment:
            ticks += segment.table("ticks")["end_s"].tolist()
            assert segment.checkpoints() == {"counting": b"state 1.0"}
    assert ticks == pytest.approx(np.arange(1, 31) / 10)
