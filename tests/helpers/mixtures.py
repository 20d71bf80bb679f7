"""Seeded records of one root gauge, with faults and with their truth.

The pulses come from the beam model, which shares no code with the analysis. The true damage is
counted by the `rainflow` package, in the metal's strain on a fine grid. So sampling alone loses
some of it; `swt_damage(record.true_strain_um_m)` shows how much.

Every record draws these settings; an override such as `speed_rpm=1500` fixes one:

    pinion_teeth, wheel_teeth   14 to 60
    module_mm                   2 to 6
    speed_rpm, mains_hz         300 to 3000 rpm; half are 1500 or 3000 at 50 Hz, or 1800 at 60 Hz
    rate_hz                     10 to 100 kS/s, with at least 30 samples per engagement
    revolutions                 60 to 300, of the gauged gear; at most 800 000 samples
    peak_um_m                   600 to 3500
    gear, encoder               pinion or wheel; with or without
    torque_rate_hz              10 or 100
    speed_wander                up to 0.02, with periods of 0.7 to 10 s
    torque_ripple, ripple_hz    up to 0.05; once or twice a revolution, or at 0.3 to 8 Hz
    load_scatter                up to 0.015, from one engagement to the next
    noise_um_m                  1 to 6 RMS
    neighbour_share             0.02 to 0.12
    extension                   in one mixture of five, 0.05 to 0.2 pitch beyond each end

A mixture has 1 to 4 faults. Sizes are fractions of the peak, unless they name a unit:

    spikes      count 1 to 40; each with samples 1 to 6, size ±0.3 to 4, decaying or not, and
                on_pulse (a quarter of them) or anywhere; or at times_s
    bursts      rms 0.03 to 0.3; pitches 0.2 to 2; fixed, at `position` pitches after the start of
                contact in each revolution (a third over the pulse), or else count at random
    hum         size 0.01 to 0.1; frequency_hz 50 or 60 ± 0.2; harmonics 2 to 5, up to 0.4 of it
    drift       offset and drift, together up to ±0.25; time_constant_s 0.3 to 10 records
    dropouts    kind held, zero, rail or missing (NaN); count 1 to 8 of duration_s 0.001 to 1.5,
                together up to 30 % of the record, also at its ends; or at times_s; rail_um_m is
                the channel's range or a lower one that the bench file does not state
    overloads   count 1 to 3 engagements at factor 1.5 to 2.5, which the torque sensor misses

In one mixture of ten, one of the faults is among these:

    low_pass    order 2 to 8; corner 2 to 10 times the mesh frequency; kind butterworth or bessel
    few_samples per_engagement 8 to 25
    clipping    top 0.02 to 0.15

Naming faults injects only those: `mixture(1, spikes={"count": 3, "size": 2.0}, hum={})`. Sizes
that are left out are drawn. `mixture(1, faults=False)` has none.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import rainflow

from bench_config.io.bench_file import parse_bench
from bench_config.schema.bench import Bench
from bench_config.schema.gears import Gears
from daq.blocks import Channel
from daq.recording import SeekableRecording
from simulators.physics import faults as chain
from simulators.physics.beam.involute import InvolutePair
from simulators.physics.beam.pulse import BeamGauge

COMMON_FAULTS = ("spikes", "bursts", "hum", "drift", "dropouts", "overloads")
RARE_FAULTS = ("low_pass", "few_samples", "clipping")
FAULTS = COMMON_FAULTS + RARE_FAULTS
RANGE_UM_M, ENCODER_COUNTS = 10000.0, 4096
SLOPE, KNEE_CYCLES, KNEE_MPA = 8.0, 3e6, 400.0
MPA_PER_UM_M = 206000 / (1 - 0.3**2) / 1e6  # steel in plane strain
_RATES_HZ = (10000, 12800, 20000, 25000, 25600, 40000, 50000, 51200, 80000, 100000)
_MAX_SAMPLES = 800_000
_BENCH = """
[gears]
normal_module_mm = {module_mm}
pinion = {{teeth = {pinion_teeth}, face_width_mm = 20}}
wheel = {{teeth = {wheel_teeth}, face_width_mm = 20}}
[channels.root_1]
kind = "root_strain"
gear = "{gear}"
gauge_factor = 2.1
grid_length_mm = 0.4
flank = "right"
sample_rate_hz = {rate_hz}
[channels.torque]
kind = "torque"
range_nm = 20000
sample_rate_hz = {torque_rate_hz}
[analysis]
miner_rule = "elementary"
[analysis.root_curve]
measure = "maximum"
stress_ratio = 0.0
reference = "gauge"
failure_probability = 0.5
slope = 8.0
knee_cycles = 3e6
knee_stress_mpa = 400.0
"""
_ENCODER = '[channels.angle]\nkind = "angle"\nsample_rate_hz = {rate_hz}\n'


class ArrayRecording(SeekableRecording):
    """{name: (unit, rate_hz, values)} as a recording. Its `frame()` gives a DataFrame."""

    name = kind = "mixture"
    _simulated = True

    def __init__(self, signals):
        self.signals, self.notes = signals, []
        self._channels = {n: Channel(n, unit, rate) for n, (unit, rate, _) in signals.items()}

    def length(self, name):
        return len(self.signals[name][2])

    def read(self, name, start, end):
        return self.signals[name][2][start:end].copy()


@dataclass(frozen=True)
class Overload:
    """`hidden`: a dropout covers some of the time in which the strain is near its peak."""

    time_s: float
    peak_um_m: float
    factor: float
    hidden: bool


@dataclass(frozen=True, eq=False)
class Mixture:
    """The channels of `frame` are root_1, torque and perhaps angle."""

    frame: ArrayRecording
    bench: Bench
    true_damage: float
    true_revolutions: float  # of the pinion
    true_engagements: int  # peaks of the gauged tooth
    true_strain_um_m: np.ndarray  # in the metal, at the times of the samples
    overloads: tuple[Overload, ...]
    faults: dict
    settings: dict

    @property
    def overload_times_s(self):
        """{time of the peak: whether a dropout hid it}"""
        return {overload.time_s: overload.hidden for overload in self.overloads}

    @property
    def overload_peaks_um_m(self):
        return [overload.peak_um_m for overload in self.overloads]


def mixture(seed, *, faults=True, **overrides):
    """A record with the faults that are named, or else with 1 to 4 that the seed chooses."""
    named = {name: overrides.pop(name) for name in FAULTS if name in overrides}
    if faults and not named:
        named = {name: {} for name in _choose_faults(_random(seed, "choice"))}
    return _record(seed, named, overrides, min_samples=30)


def clean(seed, **overrides):
    """A record without faults, with 50 samples per engagement or more and no extended contact."""
    return _record(seed, {}, {"extension": 0.0} | overrides, min_samples=50)


def swt_damage(strain_um_m):
    """Miner's sum. By SWT, a cycle equals one from zero to √(range · maximum)."""
    moving = strain_um_m[np.r_[True, np.diff(strain_um_m) != 0]]
    turning = moving[np.r_[True, np.diff(np.sign(np.diff(moving))) != 0, True]]
    ranges, means, counts = np.array([c[:3] for c in rainflow.extract_cycles(turning.tolist())]).T
    stress = MPA_PER_UM_M * np.sqrt(ranges * np.maximum(means + ranges / 2, 0))
    return float(np.sum(counts * (stress / KNEE_MPA) ** SLOPE) / KNEE_CYCLES)


