"""Which protections guard a test, and why another does not."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from analysis.condition.baseline import LEARNING_TURNS
from analysis.condition.monitor import monitored_gears, numbers_teeth
from analysis.supervision.gauges import gauges_by_tooth
from analysis.supervision.protection import LEARNING, NO_TORQUE_SENSOR, Protection
from analysis.supervision.torque_loss import least_watched_torque_nm
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder, RootGauge, TorqueSensor
from bench_config.schema.devices import NiDevice

_AFTER_LEARNING = f"after {LEARNING_TURNS} revolutions of learning at each new load"


@dataclass(frozen=True)
class SensorConditions:
    """How a running test differs from its bench file.

    `blind` are the channels that have failed or are silent. Where `judging` is known, it has the
    channels whose baseline is learnt and renewed, and `pulsing` the gauges with known pulses.
    """

    rates_hz: Mapping[str, float] = field(default_factory=dict)
    blind: Collection[str] = ()
    judging: Collection[str] | None = None
    pulsing: Collection[str] | None = None
    step_torque_nm: float | None = None


def protection(bench: Bench, now: SensorConditions | None = None) -> dict[str, Protection]:
    """By the names of [protection], and `drive_stop`. Without `now`, before the start."""
    now = now or SensorConditions()
    found = {
        "torque_loss": _torque_loss(bench, now),
        "pulse_loss": _pulse_loss(bench, now),
        "gauge_clipping": _gauge_clipping(bench, now),
        "tooth_strain": _tooth_strain(bench, now),
        "tooth_vibration": _tooth_vibration(bench, now),
    }
    for name in found:
        if not getattr(bench.protection, name):
            found[name] = Protection(False, f"turned off by protection.{name}; it only warns")
        elif name.startswith("tooth") and not bench.condition.stop:
            found[name] = Protection(False, "turned off by condition.stop; it only warns")
    return found | {"drive_stop": _drive_stop(bench)}


def _torque_loss(bench: Bench, now: SensorConditions) -> Protection:
    if not (sensor := bench.channel_of(TorqueSensor)):
        return Protection(False, NO_TORQUE_SENSOR)
    if sensor in now.blind:
        return Protection(False, f"{sensor} sends nothing new")
    least_nm = least_watched_torque_nm(bench)
    steps = bench.programme.steps if bench.programme else []
    torque_nm = max((step.torque_nm for step in steps), default=math.inf)
    if (torque_nm if now.step_torque_nm is None else now.step_torque_nm) <= least_nm:
        return Protection(
            False, f"the torque is within {least_nm:g} N·m, 2 % of the sensor's range"
        )
    loss, delay_s = bench.limits.torque_loss, bench.limits.delay_s.max_torque_loss
    return Protection(True, f"stops when {100 * loss:g} % of the torque is lost for {delay_s:g} s")


def _sound_gauges(bench: Bench, now: SensorConditions) -> tuple[dict[str, RootGauge], str]:
    """With the reason why there is none."""
    gauges = bench.sensors(RootGauge)
    sound = {name: gauge for name, gauge in gauges.items() if name not in now.blind}
    return sound, "" if sound else "all gauges have failed" if gauges else "no root gauge"


def _teeth_words(teeth: Collection[tuple[str, int]]) -> str:
    parts = []
    for gear in dict.fromkeys(gear for gear, _ in teeth):
        numbers = [str(tooth) for own, tooth in sorted(teeth) if own == gear]
        parts.append(f"{'teeth' if len(numbers) > 1 else 'tooth'} {listed(numbers)} of the {gear}")
    return listed(parts)


def _pulse_loss(bench: Bench, now: SensorConditions) -> Protection:
    gauges, none = _sound_gauges(bench, now)
    others = [*bench.sensors(TorqueSensor), *bench.sensors(Accelerometer)]
    if none:
        return Protection(False, none)
    if len(gauges) == 1 and not set(others).difference(now.blind):
        return Protection(False, "one gauge only, and no other sensor to confirm it")
    if now.pulsing is not None and not gauges.keys() & now.pulsing:
        return Protection(False, f"{LEARNING}, or the pulses are too small")
    return Protection(True, "stops when a gauge's pulses collapse together with another sign")


def _gauge_clipping(bench: Bench, now: SensorConditions) -> Protection:
    gauges, none = _sound_gauges(bench, now)
    if none:
        return Protection(False, none)
    if len(gauges) == 1 and bench.sensors(TorqueSensor):
        return Protection(False, "one gauge only, whose clipping counts as a failed gauge")
    teeth = [tooth for tooth, names in gauges_by_tooth(gauges).items() if len(names) > 1]
    which = f"all gauges of {_teeth_words(teeth)}" if teeth else "all gauges"
    return Protection(True, f"stops when {which} clip at once")


def _tooth_strain(bench: Bench, now: SensorConditions) -> Protection:
    gauges, none = _sound_gauges(bench, now)
    if none:
        return Protection(False, none)
    if not (torque := bench.channel_of(TorqueSensor)) or torque in now.blind:
        return Protection(False, f"{torque} sends nothing new" if torque else NO_TORQUE_SENSOR)

    def confirmed(gauges: Mapping[str, RootGauge], now: SensorConditions) -> list[tuple[str, int]]:
        heard = _tooth_vibration(bench, now).active
        return [
            tooth
            for tooth, names in gauges_by_tooth(gauges).items()
            if len(names) > 1
            or bench.condition.trust_one_gauge
            or (heard and numbers_teeth(bench, gauges[names[0]].gear))
        ]

    if not (teeth := confirmed(gauges, SensorConditions(now.rates_hz, now.blind))):
        return Protection(False, "one gauge only on each tooth, so a change is only a warning")
    if now.judging is None:
        return Protection(True, f"watches {_teeth_words(teeth)} for a crack, {_AFTER_LEARNING}")
    if not (teeth := confirmed({n: g for n, g in gauges.items() if n in now.judging}, now)):
        return Protection(False, f"{LEARNING}: it needs {LEARNING_TURNS} steady revolutions")
    return Protection(True, f"watches {_teeth_words(teeth)} for a crack")


def _tooth_vibration(bench: Bench, now: SensorConditions) -> Protection:
    if not (names := list(bench.sensors(Accelerometer))):
        return Protection(False, "no accelerometer")
    found = {name: monitored_gears(bench, name, now.rates_hz) for name in names}
    if not (heard := {name: gears for name, (gears, _, _) in found.items() if gears}):
        return Protection(False, found[names[0]][2])
    if not (working := heard.keys() - now.blind):
        return Protection(False, f"{listed(list(heard))} sends nothing new")
    if (angle := bench.channel_of(Encoder)) in now.blind:
        return Protection(False, f"{angle} sends nothing")
    gears = list(heard[min(working)])
    teeth = "all teeth"
    if len(gears) == 1 and bench.gears.pinion.teeth != bench.gears.wheel.teeth:
        teeth = f"the teeth of the {gears[0]}"
    if now.judging is None:
        return Protection(True, f"watches {teeth} for a crack, {_AFTER_LEARNING}")
    if not working.intersection(now.judging):
        return Protection(False, f"{LEARNING}: it needs {LEARNING_TURNS} steady revolutions")
    return Protection(True, f"watches {teeth} for a crack")


def _drive_stop(bench: Bench) -> Protection:
    for device in bench.devices.values():
        if isinstance(device, NiDevice) and (line := device.stop_line or device.heartbeat_line):
            guarded = device.heartbeat_line or device.watchdog
            killed = "; a killed recorder does not" * (not guarded)
            return Protection(True, f"a stop drops {line}{killed}")
    return Protection(False, "no line to the drive: a stop ends the recording, but not the motor")
