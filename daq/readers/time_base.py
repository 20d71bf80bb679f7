"""Finding the time column of a table, and the sample rate and the gaps from its rounded times."""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from bench_config.common import units
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.errors import InputError

AddNote = Callable[[str], None]
ReadRows = Callable[[int, int], ArrayLike]
OVERLOAD = 9e37  # instruments write 9.9e37 for a reading that is out of range
RATE_INCREASES = (
    "the sample rate increases during the recording; the cycle count is correct, but later "
    "times and speeds are not"
)
UNEVEN_STEPS = "the time steps are uneven; the samples are treated as evenly spaced"
ROW_NUMBER_NAME = re.compile(r"index|sample|row|no\.?|nr\.?|#|unnamed: 0", re.IGNORECASE)
_GAP_FACTOR = 1.5  # a time step that is this much longer than usual is a gap
_ROWS_PER_READ, _MAX_GAPS, _MAX_MISSING = 1_000_000, 100_000, 2_000_000_000
_TIME_NAME = re.compile(
    r"(t|(?:elapsed |total |running |test |lauf)?(?:time|zeit|temps)(?: ?stamps?)?|seconds)"
    r"(?:[ _]?\d+)?(?:[ _/](s|sec|ms|us|min|h))?"
)


def is_named_time(heading: str) -> bool:
    """Whether a heading is a name for time, whatever its unit."""
    return bool(_TIME_NAME.fullmatch(units.split_unit(heading)[0].lower()))


def seconds_per_unit(heading: str, unit: str, needs_name: bool, note: AddNote) -> float | None:
    """The factor to seconds if the column can be a time column, or else None.

    With `needs_name`, a unit of time is not enough: the heading must be a name for time.
    """
    match = _TIME_NAME.fullmatch(units.split_unit(heading)[0].lower())
    unit = unit or (match and match[2]) or ""
    known = units.conversion(unit)
    if known and known.unit == units.TIME and (match or not needs_name):
        return known.factor
    if match and not unit and not re.search(r"^t\W?\d", match[0]):
        note(f"the column {heading} has no unit; seconds are assumed")
        return 1.0
    return None


def choose_rate(given: float | None, in_header: float, from_times: float, note: AddNote) -> float:
    """The user's rate, or else the header's, which is not rounded, unless the times disagree."""
    disagree = math.isnan(in_header) or abs(in_header / from_times - 1) > 0.01
    rate_hz = from_times if disagree else in_header
    if given and abs(given / rate_hz - 1) > 0.01:
        note(f"its times give {rate_hz:.6g} samples/s, but {given:g} are used")
    return given or rate_hz


def _printed_resolution(times: Floats) -> Floats:
    """The value of each time's last digit, for rounding to decimals or to significant digits."""

    def fits(resolution: Floats | float) -> bool:
        steps = times / resolution
        return bool(np.all(np.abs(steps - np.rint(steps)) < 1e-4))

    decimals = next((10.0**-n for n in range(10) if fits(10.0**-n)), 0.0)
    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-12)))
    digits = next((leading / 10**n for n in range(2, 9) if fits(leading / 10**n)), 0 * leading)
    return np.maximum(digits, decimals)


