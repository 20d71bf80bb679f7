"""Helpers for all tests."""

import copy
import json
import math
import tomllib
from contextlib import closing, contextmanager
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from analysis import analyze
from bench_config.io.bench_file import parse_bench
from bench_config.presets import preset_text
from daq.blocks import Block, Channel, Samples, samples_before
from daq.calibration.model import Calibration
from daq.clock import InstantClock, RealClock
from daq.sources.hardware import HardwareSource, SimulatedDevices
from simulators.bench import SimulatedBench
from simulators.devices.rig import Rig

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A public data file; the test is skipped where the data is not beside the project."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs the public data file ../shared/{relative}")
    return path


DIRTY = {  # on every gauge
    "simulation.spikes": [{"per_s": 2.0, "height_um_m": 6000.0}],
    "simulation.hum_um_m": 90.0,
    "simulation.hum_harmonics": [0.05, 0.25],
    "simulation.zero_error_um_m": 120.0,
    "simulation.speed_wander": 0.005,
}


def to_toml(table):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in item.items()) + "}"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item, ensure_ascii=False)

    return "".join(f"{json.dumps(key)} = {value(item)}\n" for key, item in table.items())


@cache
def _preset_table(preset):
    return tomllib.loads(preset_text(preset))


def bench_text(changes=None, preset="spur-30"):
    """A preset with {"dotted.key": value} changes; None removes a key."""
    table = copy.deepcopy(_preset_table(preset))
    for dotted, value in (changes or {}).items():
        *path, last = dotted.split(".")
        place = table
        for key in path:
            place = place.setdefault(key, {})
        if value is None:
            place.pop(last, None)
        else:
            place[last] = value
    return to_toml(table)


def make_bench(changes=None, preset="spur-30"):
    return parse_bench(bench_text(changes, preset), "bench.toml")


def steps(*levels):
    """Changes that set the programme to (torque, seconds) or (torque, seconds, rpm) steps."""
    keys = ("torque_nm", "duration_s", "speed_rpm")
    return {"programme.steps": [dict(zip(keys, level, strict=False)) for level in levels]}


class MemoryRecording:
    """Arrays as a Recording: {name: (unit, rate_hz, values)}."""

    name, simulated, notes = "memory", True, ()

    def __init__(self, signals, block_s=1.0):
        self.signals, self.block_s = dict(signals), block_s
        self.channels = {n: Channel(n, unit, rate) for n, (unit, rate, _) in signals.items()}

    def blocks(self, names):
        total_s = max(len(values) / rate for _, rate, values in self.signals.values())
        for i in range(math.ceil(total_s / self.block_s)):
            samples = {}
            for name in names:
                _, rate, values = self.signals[name]
                start, end = (samples_before(k * self.block_s, rate) for k in (i, i + 1))
                samples[name] = Samples(start, values[start:end])
            yield Block(samples, (i + 1) * self.block_s)


def simulate(bench, seconds=None, seed=1):
    """{name: (unit, rate_hz, values)} of a simulated bench."""
    source = SimulatedBench(bench, seed, InstantClock())
    blocks = list(islice(source.blocks(), round((seconds or bench.programme.duration_s) * 10)))
    return {
        name: (c.unit, c.rate_hz, np.concatenate([b.samples[name].values for b in blocks]))
        for name, c in source.channels.items()
    }


def analyze_simulated(changes, seed=1, preset="spur-30", **options):
    bench = make_bench(changes, preset)
    return analyze(MemoryRecording(simulate(bench, seed=seed)), bench, **options)


def warnings_of(result):
    return sorted({finding.topic for finding in result.findings if finding.level == "warning"})


def wired(channels, devices, **tables):
    """Changes that replace the preset's channels and devices."""
    return {"channels": channels, "devices": devices} | tables


def ni_gauge(number=0, **more):
    place = {"device": "daq", "input": f"cDAQ1Mod{1 + number // 4}/ai{number % 4}"}
    return (
        {"kind": "root_strain", "gauge_factor": 2.1, "flank": "right", "grid_length_mm": 0.4}
        | place
        | more
    )


@contextmanager
def on_simulated_devices(bench, hardware=None, calibration=None, **options):
    """The drivers of `bench` on the rig of `hardware`, which is the same bench unless given."""
    with closing(Rig(hardware or bench, 1)) as rig:
        calibration = calibration or Calibration()
        stand_ins = SimulatedDevices(rig.addresses, rig.world.begin)
        live = HardwareSource(bench, calibration, RealClock(), stand_ins, **options)
        with closing(live):
            rig.world.restart()
            yield live, rig
