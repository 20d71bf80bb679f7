"""A text table as a Recording."""

import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.blocks import Block, Channel, Samples
from daq.readers import time_base
from daq.readers.options import FileOptions
from daq.readers.text.numbers import is_missing, is_number
from daq.readers.text.table import ParsedBlock, TextTable
from daq.readers.text.timestamps import TimestampParser, timestamp_kind
from daq.readers.time_base import OVERLOAD, TimeSteps, choose_rate, seconds_per_unit
from daq.recording import SIMULATED_MARK, Recording

_SHORT_GAP = 20  # up to this many missing samples stay within a block, as NaN


class TextRecording(Recording):
    """Each column of numbers is a channel. A time column gives the sample rate and the gaps."""

    def __init__(self, path: Path, options: FileOptions) -> None:
        self.name, self._options = str(path), options
        self._table = table = TextTable(path, options.decimal, options.part)
        self.notes, self.kind, columns = table.notes, table.dialect.program, table.layout.columns
        self._simulated = any(column.heading == SIMULATED_MARK for column in columns)
        stated = {i: hz for i, hz in table.dialect.rates_hz.items() if columns[i].numeric}
        self._mixed_rates = len(set(stated.values())) > 1  # a slower channel's column ends early
        time_columns = self._find_time_columns()
        self._time = [] if self._mixed_rates else list(time_columns)[:1]
        self._timestamps = [] if time_columns or stated else self._find_timestamp_columns()
        self._steps = TimeSteps(self._first_times())
        from_times = 1 / (self._steps.step * next(iter(time_columns.values()), 1.0))
        if self._steps.uneven:
            self._note(time_base.UNEVEN_STEPS)
        self._columns: dict[str, int] = {}
        channels = self._channels = {}
        for i, column in enumerate(columns):
            if column.numeric and i not in time_columns and self._is_channel(i):
                name = column.heading
                name = f"{name} (column {i + 1})" if name in channels else name
                rate = choose_rate(options.rate_hz, stated.get(i, math.nan), from_times, self._note)
                self._columns[name], channels[name] = i, Channel(name, column.unit, rate)
        self._check_text_columns()

    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        rates, start, last_time = [self._channels[name].rate_hz for name in names], 0, math.nan
        for block, values, times in self._parsed([self._columns[name] for name in names]):
            missing: Floats = np.empty(0)
            start_s = block.source.start_s
            if times is not None and self._steps.rate_increases(times):
                self._note(time_base.RATE_INCREASES)
            if times is not None and self._steps.is_regular(times, last_time):
                last_time = times[-1]
            elif times is not None:
                values, times = self._rows_with_time(values, times, block, last_time)
                missing = self._steps.missing_before(times, last_time)
                last_time = times[-1] if len(times) else last_time
            elif start_s is not None and (behind := start_s * rates[0] - start) > 1.5:
                start += round(min(behind, 1e12))
            for gap, rows in _split_at_gaps(values, missing):
                start += gap
                kept = map(_without_trailing_nan, rows) if self._mixed_rates else rows
                samples = {n: Samples(start, v) for n, v in zip(names, kept, strict=True) if len(v)}
                start += rows.shape[1]
                yield Block(samples, start / max(rates), block.source.progress)

    def _parsed(self, columns: list[int]) -> Iterator[tuple[ParsedBlock, Floats, Floats | None]]:
        """Each block with its values, which are NaN where they are invalid, and its times."""
        parser, invalid = TimestampParser(self._options.dates), self._table.dialect.invalid
        with closing(self._table.blocks(columns + self._time, self._timestamps)) as blocks:
            for block in blocks:
                values, times = block.values, None
                if values.size and not -OVERLOAD < values.min() <= values.max() < OVERLOAD:
                    values = np.where(np.abs(values) < OVERLOAD, values, np.nan)
                if invalid is not None:
                    values = np.where(values == invalid, np.nan, values)
                if self._timestamps:
                    times = parser.seconds(block.texts, partial(self._place_of_time, block))
                yield (block, values[:-1], values[-1]) if self._time else (block, values, times)

    def _place_of_time(self, block: ParsedBlock, row: int) -> str:
        return self._table.place(int(block.lines[row]), [*self._time, *self._timestamps][-1])

    def _first_times(self) -> Floats:
        first: Floats = np.empty(0)
        for _, _, times in self._parsed([]) if self._time or self._timestamps else ():
            if len(first := np.append(first, [] if times is None else times)) > 2000:
                break
        return first

    def _first_values(self, column: int) -> Floats:
        with closing(self._table.blocks([column])) as blocks:
            return next((block.values[0] for block in blocks), np.empty(0))

    def _first_rows(self, count: int) -> list[list[str]]:
        with closing(self._table.rows()) as rows:
            return [cells for _, cells in islice(rows, count)]

    def _find_time_columns(self) -> dict[int, float]:
        """The numeric time columns, each with its factor to seconds. They must all agree."""
        columns = self._table.layout.columns
        found: dict[int, float] = {}
        for i, (heading, unit, numeric) in enumerate(columns):
            name = "time" if heading == "X_Value" else heading
            factor = numeric and seconds_per_unit(name, unit, bool(found), self._note)
            if factor and (time_base.is_named_time(name) or self._can_be_time(i)):
                found[i] = factor
        compare = len(found) > 1 and not self._mixed_rates
        times = {i: self._first_values(i) * factor for i, factor in found.items() if compare}
        for (a, first), (b, second) in pairwise(times.items()):
            if not np.allclose(first - first[:1], second - second[:1], 1e-3, equal_nan=True):
                raise InputError(
                    f"{self.name}: {columns[a].heading} and {columns[b].heading} are different "
                    "time bases; export all channels at one rate, or each to a file of its own"
                )
        return found

    def _can_be_time(self, column: int) -> bool:
        """A column with only a unit of time must increase, and there must be no timestamps."""
        steps = np.diff(self._first_values(column))
        increases = np.count_nonzero(steps < 0) <= 0.01 * len(steps)
        return bool(increases) and not self._find_timestamp_columns()

    def _find_timestamp_columns(self) -> list[int]:
        """One column with a date, a clock time or both, or one column for each."""
        first = self._first_rows(5)
        kinds: dict[str | None, int] = {}
        for i, column in enumerate(self._table.layout.columns):
            if not column.numeric:
                cell = next((row[i] for row in first if not is_missing(row[i])), "")
                kinds.setdefault(timestamp_kind(cell), i)
        chosen = ["both"] if "both" in kinds and "time" not in kinds else ["date", "time"]
        found = [kinds[kind] for kind in chosen if kind in kinds]
        ambiguous = len(found) == 1 and re.fullmatch(r"\d+:\d+", first[0][found[0]])
        return [] if ambiguous and self._options.rate_hz else found

    def _is_channel(self, i: int) -> bool:
        """False for row numbers, an empty column without a heading, and the simulated mark."""
        layout = self._table.layout
        heading = layout.columns[i].heading
        unnamed = layout.has_header and heading == f"column_{i + 1}"
        if unnamed and np.isnan(self._first_values(i)).all():
            return False
        may_count_rows = (unnamed and i == 0) or time_base.ROW_NUMBER_NAME.fullmatch(heading)
        if may_count_rows and len(layout.columns) > 1:
            return not np.all(np.diff(self._first_values(i)) == 1)
        return heading != SIMULATED_MARK

    def _check_text_columns(self) -> None:
        """Say why a column that looks like numbers is not a channel."""
        first = zip(self._table.layout.columns, next(iter(self._first_rows(1)), []), strict=False)
        texts = {
            column.heading: cell
            for i, (column, cell) in enumerate(first)
            if not column.numeric and i not in self._timestamps
        }
        if not self._channels:
            others = f"; {', '.join(texts)} does not contain plain numbers" if texts else ""
            raise InputError(f"{self.name}: has no column of numbers besides the time{others}")
        for heading, cell in texts.items():
            if re.match(r"[+-]?\d", cell) and not (is_number(cell) or timestamp_kind(cell)):
                self._note(f'the column {heading} is left out: "{cell[:40]}" is not a plain number')

    def _rows_with_time(
        self, values: Floats, times: Floats, block: ParsedBlock, last_time: float
    ) -> tuple[Floats, Floats]:
        """Drop empty rows. A value without a time is an error: it may be a total or a setting."""
        lines = np.asarray(block.lines)
        if not (timed := np.isfinite(times)).all():
            if (stray := ~timed & np.isfinite(values).any(axis=0)).any():
                place = self._place_of_time(block, int(stray.argmax()))
                raise InputError(
                    f"{place}: is empty beside a value; give the time or delete the row"
                )
            values, times, lines = values[:, timed], times[timed], lines[timed]
        backwards = np.append(times[:1] < last_time, times[1:] < times[:-1])
        if backwards.any() and not any("backwards" in note for note in self.notes):
            line = lines[backwards.argmax()]
            self._note(f"time runs backwards at line {line}; the rows are used in the file's order")
        return values, times


def _without_trailing_nan(values: Floats) -> Floats:
    return values[: np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1]


def _split_at_gaps(values: Floats, missing: Floats) -> Iterator[tuple[int, Floats]]:
    """The length of each long gap and the rows that follow it. Short gaps become NaN."""
    if not missing.any():
        yield 0, values
        return
    cuts = sorted({0, *np.flatnonzero(missing > _SHORT_GAP).tolist(), len(missing)})
    for low, high in pairwise(cuts):
        positions = np.append(0, np.cumsum(missing[low + 1 : high] + 1)).astype(np.intp)
        rows = np.full((len(values), positions[-1] + 1), np.nan)
        rows[:, positions] = values[:, low:high]
        yield int(missing[low]), rows
