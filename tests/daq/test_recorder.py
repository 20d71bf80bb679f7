"""The recorder between a source, observers and a writer that log every call."""

import math
from dataclasses import replace

import numpy as np
import pytest

from daq.blocks import Block, Channel, Samples
from daq.errors import DeviceError
from daq.interfaces import Response, Stop
from daq.recorder import PlannedEnd, record

DONE, PAUSE = Stop("duration", "done"), Stop("reload", "due")
ALARM, LATER_ALARM = Stop("limit", "too hot", alarm=True), Stop("limit", "too fast", alarm=True)
RATE_HZ = 100


class Bench:
    """Source and writer in one. Block n ends at n/10 s, or at `held_s` behind a slow channel.

    `script` has what is to happen at an entry of the log: an error, or the answer to that call.
    """

    simulated = True

    def __init__(self, script=None, blocks=40, held_s=math.inf):
        self.channels = {"a": Channel("a", "µm/m", RATE_HZ)}
        self.script, self.count, self.held_s = dict(script or {}), blocks, held_s
        self.log, self.written, self.seen, self.number = [], [], [], 0

    def call(self, *call):
        self.log.append(call)
        if isinstance(answer := self.script.pop(call, None), BaseException):
            raise answer
        return answer

    def blocks(self):
        try:
            while self.number < self.count:
                self.number += 1
                self.call("read", self.number)
                samples = Samples(10 * self.number - 10, np.zeros(10))
                yield Block({"a": samples}, min(self.number / 10, self.held_s))
        finally:
            self.call("source closed")

    def take_warnings(self):
        return self.call("remarks", self.number) or ()

    def append(self, block):
        self.call("append", self.number)
        self.written.append(block)

    def store(self, observer, response):
        self.call("store", observer, response.checkpoint)

    def add_warning(self, text):
        self.call("remark", text)

    def space_shortage(self):
        return self.call("space", self.number)

    def close(self, stop):
        self.call("close", stop)

    def halt(self, stop):
        self.call("halt", self.number, stop)

    def record(self, *end, **options):
        end = PlannedEnd(*end, halt=self.halt, **options)
        observers = [LoggingObserver(self, "first"), LoggingObserver(self, "second")]
        return record(self, self, observers, end, lambda text: self.call("warn", text))

    def only(self, *kinds):
        return [call for call in self.log if call[0] in kinds]

    @property
    def halts(self):
        return [call[1:] for call in self.only("halt")]

    @property
    def recorded(self):
        """The samples that were written, and the time at which they end."""
        parts = [block.samples["a"] for block in self.written if block.samples]
        return sum(len(samples.values) for samples in parts), pytest.approx(self.written[-1].end_s)


class LoggingObserver:
    def __init__(self, bench, name):
        self.bench, self.name = bench, name

    def observe(self, block):
        self.bench.seen.append(block)
        answer = self.bench.call(self.name, self.bench.number)
        return Response(stop=answer) if isinstance(answer, Stop) else answer or Response()

    def finish(self):
        return self.bench.call("finish", self.name) or Response()


def test_an_observers_stop_halts_the_bench_before_anything_else_is_done():
    bench = Bench({("first", 2): Response(checkpoint=b"state", stop=PAUSE)})
    assert bench.record(after_alarm_s=1.0) == PAUSE
    assert bench.log[bench.log.index(("read", 2)) :] == [
        *[("read", 2), ("first", 2), ("halt", 2, PAUSE), ("store", "first", b"state")],
        *[("second", 2), ("store", "second", None), ("append", 2), ("remarks", 2)],
        *[("source closed",), ("remarks", 2), ("finish", "first"), ("store", "first", None)],
        *[("finish", "second"), ("store", "second", None), ("close", PAUSE)],
    ]


