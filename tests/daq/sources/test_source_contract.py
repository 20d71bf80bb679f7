"""The contract that every Source must fulfil."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

from daq.blocks import samples_before
from daq.clock import InstantClock
from daq.interfaces import Stop
from daq.readers.open import open_run
from daq.recorder import PlannedEnd, record
from daq.sources.replay import ReplaySource
from daq.storage.layout import RunHeader
from daq.storage.run_writer import RunWriter
from simulators.bench import SimulatedBench
from tests.helpers.support import make_bench, on_simulated_devices, steps, wired

LINE = {"driver": "line", "pattern": r"T(?P<torque>\S+)", "example": "T{torque:.2f}"}
REGISTER = {"address": 16, "type": "int16", "table": "input"}
SERIAL = {
    "magtrol": ({"driver": "magtrol", "torque_unit": "lbf·ft", "channel": 1}, {}),
    "gsv": ({"driver": "gsv"}, {"input": "2", "scale": 1000.0}),
    "dyn200": ({"driver": "dyn200"}, {}),
    "modbus": ({"driver": "modbus", "registers": {"torque": REGISTER}}, {"scale": 0.1}),
    "streamed lines": (LINE, {}),
    "polled lines": (LINE | {"request": "T?"}, {}),
}


def serial_bench(name, **more):
    device, channel = SERIAL[name]
    torque = {"kind": "torque", "device": "meter", "sample_rate_hz": 50} | channel
    changes = wired({"torque": torque}, {"meter": device | {"port": "COM9", "timeout_s": 0.3}})
    return make_bench(changes | steps((400, 99)) | more)


@pytest.fixture(params=["simulator", "replay", "NI and serial", *SERIAL])
def source(request, stored_run):
    bench = serial_bench(request.param) if request.param in SERIAL else make_bench(steps((400, 99)))
    with ExitStack() as stack:
        if request.param == "simulator":
            yield SimulatedBench(bench, 1, InstantClock())
        elif request.param == "replay":
            yield ReplaySource(open_run(stored_run), InstantClock())
        else:
            hardware, rig = stack.enter_context(on_simulated_devices(bench))
            yield hardware
            protocols = [s.protocol for s in rig.servers.values() if hasattr(s, "protocol")]
            assert [protocol.harmful for protocol in protocols] == [[]]


def test_samples_are_contiguous_and_stored_unchanged(source, tmp_path):
    """Samples are contiguous from 0, reach `end_s`, and are stored unchanged."""
    reached, kept, last_s = dict.fromkeys(source.channels, 0), {n: [] for n in source.channels}, 0

    class Checked:
        channels, simulated, take_warnings = source.channels, source.simulated, source.take_warnings

        def blocks(self):
            nonlocal last_s
            with closing(source.blocks()) as blocks:
                for block in blocks:
                    for name, samples in block.samples.items():
                        assert samples.start == reached[name]
                        reached[name] = samples.end
                        kept[name].append(samples.values.copy())
                    for name, channel in source.channels.items():
                        assert reached[name] >= samples_before(block.end_s, channel.rate_hz)
                    assert last_s <= block.end_s < last_s + 1.01
                    last_s = block.end_s
                    yield block

    header = RunHeader("#", "", "", "", source.simulated, source.channels)
    stop = record(Checked(), RunWriter(tmp_path, header), [], PlannedEnd(0.8, Stop("done", "")))
    run = open_run(tmp_path)
    assert (stop.reason, run.gaps, run.remarks, source.simulated) == ("done", [], [], True)
    for name, channel in source.channels.items():
        stored = run.read(name, 0, 10**6)
        assert len(stored) == samples_before(0.8, channel.rate_hz)
        assert (
            np.abs(stored - np.concatenate(kept[name])[: len(stored)]).max() <= channel.resolution
        )
    assert run.read("torque", 0, 10**6) == pytest.approx(400, abs=3)
