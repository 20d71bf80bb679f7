import numpy as np

from analysis.features.time_bins import TimeBins


def test_a_history_keeps_its_sums_and_extremes_when_it_runs_out_of_rows():
    history, values = TimeBins(1.0, {"sum": "sum", "max": "max"}, rows=8), np.arange(100.0)
    for start in range(0, 100, 10):
        history.add(
            np.arange(start, start + 10), dict.fromkeys(("sum", "max"), values[start : start + 10])
        )
    assert history["sum"].sum() == 4950
    assert history["max"].tolist() == [15, 31, 47, 63, 79, 95, 99]
    assert history.row_ends_s(100).tolist() == [16, 32, 48, 64, 80, 96, 100]