def _random(seed, purpose):
    return np.random.default_rng([seed, *purpose.encode()])


def _log_uniform(random, low, high, size=None):
    return np.exp(random.uniform(math.log(low), math.log(high), size))


def _with(drawn, given):
    if unknown := set(given) - set(drawn):
        raise TypeError(f"unknown override {sorted(unknown)}; choose from {sorted(drawn)}")
    return SimpleNamespace(**(drawn | given))


def _choose_faults(random):
    names = [str(name) for name in random.permutation(COMMON_FAULTS)[: random.integers(1, 5)]]
    if random.random() < 0.1:
        names[0] = str(random.choice(RARE_FAULTS))
    return names


def _draw_settings(random, given, speed_kind):
    pinion = int(random.integers(14, 61 if random.random() < 0.3 else 36))
    free = (float(round(random.uniform(300, 3000))), float(random.choice([50, 60])))
    speed, mains = [(1500.0, 50.0), (3000.0, 50.0), (1800.0, 60.0), free][min(speed_kind, 3)]
    shaft_hz = given.get("speed_rpm", speed) / 60
    drawn = {
        "pinion_teeth": pinion,
        "wheel_teeth": int(random.integers(min(given.get("pinion_teeth", pinion), 60), 61)),
        "module_mm": float(random.choice([2, 2.5, 3, 3.5, 4, 4.5, 5, 6])),
        "speed_rpm": speed,
        "mains_hz": mains,
        "rate_hz": float(random.choice(_RATES_HZ)),
        "revolutions": random.uniform(60, 300),
        "peak_um_m": random.uniform(600, 3500),
        "gear": "pinion" if random.random() < 0.6 else "wheel",
        "encoder": bool(random.random() < 0.5),
        "torque_rate_hz": float(random.choice([10, 10, 100])),
        "speed_wander": random.uniform(0, 0.02) * float(random.choice([0.05, 1, 1])),
        "torque_ripple": random.uniform(0, 0.05),
        "ripple_hz": float(random.choice([shaft_hz, 2 * shaft_hz, *random.uniform(0.3, 8, 2)])),
        "load_scatter": random.uniform(0, 0.015),
        "noise_um_m": random.uniform(1, 6),
        "neighbour_share": random.uniform(0.02, 0.12),
        "extension": random.uniform(0.05, 0.2) * (random.random() < 0.2),
    }
    return _with(drawn, given)


