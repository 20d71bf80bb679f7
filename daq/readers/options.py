"""The options for reading a file that does not state everything itself."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from bench_config.common.errors import InputError, suggest
from bench_config.common.option_names import option
from daq.readers.text.numbers import DecimalMark

DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class FileOptions:
    """The arguments of `open_recording`, checked."""

    rate_hz: float | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    part: str | None = None

    def __post_init__(self) -> None:
        rate: object = self.rate_hz
        if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) < math.inf):
            raise InputError(f"{option('rate_hz', rate)}: a sample rate must be a positive number")
        for name, choices in (("decimal", get_args(DecimalMark)), ("dates", get_args(DateOrder))):
            if (value := getattr(self, name)) not in (None, *choices):
                advice = suggest(str(value), choices)
                raise InputError(f"{option(name, value)} is unknown; {advice}")
