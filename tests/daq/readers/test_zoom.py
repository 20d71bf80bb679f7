import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.blocks import Samples
from daq.readers import zoom
from daq.readers.decimation import by_column, decimated
from daq.readers.open import open_run
from gearbench.cli.app import run
from tests.helpers.support import bench_text, steps


@given(
    st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=1, max_size=300), st.floats(1e-3, 1)
)
def test_decimation_keeps_every_extreme_near_its_time(values, step_s):
    trace = decimated(Samples(70, np.array(values)), 100.0, step_s)
    assert (trace.start_s, trace.end_s) == pytest.approx((0.7, 0.7 + len(values) / 100))
    for number, value in enumerate(values):
        near = (
            np.abs(trace.times_s + trace.step_s / 2 - (70 + number) / 100)
            <= trace.step_s / 2 + 0.01
        )
        assert np.isnan(value) or np.nanmin(trace.minimum[near]) <= value <= np.nanmax(
            trace.maximum[near]
        )
    _, lows, highs = by_column(trace.times_s, trace.minimum, trace.maximum, 0.3)
    np.testing.assert_equal(np.fmin.reduce(lows), np.fmin.reduce(values))
    np.testing.assert_equal(np.fmax.reduce(highs), np.fmax.reduce(values))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The same samples of one gauge in both storages."""
    folder = tmp_path_factory.mktemp("zoom")
    changes = {f"channels.{name}": None for name in ("root_2", "root_3", "root_4", "vibration")}
    changes |= steps((400, 6), (800, 6)) | {"storage.snapshot_s": 1, "storage.before_alarm_s": 1}
    (bench := folder / "b.toml").write_text(bench_text(changes), encoding="utf-8")
    for mode in ("full", "endurance"):
        options = ["--out", str(folder / mode), "--simulate", "--fast", "--storage", mode]
        assert run(["record", str(bench), *options]) == 0
    return folder


@pytest.mark.parametrize("storage", ["full", "endurance"])
def test_every_zoom_shows_the_true_extremes(runs, monkeypatch, storage):
    true = open_run(runs / "full").read("root_1", 0, 600_000)
    monkeypatch.setattr(zoom, "_MIN_BINS_SHOWN", 10)
    monkeypatch.setattr(zoom, "_BLOCK_SAMPLES", 7001)
    reader = zoom.ZoomReader(open_run(runs / storage))
    assert list(reader.build_summary())[-1] == pytest.approx(1, abs=0.05)

    def view(start_s, end_s, columns):
        return reader.views(["root_1"], start_s, end_s, columns)["root_1"]

    wide = view(-5, 100, 13)
    assert (wide.samples, wide.summary.step_s) == (None, 1.0)
    assert wide.summary.maximum[:12] == pytest.approx(true.reshape(12, -1).max(axis=1), rel=1e-6)
    assert wide.summary.minimum[:12] == pytest.approx(true.reshape(12, -1).min(axis=1), rel=1e-6)
    middle = view(0.2, 0.8, 300).samples
    first, size = round(middle.start_s * 50_000), round(middle.step_s * 50_000)
    assert list(middle.maximum[:-1]) == [
        true[first + n * size :][:size].max() for n in range(len(middle.maximum) - 1)
    ]
    single = view(0.5, 0.501, 300).samples
    assert list(single.minimum) == list(single.maximum) == list(true[24_999:25_051])
    between = view(3.5, 3.6, 300)
    assert (
        np.isnan(between.samples.maximum).all() == (storage == "endurance") == bool(between.summary)
    )