def _settings(seed, given, min_samples, per_engagement):
    """Draw until the sample rate suits the gears and the speed, as far as the overrides allow."""
    random = _random(seed, "settings")
    speed_kind = int(random.integers(6))
    for _ in range(300):
        s = _draw_settings(random, given, speed_kind)
        teeth = {"pinion": s.pinion_teeth, "wheel": s.wheel_teeth}
        gears = {name: {"teeth": z, "face_width_mm": 20} for name, z in teeth.items()}
        s.contact_ratio = InvolutePair(Gears(normal_module_mm=s.module_mm, **gears)).contact_ratio
        s.teeth, s.mesh_hz = teeth[s.gear], s.speed_rpm / 60 * s.pinion_teeth
        if per_engagement:
            s.rate_hz = float(round(per_engagement * s.mesh_hz / s.contact_ratio, -1))
        s.samples_per_engagement = s.rate_hz / s.mesh_hz * s.contact_ratio
        fitting = _MAX_SAMPLES / s.rate_hz * s.mesh_hz / s.teeth
        s.revolutions = given.get("revolutions", min(s.revolutions, fitting))
        sampled_well = per_engagement or s.samples_per_engagement >= min_samples
        if sampled_well and fitting >= 60 and 1e4 <= s.rate_hz <= 1e5:
            break
    s.samples = round(s.revolutions * s.teeth / s.mesh_hz * s.rate_hz)
    s.duration_s = s.samples / s.rate_hz
    return s


