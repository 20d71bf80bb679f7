"""Formatting numbers and lists for messages."""

import math
from collections.abc import Sequence


def significant(value: float, digits: int = 3) -> str:
    """Format a number with `digits` significant digits: 0.0123, 4560, 7.89e6."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "–"
    if 1e-3 <= abs(value) < 1e6:
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def count(value: float) -> str:
    """Format a cycle count without rounding off a half cycle: 22313.5."""
    return f"{value:.1f}".removesuffix(".0")


def percent(fraction: float, digits: int = 1, *, signed: bool = False) -> str:
    """Format a fraction in per cent."""
    value = round(100 * fraction, digits) + 0.0
    return f"{value:{'+' if signed else ''}.{digits}f} %"


def duration(seconds: float) -> str:
    """Format a duration in seconds, minutes or hours."""
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.3g} min" if seconds < 7200 else f"{significant(seconds / 3600)} h"


def listed(names: Sequence[str]) -> str:
    """Join names as "a, b and c"."""
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
