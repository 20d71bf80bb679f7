"""The sample rate and the gaps that a column of rounded times shows."""

import math
import re
from collections.abc import Callable

import numpy as np

from bench_config.common import units
from bench_config.common.arrays import Flags, Floats

_JUMP = 1.5
CROWDED = (
    "its sample rate rises on the way; the cycles hold, but times and speeds after that do not"
)
_TIME_NAME = re.compile(
    r"(t|(?:elapsed |total |running |test |lauf)?(?:time|zeit|temps)(?: ?stamps?)?|seconds)"
    r"(?:[ _]?\d+)?(?:[ _/](s|sec|ms|us|min|h))?"
)


def is_named_time(heading: str) -> bool:
    """Whether it says so by its name, and not only by its unit."""
    return bool(_TIME_NAME.fullmatch(units.split_unit(heading)[0].lower()))


def seconds_per_unit(
    heading: str, unit: str, further: bool, note: Callable[[str], None]
) -> float | None:
    """If a column holds the time. A `further` one must say so by its name, not only by its unit."""
    match = _TIME_NAME.fullmatch(units.split_unit(heading)[0].lower())
    unit = unit or (match and match[2]) or ""
    if (known := units.conversion(unit)) and known.unit == units.TIME and (match or not further):
        return known.factor
    if match and not unit and not re.search(r"^t\W?\d", match[0]):
        note(f"the column {heading} names no unit; seconds are assumed")
        return 1.0
    return None


def chosen_rate(
    given: float | None, stated: float, timed: float, note: Callable[[str], None]
) -> float:
    """The user's; or else the header's, which is not rounded, unless the times contradict it."""
    own = timed if math.isnan(stated) or abs(stated / timed - 1) > 0.01 else stated
    if given and abs(given / own - 1) > 0.01:
        note(f"its times give {own:.6g} samples/s, but {given:g} are used")
    return given or own


def printed_resolution(times: Floats) -> Floats:
    """The value of each time's last digit, whether they were cut to decimals or to digits."""

    def fits(resolution: Floats | float) -> bool:
        steps = times / resolution
        return bool(np.all(np.abs(steps - np.rint(steps)) < 1e-4))

    decimals = next((10.0**-n for n in range(10) if fits(10.0**-n)), 0.0)
    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-12)))
    digits = next((leading / 10**n for n in range(2, 9) if fits(leading / 10**n)), 0 * leading)
    return np.maximum(digits, decimals)


class TimeSteps:
    """The usual step of the first times of a file; NaN if they never advance."""

    def __init__(self, times: Floats) -> None:
        times = times[np.isfinite(times)]
        steps, self.step, self._longest, self.uneven = np.diff(times), math.nan, math.inf, False
        if not (steps > 0).any():
            return

        short, long = np.quantile(steps[steps > 0], [0.05, 0.9], method="lower")
        if np.count_nonzero(steps == 0) > 0.6 * len(steps) and long < _JUMP * short:
            self._from_ticks(steps)
            return

        def too_many(jumps: Flags) -> bool:
            return bool(np.count_nonzero(jumps) > max(0.05 * len(steps), 20))

        longest = _JUMP * float(np.quantile(steps[steps > 0], 0.5, method="lower"))
        rounded = too_many(steps > longest) or too_many(steps == 0)
        slack = printed_resolution(times)[1:] if rounded else 0.0
        if too_many(steps > longest + slack):
            longest, self.uneven = _JUMP * float(np.quantile(steps[steps > 0], 0.95)), True
        self.step = float(steps[(steps >= 0) & (steps <= longest + slack)].mean())
        self._longest = longest if self.uneven else _JUMP * self.step

    def _from_ticks(self, steps: Floats) -> None:
        """Many rows share each time, so only those between its first and last change tell."""
        changes = np.flatnonzero(steps > 0)
        self._longest = _JUMP * float(np.quantile(steps[changes], 0.5, method="lower"))
        whole = steps[changes[0] + 1 : changes[-1] + 1]
        if len(whole := whole[(whole >= 0) & (whole <= self._longest)]) and whole.any():
            self.step = float(whole.mean())

    def crowded(self, times: Floats) -> bool:
        """Whether more samples lie between the first and the last than the usual step allows."""
        span = times[-1] - times[0] if len(times) > 1 else math.inf
        return bool((len(times) - 1) * self.step > 1.1 * span + 2 * self._longest and span >= 0)

    def regular(self, times: Floats, previous: float) -> bool:
        """Whether all are there, and each follows the last without a jump."""
        steps, first = times[1:] - times[:-1], times[0] - previous if len(times) > 1 else math.nan
        return bool(
            0 <= first <= self._longest and 0 <= steps.min() <= steps.max() <= self._longest
        )

    def skipped(self, times: Floats, previous: float) -> Floats:
        """The samples missing before each time. A jump must stand clear of the rounding."""
        steps = np.diff(times, prepend=previous)
        if not (jumps := steps > self._longest).any():
            return np.zeros(len(times))
        resolution = printed_resolution(times)
        digits = self.step / np.maximum(resolution, 1e-12 * self.step)
        exact = (digits > 0.5) & (np.abs(digits - np.rint(digits)) < 1e-3)
        jumps &= exact | (steps > self._longest + resolution)
        return np.where(jumps, np.clip(np.rint(steps / self.step) - 1, 1, 1e12), 0)