class _Metal:
    """The motion of the gears and the true strain. `pitches` count from the tooth's contact."""

    def __init__(self, random, s, bench):
        self.s, self._ripple_phase = s, random.uniform(0, 2 * math.pi)
        self._times = np.linspace(-1, s.duration_s + 1, round((s.duration_s + 2) * 500))
        gained = sum(
            chain.wander(self._times, part * s.speed_wander, period, random.uniform(0, 2 * math.pi))
            for part, period in ((0.7, random.uniform(2, 10)), (0.3, random.uniform(0.7, 2)))
        )
        self._pitches = random.uniform(0, s.teeth) + s.mesh_hz * (self._times + gained)
        self._positions = np.arange(-1.25, s.contact_ratio + 1.25, 0.004)
        gauge = BeamGauge(bench, bench.channels["root_1"], neighbour_share=s.neighbour_share)
        per_nm = gauge.strain(self._positions, s.extension)
        s.torque_nm = s.peak_um_m / per_nm.max()
        self._pulse = per_nm * s.torque_nm
        self.starts = s.teeth * np.arange(math.ceil(self.pitches(s.duration_s) / s.teeth) + 1)
        self.loads = random.normal(1, s.load_scatter, len(self.starts))
        self.peak_times_s = self.time_s(self.starts + self._positions[per_nm.argmax()])
        self.near_peak = self._positions[per_nm > 0.9 * per_nm.max()][[0, -1]]

    def pitches(self, times_s):
        return np.interp(times_s, self._times, self._pitches)

    def time_s(self, pitches):
        return np.interp(pitches, self._pitches, self._times)

    def ripple(self, times_s):
        s = self.s
        turns = self.pitches(times_s) / s.mesh_hz * s.ripple_hz
        return 1 + s.torque_ripple * np.sin(2 * math.pi * turns + self._ripple_phase)

    def passages(self):
        """The times and strains of every engagement on a fine grid, one in each row."""
        times = self.time_s(self.starts[:, None] + self._positions)
        return times, self._pulse * self.loads[:, None] * self.ripple(times)

    def strain(self, oversampling=1):
        rate, values = self.s.rate_hz * oversampling, np.zeros(self.s.samples * oversampling)
        for times, strains in zip(*self.passages(), strict=True):
            low, high = (min(max(math.ceil(t * rate), 0), len(values)) for t in times[[0, -1]])
            values[low:high] = np.interp(np.arange(low, high) / rate, times, strains)
        return values


def _overloads(random, given, metal):
    drawn = {"count": int(random.choice([1, 1, 2, 3])), "factor": random.uniform(1.5, 2.5)}
    f, times = _with(drawn, given), metal.peak_times_s
    margin = 2 / metal.s.mesh_hz
    inside = np.flatnonzero((times > margin) & (times < metal.s.duration_s - margin))
    f.engagements = sorted(random.choice(inside, f.count, replace=False).tolist())
    metal.loads[f.engagements] *= f.factor
    return f


def _low_pass(random, given, metal):
    drawn = {"order": int(random.integers(2, 9)), "corner": random.uniform(2, 10)}
    f = _with(drawn | {"kind": str(random.choice(["butterworth", "bessel"]))}, given)
    f.corner_hz, rate = f.corner * metal.s.mesh_hz, metal.s.rate_hz
    finer = math.ceil(12 * f.corner_hz / rate)
    low_pass = chain.LowPass(f.corner_hz, f.order, rate * finer, f.kind)
    return f, low_pass.feed(metal.strain(finer))[::finer].copy()


def _hum(random, given, metal, values):
    s = metal.s
    drawn = {
        "size": random.uniform(0.01, 0.1),
        "frequency_hz": s.mains_hz + random.uniform(-0.2, 0.2) * float(random.choice([0.1, 1])),
        "harmonics": (random.uniform(0, 1, 4) * [0.15, 0.4, 0.05, 0.2]).tolist(),
    }
    f = _with(drawn, given)
    amplitudes = f.size * s.peak_um_m * np.array([1, *f.harmonics])
    periods = f.frequency_hz / s.rate_hz * np.arange(s.samples)
    values += chain.hum(periods, amplitudes, random.uniform(0, 2 * math.pi, len(amplitudes)))
    return f


def _drift(random, given, metal, values):
    s, total, part = metal.s, random.uniform(0.02, 0.25), random.random()
    offset, drift = (random.choice([-1, 1], 2) * [total * part, total * (1 - part)]).tolist()
    time_constant_s = float(s.duration_s * _log_uniform(random, 0.3, 10))
    f = _with({"offset": offset, "drift": drift, "time_constant_s": time_constant_s}, given)
    shape = chain.warm_up(np.arange(s.samples) / s.rate_hz, 1.0, f.time_constant_s)
    values += s.peak_um_m * (f.offset + f.drift / shape[-1] * shape)
    return f


