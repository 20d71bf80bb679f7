"""Gauges that fail one by one, and gauges that reach the end of their range together."""

import math
from functools import cache

import numpy as np
import pytest

from analysis.supervision.gauges import GaugeMonitor
from daq.blocks import Block, Channel, Samples
from tests.helpers.support import make_bench, ni_gauge, wired

NAN, END, CLIPPED = math.nan, [0, 1000], "reached the end of its range"
PLACES = {
    "a": {"tooth": 1, "zero_um_m": 100},
    "b": {"tooth": 1},
    "c": {"tooth": 2},
    "d": {"tooth": 2},
    "w": {"tooth": 1, "gear": "wheel"},
}


@cache
def bench_with(names, torque, on):
    channels = {name: ni_gauge(device="", input="", **PLACES[name]) for name in names}
    channels |= {"torque": {"kind": "torque"}} if torque else {}
    tables = {"limits": {"max_silence_s": 5}, "protection": {"gauge_clipping": on}}
    return make_bench(wired(channels, {}, **tables))


class Harness:
    """One gauge for each letter, with a range of ±1000 in steps of 2. It starts at 100 s."""

    def __init__(self, names="abc", failed="", *, torque=True, on=True):
        self.names, self.alarms = names, []
        channels = {name: Channel(name, "", 8, 2, -1000, 1000) for name in names}
        self.monitor = GaugeMonitor(bench_with(names, torque, on), channels, 100.0, failed)

    def at(self, now_s, **values):
        """The gauges that fail. One whose values are None is not in the block."""
        values = {name: [0, 10] for name in self.names} | values
        samples = {n: Samples(0, np.array(v, float)) for n, v in values.items() if v is not None}
        failed = self.monitor.read(Block(samples, now_s), now_s)
        self.alarms = list(self.monitor.clipping(now_s))
        return failed

    def clip(self, now_s, names):
        """The beginning of each alarm's message."""
        self.at(now_s, **dict.fromkeys(names, END))
        return [alarm.message.partition(" reached")[0] for alarm in self.alarms]


def test_nothing_is_known_before_the_first_block():
    monitor = Harness().monitor
    assert (monitor.peaks_um_m, monitor.max_range_um_m, monitor.clipped, monitor.failed) == (
        {},
        0,
        [],
        set(),
    )


def test_a_peak_has_either_sign_and_is_measured_from_the_zero_of_the_gauge():
    harness = Harness()
    assert harness.at(101, a=[-300, NAN, 450], b=[-20, 500], c=None) == {}
    peaks = {"a": 400, "b": 500, "c": NAN}
    assert harness.monitor.peaks_um_m == pytest.approx(peaks, nan_ok=True)
    assert harness.monitor.max_range_um_m == 750


def test_without_samples_the_range_is_zero():
    harness = Harness("a")
    harness.at(101, a=[])
    assert harness.monitor.max_range_um_m == 0


@pytest.mark.parametrize(
    ("value", "fails"), [(998, False), (999, True), (-998, False), (-999, True)]
)
def test_a_gauge_that_reaches_the_end_of_its_range_alone_has_failed(value, fails):
    harness = Harness()
    assert harness.at(101, b=[0, value]) == ({"b": CLIPPED} if fails else {})
    assert (harness.monitor.clipped, harness.alarms) == (["b"] * fails, [])


def test_a_gauge_fails_once_and_no_limit_relies_on_it_from_then_on():
    harness = Harness(failed="a")
    for now_s, failed in ((101, {"b": CLIPPED}), (102, {})):
        assert harness.at(now_s, a=[0, 900], b=END) == failed
        monitor = harness.monitor
        assert (monitor.peaks_um_m, monitor.max_range_um_m, monitor.failed) == (
            {"c": 10},
            10,
            {"a", "b"},
        )


def test_gauges_that_fail_one_after_the_other_are_no_overload_down_to_the_last():
    harness = Harness()
    script = {101: "a", 102: "ab", 103: "abc", 104: "abc"}
    assert [harness.clip(at, names) for at, names in script.items()] == [[]] * 4
    assert (harness.monitor.failed, harness.monitor.peaks_um_m) == (set("abc"), {})


@pytest.mark.parametrize("silence", [None, [], [NAN]])
@pytest.mark.parametrize("last_valid_s", [100, 103])
def test_a_gauge_may_be_silent_for_the_bench_files_time(silence, last_valid_s):
    harness = Harness()
    if last_valid_s > 100:
        harness.at(last_valid_s)
    assert harness.at(last_valid_s + 5, b=silence) == {}
    assert harness.at(last_valid_s + 5.1, b=silence) == {"b": "is silent"}


def test_a_gauge_may_keep_one_value_for_two_seconds():
    harness = Harness()
    harness.at(101, b=[7, 7])
    assert harness.at(103, b=[7, 7]) == {}
    assert harness.at(103.1, b=[7, 7]) == {"b": "no longer changes"}


@pytest.mark.parametrize("later", [[6, 6], [8, 8], [6, 7], [7, 8]])
def test_any_other_value_shows_that_it_is_alive(later):
    harness = Harness()
    harness.at(101, b=[7, 7])
    assert harness.at(110, b=later) == {}


@pytest.mark.parametrize(("on", "level"), [(True, "stop"), (False, "warning")])
def test_all_gauges_at_their_end_are_an_overload_and_have_not_failed(on, level):
    harness = Harness("ac", on=on)
    assert harness.at(101, a=END, c=END) == {}
    text = (
        "all gauges reached the end of their range at once; a tooth may have broken or been "
        "overloaded"
    )
    assert harness.alarms == [(level, "gauge_clipping", text)]
    assert harness.monitor.peaks_um_m == {"a": 900, "c": 1000}


def test_the_alarm_comes_once_and_again_only_after_ten_quiet_seconds():
    harness = Harness(on=False)
    script = {101: "abc", 102: "abc", 112: "", 113: "abc"}
    assert [at for at, names in script.items() if harness.clip(at, names)] == [101, 113]


@pytest.mark.parametrize(("names", "failed"), [("a", ""), ("abc", "bc")])
@pytest.mark.parametrize("torque", [True, False])
def test_the_only_gauge_is_enough_if_no_torque_sensor_shows_the_load(names, failed, torque):
    harness = Harness(names, failed, torque=torque)
    assert harness.clip(101, "a") == ([] if torque else ["all gauges"])
    assert ("a" in harness.monitor.failed) == torque


@pytest.mark.parametrize(
    ("names", "clipped", "place"),
    [
        ("abc", "ab", "tooth 1 of the pinion"),
        ("abcw", "abw", "tooth 1 of the pinion"),
        ("abcdw", "abcd", "tooth 1 of the pinion and tooth 2 of the pinion"),
        ("abc", "ac", None),
        ("acw", "aw", None),
    ],
)
def test_all_gauges_of_a_tooth_are_an_alarm_if_it_has_two(names, clipped, place):
    assert Harness(names).clip(101, clipped) == ([f"all gauges of {place}"] if place else [])


def test_a_gauge_that_failed_earlier_is_not_one_of_the_two():
    assert Harness("abc", failed="a").clip(101, "ab") == []


@pytest.mark.parametrize(
    ("names", "words"), [("abc", "all gauges of tooth 1 of the pinion"), ("ac", "all gauges")]
)
@pytest.mark.parametrize(("later_s", "at_once"), [(0.49, True), (0.5, False)])
def test_at_once_is_within_half_a_second(names, words, later_s, at_once):
    harness = Harness(names)
    assert harness.clip(101, "a") == []
    assert harness.clip(101 + later_s, names[1]) == [words] * at_once
