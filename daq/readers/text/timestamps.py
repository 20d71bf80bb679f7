"""Converting dates and clock times to seconds since the first row."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from daq.readers.options import DateOrder
from daq.readers.text.fast_parser import to_numpy

_TIMESTAMP = (
    r"^\s*(?:(?P<a>\d{1,4})(?P<mark>[-./])(?P<b>\d{1,2}|[a-z]{3})[-./](?P<c>\d{1,4}))?[t ,_]*"
    r"(?:(?P<h>\d{1,4}):(?P<m>[0-5]?\d)(?::(?P<s>[0-5]?\d))?(?:[.,:](?P<fraction>\d{1,18}))?)?"
    r"\s*(?P<am_pm>[ap]m)?\s*(?:z|utc|(?P<zone>[+-]\d\d):?(?P<minutes>\d\d))?\s*$"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DAY_S = 86400.0


def timestamp_kind(cell: str) -> str | None:
    """Whether a cell contains a "date", a "time" or "both"; None for other text."""
    found = re.match(_TIMESTAMP, cell.lower())
    kinds = {(True, True): "both", (True, False): "date", (False, True): "time"}
    return kinds.get((bool(found["a"]), bool(found["h"]))) if found else None


class TimestampParser:
    """Parses the timestamps of one file, block by block."""

    def __init__(self, order: DateOrder | None) -> None:
        self._order, self._wrapped_s = order, 0.0
        self._first: Floats = np.empty((5, 0))
        self._last: Floats = self._first

    def seconds(self, columns: Sequence[Any], place: Callable[[int], str]) -> Floats:
        """The time of each row; NaN for an empty cell. `place` names a row in a message."""
        fields, period_s = self._fields(columns, place)
        if not (known := np.isfinite(fields[3])).any():
            return np.full(len(known), np.nan)
        fields = fields[:, known]
        if not self._first.size:
            self._first = self._last = fields[:, :1]
        dates = np.hstack([self._first, self._last, fields])
        self._last, seconds = fields[:, -1:], np.full(len(known), np.nan)
        if np.isnan(dates[0]).all():  # without dates, a step back means that the clock wrapped
            wraps = np.cumsum(np.diff(dates[3, 1:]) < -period_s / 2)
            seconds[known] = dates[3, 2:] - dates[3, 0] + self._wrapped_s + wraps * period_s
            self._wrapped_s += float(wraps[-1]) * period_s
            return seconds
        days = self._days(dates, lambda at: place(int(np.flatnonzero(known)[max(at - 2, 0)])))
        seconds[known] = ((days - days[0]) * _DAY_S + (dates[3] - dates[3, 0]))[2:]
        return seconds

    def _fields(self, columns: Sequence[Any], place: Callable[[int], str]) -> tuple[Floats, float]:
        """Five rows, and the period after which the clock wraps.

        The rows are the three numbers of the date, the seconds of the day, and whether the month
        cannot come first, because it is a name or the date has dots.
        """
        import pyarrow.compute as pc

        text = pc.utf8_lower(pc.binary_join_element_wise(*columns, " "))
        groups = pc.extract_regex(text, _TIMESTAMP)
        if groups.null_count:
            row = pc.index(groups.is_null(), True).as_py()
            raise InputError(f'{place(row)}: "{text[row].as_py()[:40]}" is not a date or a time')

        cells = partial(pc.struct_field, groups)

        def number(cell: Any, otherwise: str = "nan") -> Floats:
            return to_numpy(pc.if_else(pc.equal(cell, ""), otherwise, cell).cast(pa.float64()))

        def equals(name: str, word: str) -> Floats:
            return to_numpy(pc.equal(cells(name), word).cast(pa.float64()))

        named = pc.add(pc.index_in(cells("b"), pa.array(_MONTHS)), 1).cast(pa.string())
        digits = pc.if_else(pc.utf8_is_alpha(cells("b")), "0", cells("b"))
        a, b, c = number(cells("a")), number(pc.coalesce(named, digits)), number(cells("c"))
        hours, minutes, seconds = number(cells("h")), number(cells("m"), "0"), number(cells("s"))
        fraction = number(pc.binary_join_element_wise("0.", cells("fraction"), ""))
        if np.isnan(a).all() and np.isnan(seconds).all() and np.isfinite(hours).any():
            if equals("fraction", "").all():
                raise InputError(
                    f"{place(0)}: can be hours and minutes, or minutes and seconds; give the "
                    f"sample rate with {option('rate_hz')}"
                )
            return np.array([a, b, c, 60 * hours + minutes + fraction, a]), 3600.0
        hours = np.where(equals("am_pm", ""), hours, hours % 12 + 12 * equals("am_pm", "pm"))
        zone = number(cells("zone"), "0")
        offset = 60 * zone + np.copysign(number(cells("minutes"), "0"), zone)
        hours = np.where(np.isnan(hours) & np.isfinite(a), 0, hours)
        of_day = 3600 * hours + 60 * (minutes - offset) + np.nan_to_num(seconds) + fraction
        month_is_named = to_numpy(named.is_valid().cast(pa.float64()))
        not_month_first = np.maximum(equals("mark", "."), month_is_named)
        return np.array([a, b, c, of_day, not_month_first]), _DAY_S

    def _days(self, dates: Floats, place: Callable[[int], str]) -> Floats:
        a, b, c = dates[:3]
        first, last = (np.where(years < 100, years + 2000, years) for years in (a, c))
        by_order: dict[DateOrder, Floats] = {
            "day-first": _day_numbers(last, b, a),
            "month-first": _day_numbers(last, a, b),
            "year-first": _day_numbers(first, b, c),
        }
        if order := "year-first" if a[0] > 31 else self._order:
            by_order = {order: by_order[order]}
        elif dates[4, 0]:
            del by_order["month-first"]
        valid = {order: days for order, days in by_order.items() if np.isfinite(days).all()}
        if not valid:
            row = max(int(np.isnan(days).argmax()) for days in by_order.values())
            raise InputError(
                f"{place(row)}: is not a valid date; give the date order with {option('dates')}"
            )
        changes = np.flatnonzero(np.diff(dates[:3, 1:]).any(axis=0)) + 2
        if len(valid) > 1 and len(changes):  # at midnight, only one order gives the next day
            at = changes[0]
            steps = {order: days[at] - days[at - 1] for order, days in valid.items()}
            chosen = [order for order, step in steps.items() if step == 1]
            if not chosen and dates[4, 0]:
                chosen = ["day-first"]
            if len(chosen) != 1:
                options = " or ".join(option("dates", order) for order in valid)
                raise InputError(
                    f"{place(at)}: the date can be read two ways; say which with {options}"
                )
            valid = {chosen[0]: valid[chosen[0]]}
        if len(valid) == 1:
            self._order = next(iter(valid))
        return next(iter(valid.values()))


def _day_numbers(years: Floats, months: Floats, days: Floats) -> Floats:
    """The days since 1970; NaN for a date that does not exist."""
    month = np.nan_to_num((years - 1970) * 12 + months - 1).astype(np.int64).astype("M8[M]")
    first, next_first = (
        (month + np.timedelta64(n, "M")).astype("M8[D]").astype(float) for n in (0, 1)
    )
    exists = (months >= 1) & (months <= 12) & (days >= 1) & (days <= next_first - first)
    return np.where(exists, first + days - 1, np.nan)
