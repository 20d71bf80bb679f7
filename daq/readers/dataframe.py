"""A pandas DataFrame as a Recording."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.units import split_unit
from daq.blocks import Channel
from daq.readers import time_base
from daq.readers.options import FileOptions
from daq.readers.time_base import ROW_NUMBER_NAME, RowMap, is_named_time, seconds_per_unit
from daq.recording import SIMULATED_MARK, SeekableRecording

_ROUNDING = 1e-8  # the error of times in s, and the relative error of a rate found from them


class _FrameColumn(NamedTuple):
    values: Floats
    rate_hz: float
    rows: RowMap


class DataFrameRecording(SeekableRecording):
    """Each column of numbers is a channel. A slower channel is NaN between its samples.

    The times come from the index or from a time column, or else from `rate_hz`. The units come
    from `attrs["units"]` or from the headings.
    """

    name = kind = "DataFrame"

    def __init__(self, table: pd.DataFrame, rate_hz: float | None = None) -> None:
        FileOptions(rate_hz)  # checks the rate
        table, self.notes = _checked(table), []
        self._units = _by_column(table, "units")
        self._simulated = bool(table.attrs.get("simulated")) or SIMULATED_MARK in table
        self._time_name, times = self._find_times(table)
        signals = self._signals(table)
        numbered = times is None
        times = _row_numbers(table.index) / (rate_hz or 1.0) if times is None else times
        if not (timed := np.isfinite(times)).all():
            if (stray := ~timed & np.isfinite([*signals.values()]).any(axis=0)).any():
                raise InputError(
                    f"DataFrame: row {table.index[stray.argmax()]} has a value but no time; "
                    "give the time or drop the row"
                )
            times, signals = times[timed], {name: v[timed] for name, v in signals.items()}
        self._columns = self._split_by_rate(times, signals, _by_column(table, "rates_hz"))
        rates = {name: column.rate_hz for name, column in self._columns.items()}
        if numbered and not rate_hz:
            rates = dict.fromkeys(rates, math.nan)
        elif rate_hz and (not numbered or len(times) == 1):  # it is the fastest channel's rate
            fastest = max(rates.values())
            time_base.choose_rate(rate_hz, math.nan, fastest, self._note)
            rates = {n: rate_hz * (r / fastest if r < fastest else 1) for n, r in rates.items()}
        self._channels = {name: Channel(name, self._unit(name), rates[name]) for name in rates}

    def length(self, name: str) -> int:
        return self._columns[name].rows.length

    def read(self, name: str, start: int, end: int) -> Floats:
        values, _, rows = self._columns[name]
        return rows.read(lambda low, high: values[low:high], start, end)

    def _unit(self, name: str) -> str:
        return str(self._units.get(name) or split_unit(name)[1])

    def _to_seconds(self, name: str, *, needs_name: bool) -> float | None:
        if name == "T" and not self._unit(name):  # a torque or a temperature, and not the time
            return None
        return seconds_per_unit(name, self._unit(name), needs_name, self._note)

    def _find_times(self, table: pd.DataFrame) -> tuple[str, Floats | None]:
        """The name of the time index or column and its seconds; None if there are no times."""
        index, index_name = table.index.to_series(), str(table.index.name or "the index")
        for name, column in [(index_name, index), *table.items()]:
            if column.dtype.kind in "mM":
                return name, (column - column.min()).dt.total_seconds().to_numpy(float)
            numeric = column.dtype.kind in "iuf"
            factor = numeric and self._to_seconds(name, needs_name=False)
            if factor and (is_named_time(name) or column.is_monotonic_increasing):
                return name, _numbers(column) * factor
        if index.dtype.kind == "f" and table.index.name is None:
            self._note("the index has no name; it is assumed to be the time in seconds")
            return index_name, _numbers(index)
        return index_name, None

    def _signals(self, table: pd.DataFrame) -> dict[str, Floats]:
        """The columns of numbers, without times and row numbers."""
        signals = {}
        for name, column in table.items():
            if name in (self._time_name, SIMULATED_MARK) or column.dtype.kind in "mM":
                continue
            if column.dtype.kind not in "iufb":
                convert = "to_datetime" if is_named_time(name) else "to_numeric"
                self._note(
                    f"the column {name} is left out: it does not hold real numbers "
                    f"(see pandas.{convert})"
                )
                continue
            values = _numbers(column)
            counter = ROW_NUMBER_NAME.fullmatch(name) and np.diff(values).min(initial=2) == 1
            if not (counter or self._to_seconds(name, needs_name=True)):
                signals[name] = values
        if not signals:
            raise InputError("; ".join(["DataFrame: has no column of samples", *self.notes]))
        return signals

    def _split_by_rate(
        self, times: Floats, signals: dict[str, Floats], stated_hz: dict[str, float]
    ) -> dict[str, _FrameColumn]:
        """A channel has its own rate if its shortest time step is longer than the table's."""
        columns, shared = {}, None
        min_step = np.diff(times).min(initial=math.inf)
        for name, values in signals.items():
            present = ~np.isnan(values)
            own = times if present.all() else times[present]
            if exact := _gaps_at_rate(own, stated_hz.get(name) or math.nan):
                columns[name] = _padded(times, own, values[present], stated_hz[name], *exact)
            elif len(own) > 1 and np.diff(own).min() > 1.5 * min_step >= 0:
                columns[name] = _padded(times, own, values[present], *self._rate_and_gaps(own))
            else:
                rate_hz, *gaps = shared = shared or self._rate_and_gaps(times)
                columns[name] = _FrameColumn(values, rate_hz, RowMap(len(times), *gaps))
        return columns

    def _rate_and_gaps(self, times: Floats) -> tuple[float, ArrayLike, ArrayLike]:
        step, rows, missing = time_base.find_gaps(
            self._time_name, lambda low, high: times[low:high], len(times), self._note
        )
        return float(f"{1 / step:.9g}"), rows, missing  # without the error of summing floats