def _spikes(random, given, metal, values):
    s, count = metal.s, int(_log_uniform(random, 1, 41))
    count = len(given["times_s"]) if "times_s" in given else given.get("count", count)
    on_pulse = np.broadcast_to(given.get("on_pulse", random.random(count) < 0.25), count)
    pitches = random.choice(metal.starts[1:-2], count) + random.uniform(0, s.contact_ratio, count)
    anywhere = random.uniform(0, s.duration_s, count)
    if given.get("on_pulse") is False:
        anywhere = metal.time_s(pitches + random.uniform(3, s.teeth - 4, count))
    drawn = {
        "count": count,
        "samples": random.integers(1, 7, count),
        "size": _log_uniform(random, 0.3, 4, count) * random.choice([-1, 1], count),
        "decaying": random.random(count) < 0.5,
        "on_pulse": on_pulse,
        "times_s": np.where(on_pulse, metal.time_s(pitches), anywhere),
    }
    f = _with(drawn, given)
    spikes = [
        chain.Spike(round(time * s.rate_hz), int(samples), size * s.peak_um_m, bool(decaying))
        for time, samples, size, decaying in np.broadcast(f.times_s, f.samples, f.size, f.decaying)
    ]
    chain.add_disturbances(values, 0, spikes)
    return f


def _bursts(random, given, metal, values):
    s, over_pulse = metal.s, random.random() < 1 / 3
    drawn = {
        "rms": random.uniform(0.03, 0.3),
        "pitches": random.uniform(0.2, 2),
        "fixed": bool(random.random() < 0.5) or "position" in given,
        "position": random.uniform(*((-0.2, s.contact_ratio) if over_pulse else (0, s.teeth))),
        "count": int(_log_uniform(random, 3, s.revolutions)),
    }
    f = _with(drawn, given)
    f.times_s = np.sort(random.uniform(0, s.duration_s, f.count))
    if f.fixed:
        times = metal.time_s(metal.starts + f.position)
        f.times_s = times[(times >= 0) & (times < s.duration_s)]
    f.count, f.samples = len(f.times_s), max(round(f.pitches / s.mesh_hz * s.rate_hz), 1)
    bursts = [
        chain.Burst(round(t * s.rate_hz), f.samples, f.rms * s.peak_um_m, [random.integers(2**62)])
        for t in f.times_s
    ]
    chain.add_disturbances(values, 0, bursts)
    return f


def _clipping(random, given, metal, values):
    f = _with({"top": random.uniform(0.02, 0.15)}, given)
    # The level follows the offset, so that the stated part of an ordinary pulse is lost.
    f.level_um_m = (1 - f.top) * metal.s.peak_um_m + float(np.median(values[::17]))
    np.minimum(values, f.level_um_m, out=values)
    return f


def _dropouts(random, given, metal, values):
    s, count = metal.s, int(random.integers(1, 9))
    count = len(given["times_s"]) if "times_s" in given else given.get("count", count)
    durations = np.clip(_log_uniform(random, 1e-3, 1.5) * random.uniform(0.5, 2, count), 1e-3, 1.5)
    durations *= min(0.3 * s.duration_s / durations.sum(), 1)
    durations = np.broadcast_to(given.get("duration_s", durations), count)
    sound_before = np.sort(random.uniform(0, s.duration_s - durations.sum(), count))
    if (end := random.random()) < 0.2:
        sound_before[0 if end < 0.1 else -1] = 0 if end < 0.1 else s.duration_s - durations.sum()
    lower_rail = max(5000.0, 1.1 * s.peak_um_m * metal.loads.max())
    drawn = {
        "kind": str(random.choice(["held", "zero", "rail", "missing"])),
        "count": count,
        "duration_s": durations,
        "times_s": sound_before + np.cumsum(durations) - durations,
        "rail_um_m": float(random.choice([RANGE_UM_M, lower_rail]) * random.choice([-1, 1])),
    }
    f = _with(drawn, given)
    f.duration_s, f.times_s, f.share = (
        durations,
        np.array(f.times_s),
        durations.sum() / s.duration_s,
    )
    edges = np.rint(np.c_[f.times_s, f.times_s + durations] * s.rate_hz).astype(int).tolist()
    dropouts = [chain.Dropout(start, end - start, f.kind, f.rail_um_m) for start, end in edges]
    chain.Receiver().drop(values, 0, dropouts)
    return f


