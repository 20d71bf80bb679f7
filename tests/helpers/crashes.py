"""Killing a writer of known samples, and judging what it left. The benchmark uses this too."""

import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np

from daq.blocks import Block, Channel, Samples, samples_before
from daq.interfaces import Stop
from daq.storage.layout import RunHeader
from daq.storage.recovery import recover
from daq.storage.run import Run
from daq.storage.run_writer import RunWriter

ROOT = Path(__file__).resolve().parents[2]
CHANNELS = {
    "a": Channel("a", "µm/m", 50_000.0, 0.5),
    "b": Channel("b", "µm/m", 51_200.0, 0.5),
    "slow": Channel("slow", "N·m", 50.0, 0.25),
}
HEADER = RunHeader("# bench", "", "2026-01-01T00:00:00+00:00", "0", True, CHANNELS)
DONE = Stop("duration", "done")


def truth(name, start, end):
    numbers = np.arange(start, end)
    return ((numbers * 2654435761 >> 7) % 2001 - 1000) * CHANNELS[name].resolution


def block(number):
    samples = {}
    for name, channel in CHANNELS.items():
        start, end = (samples_before(i / 10, channel.rate_hz) for i in (number, number + 1))
        samples[name] = Samples(start, truth(name, start, end))
    return Block(samples, (number + 1) / 10)


def finished_run(folder, blocks=30):
    writer = RunWriter(folder, HEADER, segment_s=1.0)
    for number in range(blocks):
        writer.append(block(number))
    writer.close(DONE)


def _record(folder, segment_s):
    """Says how much it has acquired before each block goes to the writer."""
    writer = RunWriter(Path(folder), HEADER, segment_s=float(segment_s))
    for number in range(10**6):
        print((number + 1) / 10, flush=True)
        writer.append(block(number))


def _recover(folder):
    print(0, flush=True)
    recover(Path(folder), lambda *_: None)


def kill_after(seconds, *arguments):
    """Kill `_record` or `_recover` this long after it has begun; returns its last report."""
    command = [sys.executable, "-m", "tests.helpers.crashes", *map(str, arguments)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as child:
        first = child.stdout.readline()
        time.sleep(seconds)
        child.kill()
        return float((first + child.stdout.read()).split()[-1])


def intact_until_s(folder):
    """Up to when every sample is there. A wrong one, anywhere, fails."""
    run, ends = Run(folder), []
    for name, channel in CHANNELS.items():
        values = run.read(name, 0, run.length(name))
        there = np.isfinite(values)
        assert np.array_equal(values[there], truth(name, 0, len(values))[there])
        ends.append(np.append(there, False).argmin() / channel.rate_hz)
    return min(ends)


def check_clean(folder, until_s):
    """Plain h5py opens every segment, and sees the samples through the index."""
    for path in folder.glob("segment_*.h5"):
        h5py.File(path).close()
    with h5py.File(folder / "run.h5") as file:
        for name, channel in CHANNELS.items():
            data, count = file["channels"][name], samples_before(until_s, channel.rate_hz)
            assert np.array_equal(data[:][:count] * data.attrs["scale"], truth(name, 0, count))
    assert Run(folder).complete


def power_cut(folder, commits, random):
    """Write a run, and keep of its last commit only a random choice of 4 KiB pages.

    Returns the time that had been synced before.
    """
    writer, path = RunWriter(folder / "whole", HEADER), folder / "whole" / "segment_000001.h5"
    versions = []
    for number in range(5 * commits):
        writer.append(block(number))
        if number % 5 == 4 and number >= 5 * commits - 6:
            versions.append(path.read_bytes())
    writer.close(Stop("done", ""))
    old, new = versions
    old, share = old.ljust(len(new), b"\0"), random.random()
    pages = [
        (new if random.random() < share else old)[i : i + 4096] for i in range(0, len(new), 4096)
    ]
    size = random.choice([len(new), random.randint(len(versions[0]), len(new))])
    (folder / "run").mkdir()
    (folder / "run" / path.name).write_bytes(b"".join(pages)[:size])
    return (commits - 1) / 2


if __name__ == "__main__":
    {"record": _record, "recover": _recover}[sys.argv[1]](*sys.argv[2:])