def _checked(table: Any) -> pd.DataFrame:
    """The table with text headings, and with numbers stored as objects converted."""
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"a path or a pandas DataFrame is needed, not {type(table).__name__}")
    if table.empty:
        raise InputError(f"DataFrame: is empty ({len(table)} rows, {table.shape[1]} columns)")
    if table.index.nlevels > 1 or table.columns.nlevels > 1:
        raise InputError("DataFrame: has a MultiIndex; select or flatten its levels first")
    table = table.rename(columns=str).infer_objects()
    if repeated := sorted(set(table.columns[table.columns.duplicated()])):
        raise InputError(f"DataFrame: several columns are named {', '.join(repeated)}; rename them")
    return table


def _by_column(table: pd.DataFrame, key: str) -> dict[str, Any]:
    if not isinstance(values := table.attrs.get(key, {}), Mapping | pd.Series):
        raise InputError(f'DataFrame: attrs["{key}"] must be a dict with column names as its keys')
    return {str(name): value for name, value in values.items()}


def _numbers(column: pd.Series) -> Floats:
    """float32 stays float32, because the search for gaps must know how coarse the times are."""
    dtype = np.float32 if column.dtype == np.float32 else np.float64
    values: Floats = column.to_numpy(dtype, na_value=np.nan)
    return values


def _row_numbers(index: pd.Index) -> Floats:
    """An increasing integer index shows where rows were dropped. Any other index is ignored."""
    if index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique:
        numbers: Floats = np.asarray(index - index[0], float)
        return numbers / float(np.diff(numbers).min(initial=math.inf if len(index) > 1 else 1))
    return np.arange(len(index), dtype=float)


def _gaps_at_rate(times: Floats, rate_hz: float) -> tuple[ArrayLike, ArrayLike] | None:
    """The rows after a gap and the samples in each gap; None if the times do not fit the rate."""
    if math.isnan(rate_hz):
        return None
    steps = np.diff(times) * rate_hz
    missing = np.rint(steps) - 1
    if len(steps) and (missing.min() != 0 or np.abs(steps - 1 - missing).max() > 0.01):
        return None
    return np.flatnonzero(missing) + 1, missing[missing > 0]


def _padded(
    times: Floats, own: Floats, values: Floats, rate_hz: float, rows: ArrayLike, missing: ArrayLike
) -> _FrameColumn:
    """A channel with its `own` times. It has gaps where the table starts earlier or ends later."""
    first, last = (own[0], own[-1]) if len(own) else (times[0], times[0] - 1 / rate_hz)
    spans_s = np.array([first - times[0], times[-1] - last]) * (1 + _ROUNDING) + _ROUNDING
    before, after = np.floor(spans_s * rate_hz).clip(0)
    rows, missing = np.r_[0, rows, len(own)], np.r_[before, missing, after]
    return _FrameColumn(values, rate_hz, RowMap(len(own), rows, missing))
