"""What a piece of a recording says by itself, whatever came before it.

Pieces have fixed places in time, and are joined in order. So the result is the same to the last
bit whether they are surveyed in one pass, in threads or on a cluster.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements, GaugedGear, find_engagements, pulse_duty
from analysis.features.frames import PARTS, Frame, FrameSamples
from analysis.features.load_steps import LoadClassSums
from analysis.features.shaft_load import PinionLoad, ShaftSignals
from analysis.features.statistics import ChannelStatistics
from analysis.rainflow.counter import RainflowCounter
from analysis.rainflow.cycles import Cycles
from bench_config.common.arrays import Floats

# How many turns of the pinion a gauge saw in a frame, and what it says of a part of the frame.
Pulses = tuple[float, Callable[[float, float], PinionLoad | None]]
# Each gauge's samples or turning points in a slot, given its windows and its end.
Signals = Callable[[Mapping[str, FrameSamples], float], Mapping[str, Floats]]
_EXCERPT_SAMPLES = 8000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Raw samples around the largest swing."""

    start_s: float
    rate_hz: float
    strain_um_m: Floats


@dataclass(frozen=True, eq=False)
class Slot:
    """`counts` has each gauge's cycles that close within it, and the counter with its residue."""

    number: int
    duty: PinionLoad
    encoder_revolutions: float
    figures: Mapping[str, float]
    counts: Mapping[str, tuple[Cycles, RainflowCounter]]


