"""The cycle count of a run from a version that stored no table `counts`.

That version did not check the load of a running step, and assumed the planned speed if there was no
speed sensor. So load and speed are derived from the stored torque, speed and engagements.
"""

import math
from collections.abc import Iterator

import numpy as np

from analysis.supervision.counts import LoadCycleCount
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Tachometer, TorqueSensor
from bench_config.schema.programme import DEFAULT_TORQUE_LOSS
from daq.drivers.encoder import AngleSteps
from daq.storage.run import Run
from daq.storage.segment_writer import chunk_samples

_BIN_S, _BINS_PER_S = 0.1, 10
_READ_SAMPLES = 1_000_000
_PULSE_LOSS = 0.5
_LASTING_BINS, _MAX_SILENCE_S = 4, 5
_Series = Iterator[tuple[Floats, Floats]]  # times and values


class Recounter:
    """Reads the run's signals once, into bins of 0.1 s."""

    def __init__(self, run: Run, saved_revolutions: float) -> None:
        self._run, self._torque = run, run.bench().channel_of(TorqueSensor)
        size = math.ceil(run.duration_s * _BINS_PER_S) + 1
        self._revolutions, self._first_estimated = _revolutions_by_bin(
            run, run.bench(), size, saved_revolutions
        )
        self._loads = _means(_samples(run, self._torque) if self._torque else _peaks(run), size)
        self.total_revolutions = float(self._revolutions.sum())

    def count(self, from_s: float, until_s: float) -> LoadCycleCount:
        """The count at the end of the recording from `from_s` to `until_s`."""
        run, torque, revs, loads = self._run, self._torque, self._revolutions, self._loads
        stops = [at for at, level, *_ in run.events if level == "stop" and at > from_s]
        end = round(min(*stops, until_s, run.duration_s) * _BINS_PER_S)
        ratios, last = _load_ratios(run, run.bench(), loads, end)
        if torque:  # after the sensor's last reading, nothing shows that the load was held
            last_reading = np.flatnonzero(np.isfinite(loads)).max(initial=0)
            ratios[last_reading + _MAX_SILENCE_S * _BINS_PER_S :] = np.inf
        programme = run.bench().programme
        tolerance = 2 * programme.torque_tolerance if programme and torque else _PULSE_LOSS
        onset = _collapse_onset(ratios, last, 1 - (DEFAULT_TORQUE_LOSS if torque else _PULSE_LOSS))
        if onset is not None and not revs[: onset + 1][-_BINS_PER_S:].any():
            onset = None  # the loop was unloaded at standstill
        left_nm = float(np.nanmedian(loads[onset:end])) if onset and torque else math.nan
        end = onset or end
        turning = loads[:end][(revs[:end] > 0) & np.isfinite(loads[:end])][-_BINS_PER_S:]
        counted = revs[:end] if end < len(revs) - 1 else revs
        return LoadCycleCount(
            end * _BIN_S,
            float(counted.sum()),
            float(revs[:end][np.abs(ratios[:end] - 1) > tolerance].sum()),
            float(counted[self._first_estimated :].sum()),
            float(np.median(turning)) if torque and len(turning) else math.nan,
            left_nm,
            onset is not None,
        )


def _load_ratios(run: Run, bench: Bench, loads: Floats, end: int) -> tuple[Floats, slice]:
    """The ratio of actual to planned load while a step runs, and the bins of the last step.

    The torque is correct when a step begins to run. Gauge peaks are scaled from the first step.
    """
    ratios, bins, scale = np.full(len(loads), np.nan), slice(0, 0), math.nan
    steps = bench.programme.steps if bench.programme else []
    states = [(round(t * _BINS_PER_S), text) for t, kind, _, text in run.events if kind == "state"]
    for (first, text), (last, _) in zip(states, [*states[1:], (end, "")], strict=False):
        if not (text.startswith("running") and first < end and steps):
            continue
        bins = slice(max(first - 1, 0), min(last, end))
        planned_nm = steps[min(int(text.split()[-1]), len(steps)) - 1].torque_nm
        if len(known := loads[bins][np.isfinite(loads[bins])]) and planned_nm:
            if bench.sensors(TorqueSensor) or math.isnan(scale):
                scale = max(float(np.median(known[:_BINS_PER_S])), 1e-9) / planned_nm
            ratios[bins] = loads[bins] / (scale * planned_nm)
    return ratios, bins