@pytest.mark.parametrize(
    ("end_s", "options", "recorded"),
    [
        (math.inf, {}, (20, 0.2)),
        (math.inf, {"after_alarm_s": 0.35}, (55, 0.55)),
        (0.4, {"after_alarm_s": 0.35}, (40, 0.4)),
        (0.2, {"after_alarm_s": 0.35}, (20, 0.2)),
    ],
)
def test_after_an_alarm_the_recording_goes_on_but_not_past_its_end(end_s, options, recorded):
    bench = Bench({("first", 2): ALARM})
    assert bench.record(end_s, DONE, **options) == ALARM
    assert (bench.halts, bench.recorded) == ([(2, ALARM)], recorded)


def test_without_a_time_after_the_alarm_a_slow_channel_is_not_waited_for():
    bench = Bench({("first", 2): ALARM}, held_s=0.0)
    assert (bench.record(), bench.number) == (ALARM, 2)


@pytest.mark.parametrize(
    ("first", "second", "halts"),
    [
        (PAUSE, ALARM, [PAUSE, ALARM]),
        (ALARM, PAUSE, [ALARM]),
        (ALARM, LATER_ALARM, [ALARM]),
        (PAUSE, DONE, [PAUSE]),
    ],
)
def test_the_first_alarm_is_the_reason_or_else_the_first_stop(first, second, halts):
    bench = Bench({("first", 1): first, ("second", 1): second})
    assert bench.record() == halts[-1]
    assert bench.halts == [(1, stop) for stop in halts]


@pytest.mark.parametrize(
    ("end_s", "blocks", "samples"),
    [(0.29, 3, 29), (0.3, 3, 30), (0.1 + 0.2, 3, 30), (0.300001, 4, 31)],
)
def test_the_planned_end_halts_the_bench_in_its_block_and_cuts_the_samples(end_s, blocks, samples):
    bench = Bench()
    assert bench.record(end_s, DONE) == DONE
    assert (bench.halts, bench.number) == ([(blocks, DONE)], blocks)
    assert (bench.recorded, bench.seen[::2]) == ((samples, end_s), bench.written)
    assert bench.only("halt", "source closed", "close")[0][0] == "halt"


@pytest.mark.parametrize(("end_s", "halted", "blocks"), [(0.285, 3, 18), (0.295, 4, 19)])
def test_a_slow_channel_is_waited_for_a_second_and_a_half_with_the_bench_halted(
    end_s, halted, blocks
):
    bench = Bench(held_s=0.1)
    assert bench.record(end_s, DONE) == DONE
    assert (bench.halts, bench.number) == ([(halted, DONE)], blocks)
    assert bench.recorded == (math.ceil(end_s * RATE_HZ), end_s)
    assert bench.written[-2].end_s == 0.1


def test_the_wait_for_a_slow_channel_ends_on_the_very_sample():
    bench = Bench(held_s=0.0)
    bench.record(0.49, DONE)
    assert (bench.halts, bench.number) == ([(5, DONE)], 20)


def test_a_planned_end_that_no_longer_holds_is_replaced():
    bench = Bench()
    assert bench.record(0.3, DONE, instead=lambda: bench.number > 2 and (0.5, PAUSE)) == PAUSE
    assert (bench.halts, bench.recorded) == ([(5, PAUSE)], (50, 0.5))


def test_the_time_after_an_alarm_is_not_replaced():
    bench = Bench({("first", 2): ALARM})
    assert bench.record(after_alarm_s=0.2, instead=lambda: (3.0, DONE)) == ALARM
    assert bench.recorded == (40, 0.4)


def test_a_source_that_ends_halts_the_bench():
    bench = Bench(blocks=3)
    stop = bench.record()
    assert (stop.reason, stop.alarm) == ("source_ended", False)
    assert bench.only("halt", "close") == [("halt", 3, stop), ("close", stop)]


