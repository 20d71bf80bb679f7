"""A pandas DataFrame as a recording."""

import numpy as np
import pandas as pd
import pytest

from bench_config import InputError
from daq import open_recording

N = 400
TIMES = np.arange(N) / 200
WAVE = np.sin(np.arange(N) / 3)
STAMPS = pd.date_range("2026-03-29 01:59:59", periods=N, freq="5ms", tz="Europe/Berlin")


def table(index=None, **columns):
    return pd.DataFrame({**columns, "root_1 [µm/m]": WAVE}, index)


TIMED = {
    "index time_s": table(pd.Index(TIMES, name="time_s")),
    "index in ms": table(pd.Index(np.arange(N) * 5, name="t [ms]")),
    "float index": table(TIMES + 7),
    "float32 column": table(time_s=TIMES.astype("float32")),
    "column time": table(time=TIMES),
    "column in ms": table(**{"Time (ms)": TIMES * 1000}),
    "two time columns": table(time_s=TIMES, time_ms=TIMES * 1000),
    "row numbers": table(sample=np.arange(N), t=TIMES),
    "DatetimeIndex": table(STAMPS),
    "TimedeltaIndex": table(pd.to_timedelta(TIMES, "s")),
    "datetime column": table(when=STAMPS),
}


@pytest.mark.parametrize("case", TIMED)
def test_the_times_give_the_rate_and_missing_rows_are_gaps(case):
    recording = open_recording(TIMED[case].iloc[np.r_[:100, 130:N]])
    (channel,) = recording.channels.values()
    assert (channel.name, channel.unit) == ("root_1 [µm/m]", "µm/m")
    assert channel.rate_hz == pytest.approx(200, rel=1e-6)
    expected = np.where((np.arange(N) < 100) | (np.arange(N) >= 130), WAVE, np.nan)
    np.testing.assert_array_equal(recording.array(channel.name), expected)


def test_without_times_the_rate_is_given_and_dropped_rows_are_gaps():
    data = pd.DataFrame({"a": [1, 2, None, 4, 5, 6]}, dtype="Int64").dropna()
    assert np.isnan(open_recording(data).channels["a"].rate_hz)
    recording = open_recording(data, rate_hz=3)
    assert recording.channels["a"].rate_hz == 3
    np.testing.assert_array_equal(recording.array("a"), [1, 2, np.nan, 4, 5, 6])
    assert open_recording(table()[:1], rate_hz=4).duration_s == 0.25
    assert open_recording(table()[::2], rate_hz=100).duration_s == 2
    assert open_recording(pd.concat([table(), table()]), rate_hz=100).duration_s == 8


def test_a_given_rate_replaces_the_times_with_a_note():
    recording = open_recording(TIMED["index time_s"], rate_hz=400)
    assert recording.duration_s == 1
    assert recording.notes == ["its times give 200 samples/s, but 400 are used"]


def test_scattered_nan_are_gaps_and_no_slower_channel():
    values = np.where(np.random.default_rng(1).random(N) < 0.4, np.nan, WAVE)
    recording = open_recording(table(time_s=TIMES, holes=values))
    assert recording.channels["holes"].rate_hz == 200
    np.testing.assert_array_equal(recording.array("holes"), values)


@pytest.mark.parametrize("with_attrs", [True, False])
@pytest.mark.parametrize("slow_hz", [10, 3, 160])
def test_a_slower_channel_keeps_its_rate_and_its_gaps(slow_hz, with_attrs):
    slow, fast = np.arange(2.0 * slow_hz), WAVE.copy()
    slow[[0, 3, -1]] = fast[50:53] = np.nan
    series = {
        name: pd.Series(values, np.round(np.arange(len(values)) / rate, 9))
        for name, values, rate in [("slow", slow, slow_hz), ("fast", fast, 200)]
    }
    data = pd.DataFrame(series).rename_axis("time_s")
    data.attrs = {"rates_hz": {"slow": slow_hz, "fast": 200}} if with_attrs else {}
    recording = open_recording(data)
    assert [c.rate_hz for c in recording.channels.values()] == pytest.approx([slow_hz, 200])
    np.testing.assert_array_equal(recording.array("slow"), slow)
    np.testing.assert_array_equal(recording.array("fast"), fast)
    assert recording.notes == []


def test_the_frame_of_a_run_comes_back_unchanged(stored_run):
    run = open_recording(stored_run)
    data = run.frame(end_s=1.0)
    recording = open_recording(data)
    for name, channel in run.channels.items():
        assert recording.channels[name].rate_hz == channel.rate_hz
        np.testing.assert_array_equal(recording.array(name), run.array(name, end_s=1.0))
    pd.testing.assert_frame_equal(recording.frame(), data)
    assert recording.frame().attrs == data.attrs
    assert recording.simulated
    assert len(repr(run)) < 200 + len(run.name)


@pytest.mark.parametrize("times", [{}, {"time_s": TIMES}])
def test_a_column_named_capital_t_is_a_channel(times):
    recording = open_recording(table(**times, T=500 + WAVE), rate_hz=200)
    np.testing.assert_array_equal(recording.array("T"), 500 + WAVE)
    assert (recording.duration_s, recording.notes) == (2, [])


def test_attrs_that_are_not_by_column_are_refused():
    data = table(time_s=TIMES)
    data.attrs["units"] = "MPa"
    with pytest.raises(InputError, match=r'attrs\["units"\] must be a dict'):
        open_recording(data)


def test_channels_are_named_as_pandas_names_them():
    data = pd.DataFrame({"a": WAVE, "b": -WAVE})
    recording = open_recording(data)
    assert list(recording.frame(data.columns[1:])) == ["b"]
    with pytest.raises(InputError, match="0 is not a channel"):
        recording.array(0)


def test_a_recording_has_a_short_repr():
    assert repr(open_recording(TIMED["column time"])) == (
        "<Recording DataFrame: root_1 [µm/m]; 2 s; 200 samples/s; 1 note>"
    )


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (table(time_s=np.r_[TIMES[:200], TIMES[:200]]), "time_s runs backwards"),
        (table(time_s=np.random.default_rng(1).exponential(size=N).cumsum()), "steps are uneven"),
        (table(time_s=TIMES, label="x"), "the column label is left out"),
        (table(time="12:00:00"), "pandas.to_datetime"),
    ],
)
def test_a_suspicious_table_gets_a_note(data, note):
    assert note in " ".join(open_recording(data).notes)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table()[:0], {}, "is empty"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "several columns are named a"),
        (pd.DataFrame({"t": TIMES, "a": "x"}), {}, "no column of samples.*a is left out"),
        (table(time_s=np.r_[TIMES[:-1], np.nan]), {}, "row 399 has a value but no time"),
        (pd.concat({"x": table()}), {}, "MultiIndex"),
        (WAVE, {}, "a path or a pandas DataFrame is needed, not ndarray"),
        (table(), {"rate_hz": -1}, "rate_hz=-1: a sample rate must be a positive number"),
        (table(), {"rate_hz": "fast"}, "rate_hz='fast'"),
        ("a.csv", {"decimal": ","}, "decimal=',' is unknown; choose from point, comma"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        open_recording(data, **options)