class GaugeSurvey:
    """A gauge's pulses. `envelope` has each frame's number with the extremes of its parts."""

    def __init__(self, mounting: GaugedGear) -> None:
        self.mounting, self.levels, self.pulses = mounting, LoadClassSums(), Counter[int]()
        self.envelope: list[tuple[int, Floats, Floats]] = []
        self.excerpt: Excerpt | None = None
        self.baselines_um_m = (np.nan, np.nan)
        self._noise_sum = self._inspected = self._largest_swing = 0.0

    @property
    def noise_um_m(self) -> float:
        """The standard deviation between the pulses, hum included."""
        return self._noise_sum / self._inspected if self._inspected else np.nan

    def inspect(
        self, number: int, window: FrameSamples, shaft: ShaftSignals, gate: float
    ) -> Engagements | None:
        """Find and enter a frame's engagements."""
        found = find_engagements(window, self.mounting, shaft, gate)
        self._draw(number, window, found)
        if found:
            self.levels.add(found)
            self.pulses[found.sign] += len(found.times_s)
            self._inspected += len(found.times_s)
            self._noise_sum += found.noise_um_m * len(found.times_s)
            self._widen((found.baseline_um_m,) * 2)
        return found

    def draw_flat(self, number: int, lows: Floats, highs: Floats) -> None:
        """Enter the extremes of a frame whose samples are not kept."""
        ends = np.fmin.reduce(lows, initial=np.nan), np.fmax.reduce(highs, initial=np.nan)
        low, high = (np.full(PARTS, end) for end in ends)
        self.envelope.append((number, low, high))

    def join(self, later: "GaugeSurvey") -> None:
        """Take in all of a later piece but its envelope."""
        self.levels.join(later.levels)
        self.pulses += later.pulses
        self._inspected += later._inspected
        self._noise_sum += later._noise_sum
        self._widen(later.baselines_um_m)
        if later._largest_swing > self._largest_swing:
            self._largest_swing, self.excerpt = later._largest_swing, later.excerpt

    def _widen(self, span: tuple[float, ...]) -> None:
        low, high = self.baselines_um_m
        self.baselines_um_m = (float(np.fmin(low, span[0])), float(np.fmax(high, span[1])))

    def _draw(self, number: int, window: FrameSamples, found: Engagements | None) -> None:
        own, (lows, highs, _) = window.own, window.extremes
        if not len(own):
            return
        parts = -(-len(own) * PARTS // window.frame_samples)
        lows, highs = lows[:parts], highs[:parts]
        self.envelope.append((number, lows, highs))
        low, high = np.fmin.reduce(lows), np.fmax.reduce(highs)
        if not high - low > self._largest_swing:
            return
        self._largest_swing, reach = high - low, _EXCERPT_SAMPLES // 2
        if found:
            turn = 60 * window.rate_hz / (found.speeds_rpm[0] * self.mounting.turns)
            reach = min(round(1.5 * turn), 10 * _EXCERPT_SAMPLES)
        rest = found.baseline_um_m if found else np.nanmedian(own)
        middle = window.core.start + int(
            np.argmax(own == (high if high - rest >= rest - low else low))
        )
        first = max(middle - reach, 0)
        values = window.values[first : middle + reach].copy()
        self.excerpt = Excerpt((window.start + first) / window.rate_hz, window.rate_hz, values)


class Survey:
    """The piece `number` of a recording."""

    def __init__(self, setup: AnalysisContext, number: int) -> None:
        self.number, self.slots = number, list[Slot]()
        self.watches = {
            name: ChannelStatistics(channel) for name, channel in setup.channels.items()
        }
        self.gauges = {name: GaugeSurvey(mounting) for name, mounting in setup.mountings.items()}

    def take(self, setup: AnalysisContext, frame: Frame) -> None:
        """Take the next frame."""
        for name, watch in self.watches.items():
            watch.feed(frame.windows[name])
        shaft = setup.shaft(frame.windows)
        pulses = [
            pulses_of(found.times_s, found.torques_nm, found.speeds_rpm, self.gauges[name].mounting)
            for name, found in self.inspect(setup, frame, shaft).items()
        ]
        self.take_slots(
            setup, frame, shaft, pulses, lambda windows, _: {n: windows[n].own for n in self.gauges}
        )

    def inspect(
        self, setup: AnalysisContext, frame: Frame, shaft: ShaftSignals
    ) -> dict[str, Engagements]:
        """Enter each gauge's engagements, and give them."""
        gate = setup.bench.analysis.gate_um_m
        found = {
            n: g.inspect(frame.number, frame.windows[n], shaft, gate)
            for n, g in self.gauges.items()
        }
        return {name: engagements for name, engagements in found.items() if engagements}

    def take_slots(
        self,
        setup: AnalysisContext,
        frame: Frame,
        shaft: ShaftSignals,
        pulses: Sequence[Pulses],
        signals: Signals,
    ) -> None:
        """Count and measure each slot of a frame."""
        surest = max(pulses, key=lambda entry: entry[0], default=None)
        for number in range(frame.number * setup.slots, (frame.number + 1) * setup.slots):
            start_s, end_s = number * setup.slot_s, number * setup.slot_s + setup.slot_s
            windows = frame.windows
            if setup.slots > 1:
                windows = {name: window.between(start_s, end_s) for name, window in windows.items()}
            fastest = max(
                windows.values(), key=lambda window: (len(window.own) > 0, window.rate_hz)
            )
            if not (seconds := min(len(fastest.own) / fastest.rate_hz, setup.slot_s)):
                continue
            duty = by_encoder = shaft.by_encoder(start_s, start_s + seconds)
            if surest and (counted := surest[1](start_s, end_s)):
                duty = counted if duty.speed_rpm < counted.speed_rpm / 10 else duty
            figures = {
                "seconds": seconds,
                "revolutions": duty.revolutions.sum(),
                "least torque": np.fmin.reduce(by_encoder.torques_nm),
                "most torque": np.fmax.reduce(by_encoder.torques_nm),
                "oil": np.fmax.reduce(windows[setup.oil].own, initial=np.nan)
                if setup.oil
                else np.nan,
            }
            counts = {}
            for name, values in signals(windows, end_s).items():
                counter = RainflowCounter(setup.bench.analysis.gate_um_m)
                counts[name] = (counter.feed(values), counter)
            self.slots.append(
                Slot(number, duty, float(by_encoder.revolutions.sum()), figures, counts)
            )


def pulses_of(
    times_s: Floats, torques_nm: Floats, speeds_rpm: Floats, mounting: GaugedGear
) -> Pulses:
    """What a gauge's engagements say of the pinion."""
    turns = mounting.turns
    return len(times_s) / turns, partial(pulse_duty, times_s, torques_nm, speeds_rpm, turns)
