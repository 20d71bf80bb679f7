"""What the signal-quality stage reports of one frame of one gauge."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from bench_config.common.arrays import Floats

EventKind = Literal["spike", "noise_burst", "dropout"]
EVENT_KINDS: tuple[EventKind, ...] = ("spike", "noise_burst", "dropout")

HAD_AN_OVERLOAD = "had an overload"  # in the warning that a live test stores


class ArtefactSpan(NamedTuple):
    """Samples of a frame that were left out. `size` is in µm/m, but for a dropout in s."""

    start: int
    end: int
    kind: EventKind
    size: float


@dataclass
class FrameReport:
    """Counts and sizes for the time from `start_s` to `end_s`. Strains are in µm/m.

    `changed` says whether any sample was changed or left out, and `noisy` whether the signal has
    the noise by which a dropout is known. `missing_s` is the time without samples. `offset` is
    the mean unloaded level minus the stated zero, and `drift` its range; both are NaN without a
    steady rhythm. They and the amplitude of the `hum` are 0 if too small to be taken out.
    `trough_ratio` is the usual trough over the usual peak. `estimated` and `clipped` count
    engagements, and `clipped_pitches` is the summed width of the clipped tops. `rough` counts
    those whose peaks scatter from noise or from ringing that the samples do not resolve.
    """

    start_s: float
    end_s: float
    changed: bool = False
    noisy: bool = False
    dropout_s: float = 0.0
    missing_s: float = 0.0
    offset: float = math.nan
    drift: float = math.nan
    hum: float = 0.0
    trough_ratio: float = math.nan
    clipped_pitches: float = 0.0
    spike: int = 0
    noise_burst: int = 0
    dropout: int = 0
    estimated: int = 0
    clipped: int = 0
    rough: int = 0

    def __iter__(self) -> Iterator[float]:
        return iter(vars(self).values())

    def times(self, factor: float) -> "FrameReport":
        """The report of the same samples times a factor."""
        drift, hum = self.drift * abs(factor), self.hum * abs(factor)
        return (
            self
            if factor == 1
            else replace(self, offset=self.offset * factor, drift=drift, hum=hum)
        )


class OverloadEvent(NamedTuple):
    """An engagement well above its neighbours. It counts in full.

    Unless it is `certain`, its peak is estimated, or its excess may be an artefact.
    """

    time_s: float
    peak_um_m: float
    usual_um_m: float
    certain: bool


@dataclass(frozen=True, eq=False)
class Example:
    """The raw samples around an artefact, and the same samples as the analysis used them."""

    kind: str
    size: float
    start_s: float
    rate_hz: float
    raw_um_m: Floats = field(repr=False)
    used_um_m: Floats = field(repr=False)
