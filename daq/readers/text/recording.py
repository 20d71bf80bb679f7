"""A table of text as a Recording."""

import math
import re
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.blocks import Block, Channel, Samples
from daq.readers.options import FileOptions
from daq.readers.text.numbers import is_missing, is_number
from daq.readers.text.table import Batch, TextTable
from daq.readers.text.timestamps import TimestampParser, stamp_kind
from daq.readers.time_base import (
    OVERLOAD,
    RATE_INCREASES,
    ROW_NUMBER_NAME,
    UNEVEN_STEPS,
    TimeSteps,
    choose_rate,
    is_named_time,
    seconds_per_unit,
)
from daq.recording import SIMULATED_MARK, Recording

_SHORT_GAP = 20  # up to this many missing samples stay within a block


class TextRecording(Recording):
    """Each column of numbers is a channel. A time column gives the rate and shows the gaps."""

    def __init__(self, path: Path, choices: FileOptions) -> None:
        self.name, self._choices = str(path), choices
        self._table = table = TextTable(path, choices.decimal, choices.part)
        self.notes, self.kind, columns = table.notes, table.dialect.program, table.layout.columns
        stated = {i: hz for i, hz in table.dialect.rates_hz.items() if columns[i].numeric}
        self._ragged = len(set(stated.values())) > 1  # a slower channel's column ends early
        self._time: list[int] = []
        self._stamps: list[int] = []
        clocks = self._time_columns()
        self._time = [] if self._ragged else list(clocks)[:1]
        self._stamps = [] if clocks or stated else self._stamp_columns()
        self._steps = TimeSteps(self._first_times())
        rate = 1 / (self._steps.step * next(iter(clocks.values()), 1.0))
        if self._steps.uneven:
            table.note(UNEVEN_STEPS)
        self._columns: dict[str, int] = {}
        self._channels: dict[str, Channel] = {}
        for i, column in enumerate(columns):
            if column.numeric and i not in clocks and not self._is_no_channel(i):
                name = column.heading
                name = f"{name} (column {i + 1})" if name in self._columns else name
                own = choose_rate(choices.rate_hz, stated.get(i, math.nan), rate, table.note)
                self._columns[name], self._channels[name] = i, Channel(name, column.unit, own)
        self._note_texts()

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by name."""
        return self._channels

    @property
    def simulated(self) -> bool:
        """Whether it is our export of a simulated run."""
        return any(column.heading == SIMULATED_MARK for column in self._table.layout.columns)

    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        """Read some channels from the start, in bounded memory."""
        rates, start, last_time = [self._channels[name].rate_hz for name in names], 0, math.nan
        for batch, values, times in self._batches([self._columns[name] for name in names]):
            skipped: Floats = np.empty(0)
            if times is not None and self._steps.rate_increases(times):
                self._table.note(RATE_INCREASES)
            if times is not None and self._steps.is_regular(times, last_time):
                last_time = times[-1]
            elif times is not None:
                values, times = self._timed_rows(values, times, batch, last_time)
                skipped = self._steps.missing_before(times, last_time)
                last_time = times[-1] if len(times) else last_time
            elif batch.start_s is not None and (behind := batch.start_s * rates[0] - start) > 1.5:
                start += round(min(behind, 1e12))
            for missing, rows in _stretches(values, skipped):
                start += missing
                parts = map(_without_its_end, rows) if self._ragged else rows
                samples = {n: Samples(start, row) for n, row in zip(names, parts, strict=True)}
                start += rows.shape[1]
                samples = {name: part for name, part in samples.items() if len(part.values)}
                yield Block(samples, start / max(rates), batch.progress)

    def _batches(self, columns: list[int]) -> Iterator[tuple[Batch, Floats, Floats | None]]:
        """Each with its values, without the invalid ones, and its times."""
        clock, invalid = TimestampParser(self._choices.dates), self._table.dialect.invalid
        with closing(self._table.batches(columns + self._time, self._stamps)) as batches:
            for batch in batches:
                values, times = batch.values, None
                if values.size and not -OVERLOAD < values.min() <= values.max() < OVERLOAD:
                    values = np.where(np.abs(values) < OVERLOAD, values, np.nan)
                if invalid is not None:
                    values = np.where(values == invalid, np.nan, values)
                if self._stamps:
                    times = clock.seconds(batch.texts, partial(self._place, batch))
                yield (batch, values[:-1], values[-1]) if self._time else (batch, values, times)

    def _place(self, batch: Batch, row: int) -> str:
        return self._table.place(int(batch.lines[row]), [*self._time, *self._stamps][-1])

    def _first_times(self) -> Floats:
        if not (self._time or self._stamps):
            return np.empty(0)
        parts = []
        for _, _, times in self._batches([]):
            parts += [] if times is None else [times]
            if sum(map(len, parts)) > 2000:
                break
        return np.concatenate([np.empty(0), *parts])

    def _time_columns(self) -> dict[int, float]:
        """The columns that hold the time, with their seconds per unit. They must all agree."""
        columns = self._table.layout.columns
        found: dict[int, float] = {}
        for i, column in enumerate(columns):
            named = column.heading if column.heading != "X_Value" else "time"
            factor = column.numeric and seconds_per_unit(
                named, column.unit, bool(found), self._table.note
            )
            if factor and (is_named_time(named) or self._counts_up(i)):
                found[i] = factor
        compared = len(found) > 1 and not self._ragged
        times = {i: self._first_values(i) * factor for i, factor in found.items() if compared}
        for (a, first), (b, second) in pairwise(times.items()):
            if not np.allclose(first - first[:1], second - second[:1], 1e-3, equal_nan=True):
                raise InputError(
                    f"{self.name}: {columns[a].heading} and {columns[b].heading} are different "
                    "time bases; export all channels at one rate, or each to a file of its own"
                )
        return found

    def _counts_up(self, column: int) -> bool:
        """Whether a column that only has a unit of time can be the clock."""
        steps = np.diff(self._first_values(column))
        rises = np.count_nonzero(steps < 0) <= 0.01 * len(steps)
        return bool(rises) and not self._stamp_columns()

    def _stamp_columns(self) -> list[int]:
        """A date with its time, a date and a time, or either alone."""
        with closing(self._table.rows()) as rows:
            first = [cells for _, cells in islice(rows, 5)]
        kinds: dict[str | None, int] = {}
        for i, column in reversed(list(enumerate(self._table.layout.columns))):
            cell = next((row[i] for row in first if not is_missing(row[i])), "")
            kinds |= {} if column.numeric else {stamp_kind(cell): i}
        chosen = ["both"] if "both" in kinds and "time" not in kinds else ["date", "time"]
        stamps = [kinds[kind] for kind in chosen if kind in kinds]
        short = len(stamps) == 1 and re.fullmatch(r"\d+:\d+", first[0][stamps[0]])
        return [] if short and self._choices.rate_hz else stamps

    def _first_values(self, column: int) -> Floats:
        with closing(self._table.batches([column])) as batches:
            return next((batch.values[0] for batch in batches), np.empty(0))

    def _is_no_channel(self, i: int) -> bool:
        layout = self._table.layout
        heading = layout.columns[i].heading
        unnamed = layout.has_header and heading == "column_1"
        if len(layout.columns) == 1 or not (unnamed or ROW_NUMBER_NAME.fullmatch(heading.lower())):
            return heading == SIMULATED_MARK
        return bool(np.all(np.diff(self._first_values(i)) == 1))

    def _note_texts(self) -> None:
        """Say why a column that looks like numbers is no channel."""
        with closing(self._table.rows()) as rows:
            cells = next(rows, (0, []))[1]
        texts = {
            column.heading: cell
            for i, (column, cell) in enumerate(zip(self._table.layout.columns, cells, strict=False))
            if not column.numeric and i not in self._stamps
        }
        if not self._channels:
            others = f"; {', '.join(texts)} does not hold plain numbers" if texts else ""
            raise InputError(f"{self.name}: has no column of numbers besides the time{others}")
        for heading, cell in texts.items():
            if re.match(r"[+-]?\d", cell) and not (is_number(cell) or stamp_kind(cell)):
                self._table.note(
                    f'the column {heading} is left out: "{cell[:40]}" is no plain number'
                )

    def _timed_rows(
        self, values: Floats, times: Floats, batch: Batch, last_time: float
    ) -> tuple[Floats, Floats]:
        """The rows that have a time. A value without one may as well be a total or a setting."""
        lines = np.asarray(batch.lines)
        if not (timed := np.isfinite(times)).all():
            if (stray := ~timed & np.isfinite(values).any(axis=0)).any():
                place = self._place(batch, int(stray.argmax()))
                raise InputError(
                    f"{place}: is empty beside a value; give the time or delete the row"
                )
            values, times, lines = values[:, timed], times[timed], lines[timed]
        backwards = np.append(times[:1] < last_time, times[1:] < times[:-1])
        if backwards.any() and not any("backwards" in note for note in self.notes):
            line = lines[backwards.argmax()]
            self._table.note(f"time runs backwards at line {line}; rows count in the file's order")
        return values, times


def _without_its_end(values: Floats) -> Floats:
    return values[: np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1]


def _stretches(values: Floats, skipped: Floats) -> Iterator[tuple[int, Floats]]:
    """The rows between long gaps, each after its number of missing samples; NaN in short gaps."""
    if not skipped.any():
        yield 0, values
        return
    cuts = sorted({0, *np.flatnonzero(skipped > _SHORT_GAP).tolist(), len(skipped)})
    for low, high in pairwise(cuts):
        places = np.append(0, np.cumsum(skipped[low + 1 : high] + 1)).astype(np.intp)
        rows = np.full((len(values), places[-1] + 1), np.nan)
        rows[:, places] = values[:, low:high]
        yield int(skipped[low]), rows
