"""Gauges that fail one by one, and gauges that reach the end of their range together."""

import math
from functools import cache
from types import SimpleNamespace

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
    "e": {"tooth": 1},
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
        self.names, self.alarms, self.loads = names, [], None
        channels = {name: Channel(name, "", 8, 2, -1000, 1000) for name in names}
        self.monitor = GaugeMonitor(bench_with(names, torque, on), channels, 100.0, failed)

    def with_loads(self, level_um_m=0, **dropouts):
        """As behind the check of the signals. `cleaned` are the samples that it has changed."""
        states = dict.fromkeys(["at_rail", "torn", "dead", "never_back"], ()) | dropouts
        self.loads = SimpleNamespace(dropouts=SimpleNamespace(**states))
        self.loads.level_um_m, self.cleaned = lambda _: level_um_m, {}
        return self

    def at(self, now_s, **values):
        """The gauges that fail. One whose values are None is not in the block."""
        values = {name: [0, 10] for name in self.names} | values
        samples = {n: Samples(0, np.array(v, float)) for n, v in values.items() if v is not None}
        if self.loads:
            self.loads.block = Block(samples | self.cleaned, now_s)
        failed = self.monitor.read(Block(samples, now_s), now_s, self.loads)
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


def test_only_the_load_counts_and_it_is_measured_from_the_unloaded_level():
    harness = Harness("a").with_loads(level_um_m=300)
    harness.cleaned = {"a": Samples(0, np.array([290.0, 700]))}
    assert (harness.at(101, a=END), harness.alarms) == ({}, [])
    assert (harness.monitor.peaks_um_m, harness.monitor.max_range_um_m) == ({"a": 400}, 410)


@pytest.mark.parametrize(("level_um_m", "peak_um_m"), [(300, 900), (-50, 1050)])
def test_a_clipped_load_is_at_least_as_high_as_from_the_gauges_zero(level_um_m, peak_um_m):
    harness = Harness("a").with_loads(level_um_m)
    assert (harness.at(101, a=END), harness.monitor.peaks_um_m) == ({}, {"a": peak_um_m})


def test_a_clipped_load_is_one_warning_for_each_gauge():
    harness = Harness().with_loads()
    harness.at(101, c=END)
    text = "the load at c reached the end of its range, so its true peak is not known"
    assert harness.alarms == [("warning", "gauge_clipping", text)]
    assert [harness.clip(102, "c"), harness.clip(103, "ac")] == [[], ["the load at a"]]


@pytest.mark.parametrize(("other", "fails"), [(50, False), (51, True), (399, True), (400, False)])
def test_a_clipped_gauge_has_failed_if_its_tooth_shows_a_much_lower_engagement(other, fails):
    """That lies between the gate and 0.4 times the clipped peak."""
    harness = Harness().with_loads()
    assert harness.at(101, b=END, a=[0, other]) == ({"b": CLIPPED} if fails else {})
    assert len(harness.alarms) == (not fails)


@pytest.mark.parametrize(("other", "fails"), [(200, True), (800, False)])
def test_all_other_gauges_of_its_tooth_must_show_that(other, fails):
    harness = Harness("abce").with_loads()
    assert bool(harness.at(101, b=END, a=[0, 200], e=[0, other])) == fails


@pytest.mark.parametrize(
    ("state", "failed", "used"),
    [("at_rail", {}, "abc"), ("never_back", {}, "ac"), ("dead", {"b": CLIPPED}, "ac")],
)
def test_a_gauge_at_the_rail_fails_only_once_it_is_known_to_be_dead(state, failed, used):
    harness = Harness().with_loads(at_rail="b")
    harness.cleaned = {"b": Samples(0, np.full(2, NAN))}
    harness.at(101, b=[1000, 1000])
    setattr(harness.loads.dropouts, state, "b")
    assert harness.at(110, b=[1000, 1000]) == failed
    assert "".join(harness.monitor.peaks_um_m) == used


def test_torn_gauges_of_one_tooth_are_an_alarm():
    assert Harness().with_loads(torn="ab").clip(101, "") == ["all gauges of tooth 1 of the pinion"]


@pytest.mark.parametrize("values", [[5, 6, 7], [7.5, 7], [6.5, 9, 7]])
def test_a_value_is_held_from_the_end_of_the_last_block_that_changed(values):
    harness = Harness()
    harness.at(101, b=values)
    assert harness.at(103.1, b=[7]) == {"b": "no longer changes"}
    assert harness.at(110, c=[10, 11, 10]) == {}


def test_unchecked_samples_that_clip_are_not_called_a_load():
    harness = Harness(torque=False, on=False)
    assert (len(harness.clip(101, "ab")), harness.clip(102, "c")) == (1, [])