def _collapse_onset(ratios: Floats, bins: slice, min_ratio: float) -> int | None:
    """The bin from which the load was mostly too low, and never again correct for a second."""
    known = bins.start + np.flatnonzero(np.isfinite(ratios[bins]))
    low = np.flatnonzero(ratios[known] < min_ratio)
    if not len(low) or low[-1] + _BINS_PER_S < len(known):
        return None
    lost = known[low[np.flatnonzero(np.diff(low) > _BINS_PER_S).max(initial=-1) + 1] :]
    lasting = len(lost) >= _LASTING_BINS and np.median(ratios[lost]) < min_ratio
    return int(lost[0]) if lasting else None


def _revolutions_by_bin(
    run: Run, bench: Bench, size: int, saved_revolutions: float
) -> tuple[Floats, int]:
    """The pinion's revolutions in each bin, and the bin from which they are estimated."""
    encoder, tachometer = bench.channel_of(Encoder), bench.channel_of(Tachometer)
    if sensor := encoder or tachometer:
        revs = np.abs(_sums((_from_encoder if encoder else _samples)(run, sensor), size))
        return revs * saved_revolutions / (revs.sum() or 1), size
    revs = _sums(_from_pulses(run, bench), size)
    after_pulses = int(np.flatnonzero(revs).max(initial=-1)) + 1
    if _slowed_down(run, bench) or (
        after_pulses and size - after_pulses < _MAX_SILENCE_S * _BINS_PER_S
    ):
        return revs, size
    revs[after_pulses:-1] = saved_revolutions / (size - 1)
    return revs, after_pulses


def _slowed_down(run: Run, bench: Bench) -> bool:
    """Whether the pulses ended because the shaft stopped, and not because a gauge failed."""
    rows = next(run.table("engagements", backwards=True), None)
    if rows is None or not (programme := bench.programme):
        return not bench.programme
    slowest = min(map(programme.speed_of, programme.steps))
    return bool(
        rows["speed_rpm"][rows["time_s"].argmax()] < (1 - programme.speed_tolerance) * slowest
    )


def _samples(run: Run, name: str) -> _Series:
    for start in range(0, run.length(name), _READ_SAMPLES):
        values = run.read(name, start, start + _READ_SAMPLES)
        yield (start + np.arange(len(values))) / run.channels[name].rate_hz, values


def _from_encoder(run: Run, name: str) -> _Series:
    """Values that are proportional to the revolutions."""
    channel, steps = run.channels[name], AngleSteps()
    if (chunk := chunk_samples(channel)) == 1:
        for times_s, angles in _samples(run, name):
            yield times_s, steps.feed(round(times_s[0] * channel.rate_hz), angles)
        return
    for rows in run.table("speeds"):
        speeds = rows["speeds_rpm"].astype(float)
        within = (np.arange(speeds.shape[1]) + 0.5) / speeds.shape[1] * chunk
        yield (rows["first_sample"][:, None] + within).ravel() / channel.rate_hz, speeds.ravel()


def _from_pulses(run: Run, bench: Bench) -> _Series:
    """The revolutions of each pulse, from the gauge with the most pulses in each segment."""
    gears = bench.gears
    per_pulse = {
        run.number(name): gears.gear(gauge.gear).teeth / gears.pinion.teeth
        for name, gauge in bench.sensors(RootGauge).items()
    }
    for rows in run.table("engagements"):
        best = max(
            per_pulse, key=lambda number: np.sum(rows["channel"] == number) * per_pulse[number]
        )
        times_s = rows["time_s"][rows["channel"] == best]
        yield times_s, np.full(len(times_s), per_pulse[best])


def _peaks(run: Run) -> _Series:
    for rows in run.table("engagements"):
        yield rows["time_s"], rows["peak_um_m"].astype(float)


def _sums(series: _Series, size: int, counts: Floats | None = None) -> Floats:
    sums = np.zeros(size)
    for times_s, values in series:
        known = np.isfinite(values)
        bins = np.minimum((times_s[known] * _BINS_PER_S + 1e-6).astype(np.intp), size - 1)
        np.add.at(sums, bins, values[known])
        if counts is not None:
            np.add.at(counts, bins, 1.0)
    return sums


def _means(series: _Series, size: int) -> Floats:
    """The absolute mean in each bin; NaN in an empty bin."""
    counts = np.zeros(size)
    sums = _sums(series, size, counts)
    means: Floats = np.abs(sums) / np.where(counts > 0, counts, np.nan)
    return means
