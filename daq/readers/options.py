"""What a file may leave open."""

import math
from dataclasses import dataclass
from typing import Literal

from bench_config.common.errors import InputError
from daq.readers.text.numbers import Decimal

DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class FileOptions:
    """`part` is a workbook's sheet, or the kind of block in an MTS file."""

    rate_hz: float | None = None
    decimal: Decimal | None = None
    dates: DateOrder | None = None
    part: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"the sample rate is {self.rate_hz:g}; it must be a positive number")