def _measure(seed, named, metal, strain, injected):
    """The gauge's samples. The faults act in the order of the measuring chain."""
    values = strain.copy()
    if "low_pass" in named:
        injected["low_pass"], values = _low_pass(_random(seed, "filter"), named["low_pass"], metal)
    values += metal.s.noise_um_m * _random(seed, "noise").standard_normal(len(values), np.float32)
    for fault in (_hum, _drift, _bursts, _spikes, _clipping, _dropouts):
        if (name := fault.__name__[1:]) in named:
            injected[name] = fault(_random(seed, name), named[name], metal, values)
    return np.clip(values, -RANGE_UM_M, RANGE_UM_M, out=values)


def _other_channels(random, metal):
    s = metal.s
    times = np.arange(math.ceil(s.duration_s * s.torque_rate_hz)) / s.torque_rate_hz
    torque = s.torque_nm * (metal.ripple(times) + random.normal(0, 0.001, len(times)))
    signals = {"torque": ("N·m", s.torque_rate_hz, torque)}
    if s.encoder:
        turns = metal.pitches(np.arange(s.samples) / s.rate_hz) / s.pinion_teeth
        counts = (turns * ENCODER_COUNTS).astype(np.int64) % ENCODER_COUNTS
        signals["angle"] = ("deg", s.rate_hz, counts * (360 / ENCODER_COUNTS))
    return signals


def _true_overloads(metal, strains, injected):
    overloads, dropouts = injected.get("overloads"), injected.get("dropouts")
    for number in overloads.engagements if overloads else ():
        low, high = metal.time_s(metal.starts[number] + metal.near_peak)
        hidden = dropouts and np.any(
            (dropouts.times_s < high) & (dropouts.times_s + dropouts.duration_s > low)
        )
        time_s, peak = float(metal.peak_times_s[number]), float(strains[number].max())
        yield Overload(time_s, peak, overloads.factor, bool(hidden))


def _record(seed, named, given, min_samples):
    injected, per_engagement = {}, None
    if "few_samples" in named:
        drawn = {"per_engagement": _random(seed, "few_samples").uniform(8, 25)}
        injected["few_samples"] = _with(drawn, named["few_samples"])
        per_engagement = injected["few_samples"].per_engagement
    s = _settings(seed, given, min_samples, per_engagement)
    bench = parse_bench((_BENCH + _ENCODER * s.encoder).format(**vars(s)), f"mixture {seed}")
    metal = _Metal(_random(seed, "metal"), s, bench)
    if "overloads" in named:
        injected["overloads"] = _overloads(_random(seed, "overloads"), named["overloads"], metal)
    strain, (times, strains) = metal.strain(), metal.passages()
    gauge = {"root_1": ("µm/m", s.rate_hz, _measure(seed, named, metal, strain, injected))}
    return Mixture(
        frame=ArrayRecording(gauge | _other_channels(_random(seed, "torque"), metal)),
        bench=bench,
        true_damage=swt_damage(strains[(times >= 0) & (times < s.duration_s)]),
        true_revolutions=float(metal.pitches(s.duration_s) - metal.pitches(0)) / s.pinion_teeth,
        true_engagements=int(np.sum(np.abs(metal.peak_times_s / s.duration_s - 0.5) < 0.5)),
        true_strain_um_m=strain,
        overloads=tuple(_true_overloads(metal, strains, injected)),
        faults={name: vars(sizes) for name, sizes in injected.items()},
        settings=vars(s),
    )