@pytest.mark.parametrize(("free", "reason"), [(3, "disk_full"), (4, "duration")])
def test_a_full_disk_halts_the_bench_unless_the_run_is_complete(free, reason):
    bench = Bench({("space", free): "no room"})
    stop = bench.record(0.4, DONE)
    assert (stop.reason, stop.message) == (reason, "no room" if free == 3 else "done")
    assert bench.only("halt", "close") == [("halt", free, stop), ("close", stop)]


@pytest.mark.parametrize(
    "script",
    [{("space", 3): "no room"}, {("read", 3): KeyboardInterrupt()}, {}],
    ids=["a full disk", "Ctrl-C", "the source's end"],
)
def test_what_cuts_the_time_after_an_alarm_short_leaves_the_alarm_the_reason(script):
    bench = Bench({("first", 2): ALARM} | script, blocks=9 if script else 3)
    assert bench.record(after_alarm_s=9.0) == ALARM
    assert (bench.halts, bench.number) == ([(2, ALARM)], 3)


PLACES = [("read", 2), ("first", 2), ("second", 2), ("append", 2), ("remarks", 2), ("space", 2)]


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place[0])
@pytest.mark.parametrize(
    ("error", "reason"),
    [(DeviceError("unplugged"), "device_failed"), (KeyboardInterrupt(), "interrupted")],
)
def test_a_failure_or_ctrl_c_anywhere_halts_the_bench_and_closes_the_run(place, error, reason):
    bench = Bench({place: error})
    stop = bench.record()
    assert (stop.reason, stop.alarm, str(error) in stop.message) == (reason, False, True)
    assert bench.only("halt", "finish", "close") == [
        *[("halt", 2, stop), ("finish", "first"), ("finish", "second"), ("close", stop)]
    ]


def test_a_fault_in_an_observer_halts_the_bench_keeps_its_block_and_is_raised():
    bench = Bench({("first", 2): ZeroDivisionError()})
    with pytest.raises(ZeroDivisionError):
        bench.record()
    (_, number, stop), closed = bench.only("halt", "close")
    assert (number, stop.reason, closed) == (2, "crashed", ("close", stop))
    assert bench.recorded == (20, 0.2)


def test_a_failure_after_an_alarm_is_still_an_alarm_and_names_both():
    bench = Bench({("first", 2): ALARM, ("read", 3): DeviceError("unplugged")})
    stop = bench.record(after_alarm_s=9.0)
    assert stop == Stop("device_failed", "too hot; then unplugged", alarm=True)


def test_a_halt_that_fails_is_a_failure_and_is_tried_again():
    failed = Stop("device_failed", "still high")
    refusals = {("halt", 2, stop): DeviceError("still high") for stop in (PAUSE, failed)}
    bench = Bench({("first", 2): PAUSE} | refusals)
    assert bench.record() == failed
    assert bench.halts == [(2, PAUSE), (2, failed)]
    assert bench.log[-2:] == [("store", "second", None), ("close", failed)]


def test_the_run_is_closed_although_its_last_rows_fail():
    bench = Bench({("finish", "first"): DeviceError("disk")})
    assert (bench.record(0.1, DONE), bench.log[-1]) == (DONE, ("close", DONE))
    bench = Bench({("finish", "first"): ZeroDivisionError()})
    with pytest.raises(ZeroDivisionError):
        bench.record(0.1, DONE)
    assert bench.log[-1] == ("close", DONE)


def test_all_warnings_are_stored_and_those_of_the_source_are_reported():
    add_warning = Response(warnings=("noisy",))
    script = {
        ("first", 1): add_warning,
        ("finish", "second"): replace(add_warning, warnings=("at last",)),
    }
    script |= {("remarks", 1): ["late"], ("read", 2): DeviceError(), ("remarks", 2): ["lost"]}
    bench = Bench(script)
    bench.record()
    assert bench.only("remark", "warn") == [
        *[("remark", "noisy"), ("remark", "late"), ("warn", "late")],
        *[("remark", "lost"), ("warn", "lost"), ("remark", "at last")],
    ]
