"""The cost of recording 16 gauges at 50 kS/s and a serial sensor through the real drivers.

python run.py benchmark devices [SECONDS]
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil

from bench_config import load_bench
from bench_config.presets import preset_text
from daq import open_recording
from daq.calibration.model import Calibration
from daq.clock import RealClock
from daq.sources.hardware import HardwareSource, SimulatedDevices
from simulators.devices.process import RigProcess

GAUGE = """
[channels.gauge_{number}]
kind = "root_strain"
device = "daq"
input = "cDAQ1Mod{module}/ai{terminal}"
gauge_factor = 2.1
tooth = {number}
flank = "right"
grid_length_mm = 0.4
"""
OTHERS = """
[channels.torque]
kind = "torque"
device = "torque_sensor"
sample_rate_hz = 50

[channels.angle]
kind = "angle"
device = "daq"
input = "cDAQ1Mod5/ctr0"
"""


def bench_text():
    preset = preset_text("spur-30")
    head, tail = preset[: preset.index("[channels.")], preset[preset.index("[programme]") :]
    gauges = (GAUGE.format(number=i + 1, module=i // 4 + 1, terminal=i % 4) for i in range(16))
    return head + "".join(gauges) + OTHERS + tail.replace('mode = "endurance"', 'mode = "full"')


def bare_reads(bench, seconds):
    """Return the fraction of a core that the drivers use when nothing is stored."""
    with closing(RigProcess(bench, 0)) as rig:
        with closing(
            HardwareSource(bench, Calibration(), RealClock(), SimulatedDevices(rig.addresses))
        ) as source:
            start = time.process_time()
            with closing(source.blocks()) as blocks:
                while next(blocks).end_s < seconds:
                    pass
        return (time.process_time() - start) / seconds


def recording(bench_file, run, seconds):
    command = [sys.executable, "-m", "gearbench", "record", bench_file, "--out", run, "--json"]
    command += ["--simulate-devices", "--duration", str(seconds)]
    recorder = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    cpu_s = memory = 0
    while recorder.poll() is None:
        with suppress(psutil.Error):
            cpu_s = sum(recorder.cpu_times()[:2])
            memory = max(memory, recorder.memory_info().rss)
        time.sleep(0.2)
    return json.loads(recorder.communicate()[0]), cpu_s / seconds, memory


def lost_samples(folder, seconds):
    """Count missing samples, and encoder jumps, which would reveal an unrecorded loss."""
    run, valid, jumps, last = open_recording(folder), 0, 0, []
    for block in run.blocks(list(run.channels)):
        valid += sum(np.isfinite(samples.values).sum() for samples in block.samples.values())
        angles = np.append(last, block.samples["angle"].values)
        jumps, last = jumps + np.count_nonzero(np.diff(angles) % 360 > 0.5), angles[-1:]
    return round(seconds * sum(c.rate_hz for c in run.channels.values())) - valid, jumps


def main():
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 600
    with tempfile.TemporaryDirectory() as name:
        bench_file, run = Path(name) / "bench.toml", Path(name) / "run"
        bench_file.write_text(bench_text(), encoding="utf-8")
        bare = bare_reads(load_bench(bench_file), min(seconds, 20))
        info, cpu_fraction, memory = recording(bench_file, run, seconds)
        lost, jumps = lost_samples(run, seconds)
    print("| Figure | Value |\n|---|---|")
    print(f"| Recorded | {info['duration_s']:g} s, {info['size_bytes'] / 1e6:.0f} MB |")
    print(f"| Samples lost; gaps; jumps of the angle | {lost}; {len(info['gaps'])}; {jumps} |")
    print(f"| Recorder, of one core | {cpu_fraction:.0%} (target: under 50%) |")
    print(f"| The drivers alone, storing nothing | {bare:.0%} |")
    print(f"| Recorder's memory | {memory / 1e6:.0f} MB |")


if __name__ == "__main__":
    main()
