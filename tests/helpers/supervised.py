"""A record of `mixtures.py`, passed block by block through the supervisor."""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.supervision.limits import AnalysisCallbacks
from analysis.supervision.supervisor import StartState, Supervisor
from daq.blocks import Block, Channel, Samples, samples_before
from tests.helpers.mixtures import RANGE_UM_M
from tests.helpers.support import make_bench, ni_gauge, steps, wired

TEETH = {"root_1": 1, "root_2": 1, "opposite": 8}
SENSORS = {"torque": {"kind": "torque", "range_nm": 2000}, "angle": {"kind": "angle"}}
TORQUE_NM = 400


@dataclass
class Outcome:
    """`peaks_um_m` are what the limits saw of root_1, in each block."""

    stop_s: float = math.inf
    message: str = ""
    revolutions: float = 0.0
    failed: set = field(default_factory=set)
    warnings: list = field(default_factory=list)
    peaks_um_m: list = field(default_factory=list)


def signals_of(record, gauges=("root_1",)):
    """{name: (rate_hz, values)}. The gauges are copies, so each fault is on all of them at once."""
    signals = {name: (rate, values) for name, (_, rate, values) in record.frame.signals.items()}
    rate, torque = signals["torque"]
    signals["torque"] = (rate, torque * TORQUE_NM / record.settings["torque_nm"])
    rate, strain = signals.pop("root_1")
    return signals | {name: (rate, strain.copy()) for name in gauges}


def supervise(record, signals=None, changes=None, block_s=0.05, range_um_m=RANGE_UM_M):
    """Up to the first stop. `changes` are made to a bench file that has no limits."""
    signals, settings = signals or signals_of(record), record.settings
    ranges = {name: range_um_m if name in TEETH else math.inf for name in signals}
    channels = {n: Channel(n, "", signals[n][0], 0.01, -end, end) for n, end in ranges.items()}
    outcome, per_nm = Outcome(), dict.fromkeys(TEETH, settings["peak_um_m"] / TORQUE_NM)
    supervisor = Supervisor(
        _bench(settings, signals, changes or {}),
        channels,
        StartState(),
        AnalysisCallbacks(um_m_per_nm=per_nm),
        lambda *_: None,
    )
    for block in _blocks(signals, ranges, settings["duration_s"], block_s):
        response = supervisor.observe(block)
        outcome.warnings += response.warnings
        outcome.peaks_um_m.append(supervisor._gauges.peaks_um_m.get("root_1", math.nan))
        if response.stop:
            outcome.stop_s, outcome.message = block.end_s, response.stop.message
            break
    outcome.revolutions, outcome.failed = supervisor.count.revolutions, supervisor.failed_gauges
    return outcome


def _bench(settings, signals, changes):
    sensors = SENSORS | {
        name: ni_gauge(device="", input="", tooth=tooth, gear=settings["gear"])
        for name, tooth in TEETH.items()
    }
    channels = {n: sensors[n] | {"sample_rate_hz": rate} for n, (rate, _) in signals.items()}
    gears = {f"gears.{gear}.teeth": settings[f"{gear}_teeth"] for gear in ("pinion", "wheel")}
    gears |= {"gears.centre_distance_mm": None, "loop": None}
    plan = steps((TORQUE_NM, 999, settings["speed_rpm"])) | {"programme.torque_tolerance": 0.1}
    return make_bench(wired(channels, {}, limits={}) | gears | plan | changes)


def _blocks(signals, ranges, duration_s, block_s):
    for number in range(math.ceil(duration_s / block_s)):
        start_s, end_s = number * block_s, min((number + 1) * block_s, duration_s)
        samples = {}
        for name, (rate_hz, values) in signals.items():
            first, end = samples_before(start_s, rate_hz), samples_before(end_s, rate_hz)
            samples[name] = Samples(first, np.clip(values[first:end], -ranges[name], ranges[name]))
        yield Block(samples, end_s)


def break_tooth(signals, time_s, *, torn, torque_loss):
    """The gauges of tooth 1 go to the rail, or else lose their pulses. The signals are changed."""
    for name in signals.keys() & {"root_1", "root_2"}:
        rate_hz, values = signals[name]
        after = values[round(time_s * rate_hz) :]
        unloaded = np.nanmedian(values[: len(values) - len(after)]) + np.sin(np.arange(len(after)))
        after[:] = RANGE_UM_M if torn else unloaded
    rate_hz, torque = signals["torque"]
    torque[math.ceil(time_s * rate_hz) :] *= 1 - torque_loss
    return signals