class TimeSteps:
    """The usual time step, from the first times of a file. It is NaN if they never increase."""

    def __init__(self, times: Floats) -> None:
        times = times[np.isfinite(times)]
        steps, self.step, self._max_step, self.uneven = np.diff(times), math.nan, math.inf, False
        if not (steps > 0).any():
            return

        short, long = np.quantile(steps[steps > 0], [0.05, 0.9], method="lower")
        if np.count_nonzero(steps == 0) > 0.6 * len(steps) and long < _GAP_FACTOR * short:
            self._from_coarse_clock(steps)
            return

        def too_many(jumps: Flags) -> bool:
            return bool(np.count_nonzero(jumps) > max(0.05 * len(steps), 20))

        max_step = _GAP_FACTOR * float(np.quantile(steps[steps > 0], 0.5, method="lower"))
        rounded = too_many(steps > max_step) or too_many(steps == 0)
        slack = _printed_resolution(times)[1:] if rounded else 0.0
        if too_many(steps > max_step + slack):
            max_step, self.uneven = _GAP_FACTOR * float(np.quantile(steps[steps > 0], 0.95)), True
        self.step = float(steps[(steps >= 0) & (steps <= max_step + slack)].mean())
        self._max_step = max_step if self.uneven else _GAP_FACTOR * self.step

    def _from_coarse_clock(self, steps: Floats) -> None:
        """Many rows share each time, so use only the rows between the first and last change."""
        changes = np.flatnonzero(steps > 0)
        self._max_step = _GAP_FACTOR * float(np.quantile(steps[changes], 0.5, method="lower"))
        inner = steps[changes[0] + 1 : changes[-1] + 1]
        if len(inner := inner[(inner >= 0) & (inner <= self._max_step)]) and inner.any():
            self.step = float(inner.mean())

    def rate_increases(self, times: Floats) -> bool:
        """Whether there are more times between the first and the last than the step allows."""
        span = times[-1] - times[0] if len(times) > 1 else math.inf
        return bool((len(times) - 1) * self.step > 1.1 * span + 2 * self._max_step and span >= 0)

    def is_regular(self, times: Floats, previous: float) -> bool:
        """Whether no time is missing, and each follows the one before without a jump."""
        steps, first = times[1:] - times[:-1], times[0] - previous if len(times) > 1 else math.nan
        return bool(
            0 <= first <= self._max_step and 0 <= steps.min() <= steps.max() <= self._max_step
        )

    def missing_before(self, times: Floats, previous: float) -> Floats:
        """The number of samples missing before each time. Rounding alone never makes a gap."""
        steps = np.diff(times, prepend=previous)
        if not (jumps := steps > self._max_step).any():
            return np.zeros(len(times))
        resolution = _printed_resolution(times)
        digits = self.step / np.maximum(resolution, 1e-12 * self.step)
        exact = (digits > 0.5) & (np.abs(digits - np.rint(digits)) < 1e-3)
        jumps &= exact | (steps > self._max_step + resolution)
        return np.where(jumps, np.clip(np.rint(steps / self.step) - 1, 1, 1e12), 0)


class RowMap:
    """The sample number of each row, where `missing` samples are absent before each of `rows`."""

    def __init__(self, count: int, rows: ArrayLike = (), missing: ArrayLike = ()) -> None:
        self._first_rows: Ints = np.append(0, rows).astype(int)
        self._shifts: Ints = np.append(0, np.cumsum(missing)).astype(int)
        self._first_samples = self._first_rows + self._shifts
        self._end_rows = np.append(self._first_rows[1:], count)
        self.length = int(count + self._shifts[-1])

    def read(self, read_rows: ReadRows, start: int, end: int) -> Floats:
        """Samples `start` up to `end`, with NaN for missing rows and for overloads."""
        values = np.full(max(min(end, self.length) - start, 0), np.nan)
        with np.errstate(invalid="ignore"):
            for low, high, shift in self._row_ranges(start, end):
                rows = np.asarray(read_rows(low, high))
                values[low + shift - start :][: len(rows)] = rows
            values[~(np.abs(values) < OVERLOAD)] = np.nan
        return values

    def _row_ranges(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        first = max(int(np.searchsorted(self._first_samples, start, "right")) - 1, 0)
        for at in range(first, int(np.searchsorted(self._first_samples, end))):
            shift = int(self._shifts[at])
            low = max(start - shift, int(self._first_rows[at]))
            if low < (high := min(end - shift, int(self._end_rows[at]))):
                yield low, high, shift


def find_gaps(name: str, read: ReadRows, count: int, note: AddNote) -> tuple[float, Ints, Ints]:
    """The usual step of a time column, the rows that follow a gap, and the samples in each gap."""
    steps = TimeSteps(np.asarray(read(0, min(count, 100_000)), float))
    rows, lengths, previous = np.empty(0, int), np.empty(0, int), math.nan
    for at in range(0, count, _ROWS_PER_READ):
        stored = np.asarray(read(at, min(at + _ROWS_PER_READ, count)))
        times = stored.astype(float)
        if not (finite := np.isfinite(times)).all():
            raise InputError(f"{name} has no time in row {at + finite.argmin() + 1}")
        if (np.diff(times, prepend=previous) < 0).any():
            note(f"{name} runs backwards; the samples are used in the order of the rows")
        elif steps.rate_increases(times):
            note(RATE_INCREASES)
        missing, previous = steps.missing_before(times, previous), times[-1]
        if stored.dtype == np.float32:  # late times are rounded by more than one step
            missing[missing * steps.step <= 2 * np.spacing(np.abs(stored))] = 0
        rows = np.append(rows, at + np.flatnonzero(missing))
        lengths = np.append(lengths, missing[missing > 0].astype(int))
        if len(rows) > _MAX_GAPS or lengths.sum() > _MAX_MISSING:
            raise InputError(f"{name} jumps too often or too far to be a time base; split the data")
    if steps.uneven:
        note(UNEVEN_STEPS)
    return steps.step, rows, lengths
