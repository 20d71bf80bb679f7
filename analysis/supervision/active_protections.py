"""Which protections are active in a test, and why the others are not."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from analysis.condition.baseline import LEARNING_REVOLUTIONS
from analysis.condition.monitor import monitored_gears, numbers_teeth
from analysis.supervision.protection import LEARNING, NO_TORQUE_SENSOR, Protection
from analysis.supervision.torque_loss import min_monitored_torque_nm
from bench_config.common.formatting import listed
from bench_config.schema.bench import Bench
from bench_config.schema.channels import (
    Accelerometer,
    Encoder,
    RootGauge,
    TorqueSensor,
    gauges_by_tooth,
)
from bench_config.schema.devices import NiDevice

_AFTER_LEARNING = f"after {LEARNING_REVOLUTIONS} revolutions of learning at each new load"


@dataclass(frozen=True)
class SensorConditions:
    """The state of the sensors in a running test.

    `unusable` are the failed or silent channels. `with_baseline` have a current baseline,
    and `pulsing` the gauges whose pulses are learned; both are None before the start.
    """

    rates_hz: Mapping[str, float] = field(default_factory=dict)
    unusable: Collection[str] = ()
    with_baseline: Collection[str] | None = None
    pulsing: Collection[str] | None = None
    step_torque_nm: float | None = None


def protection(bench: Bench, now: SensorConditions | None = None) -> dict[str, Protection]:
    """The state of each key of [protection] and of `drive_stop`; by default before the start."""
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
    if sensor in now.unusable:
        return Protection(False, f"{sensor} sends no new readings")
    min_nm = min_monitored_torque_nm(bench)
    steps = bench.programme.steps if bench.programme else []
    torque_nm = max((step.torque_nm for step in steps), default=math.inf)
    if (torque_nm if now.step_torque_nm is None else now.step_torque_nm) <= min_nm:
        return Protection(False, f"the torque is at most {min_nm:g} N·m, 2 % of the sensor range")
    loss, delay_s = bench.limits.torque_loss, bench.limits.delay_s.max_torque_loss
    return Protection(True, f"stops when {100 * loss:g} % of the torque is lost for {delay_s:g} s")


def _working_gauges(bench: Bench, now: SensorConditions) -> tuple[dict[str, RootGauge], str]:
    """The working gauges, and the reason if there is none."""
    gauges = bench.sensors(RootGauge)
    working = {name: gauge for name, gauge in gauges.items() if name not in now.unusable}
    return working, "" if working else "all gauges have failed" if gauges else "no root gauge"


def _teeth_text(teeth: Collection[tuple[str, int]]) -> str:
    texts = []
    for gear in dict.fromkeys(gear for gear, _ in teeth):
        numbers = [str(tooth) for each_gear, tooth in sorted(teeth) if each_gear == gear]
        texts.append(f"{'teeth' if len(numbers) > 1 else 'tooth'} {listed(numbers)} of the {gear}")
    return listed(texts)


def _pulse_loss(bench: Bench, now: SensorConditions) -> Protection:
    gauges, why_none = _working_gauges(bench, now)
    others = [*bench.sensors(TorqueSensor), *bench.sensors(Accelerometer)]
    if why_none:
        return Protection(False, why_none)
    if len(gauges) == 1 and not set(others).difference(now.unusable):
        return Protection(False, "one gauge only, and no other sensor to confirm it")
    if now.pulsing is not None and not gauges.keys() & now.pulsing:
        return Protection(False, f"{LEARNING}, or the pulses are too small")
    return Protection(True, "stops when a gauge's pulses collapse and another sensor agrees")


def _gauge_clipping(bench: Bench, now: SensorConditions) -> Protection:
    gauges, why_none = _working_gauges(bench, now)
    if why_none:
        return Protection(False, why_none)
    if len(gauges) == 1 and bench.sensors(TorqueSensor):
        return Protection(False, "one gauge only, whose clipping gives only a warning")
    teeth = [tooth for tooth, names in gauges_by_tooth(gauges).items() if len(names) > 1]
    which = f"all gauges of {_teeth_text(teeth)}" if teeth else "all gauges"
    return Protection(True, f"stops when {which} clip at once")


def _tooth_strain(bench: Bench, now: SensorConditions) -> Protection:
    gauges, why_none = _working_gauges(bench, now)
    if why_none:
        return Protection(False, why_none)
    if not (torque := bench.channel_of(TorqueSensor)) or torque in now.unusable:
        return Protection(False, f"{torque} sends no new readings" if torque else NO_TORQUE_SENSOR)

    def confirmed(gauges: Mapping[str, RootGauge], now: SensorConditions) -> list[tuple[str, int]]:
        by_vibration = _tooth_vibration(bench, now).active
        return [
            tooth
            for tooth, names in gauges_by_tooth(gauges).items()
            if len(names) > 1
            or bench.condition.trust_one_gauge
            or (by_vibration and numbers_teeth(bench, gauges[names[0]].gear))
        ]

    if not (teeth := confirmed(gauges, SensorConditions(now.rates_hz, now.unusable))):
        return Protection(False, "one gauge only on each tooth, so a change is only a warning")
    if now.with_baseline is None:
        return Protection(True, f"monitors {_teeth_text(teeth)} for a crack, {_AFTER_LEARNING}")
    if not (teeth := confirmed({n: g for n, g in gauges.items() if n in now.with_baseline}, now)):
        return Protection(False, f"{LEARNING}: it needs {LEARNING_REVOLUTIONS} steady revolutions")
    return Protection(True, f"monitors {_teeth_text(teeth)} for a crack")


def _tooth_vibration(bench: Bench, now: SensorConditions) -> Protection:
    if not (names := list(bench.sensors(Accelerometer))):
        return Protection(False, "no accelerometer")
    found = {name: monitored_gears(bench, name, now.rates_hz) for name in names}
    if not (gears_by_sensor := {name: gears for name, (gears, _, _) in found.items() if gears}):
        return Protection(False, found[names[0]][2])
    if not (working := gears_by_sensor.keys() - now.unusable):
        return Protection(False, f"{listed(list(gears_by_sensor))} sends no new readings")
    if (angle := bench.channel_of(Encoder)) in now.unusable:
        return Protection(False, f"{angle} sends no readings")
    gears = list(gears_by_sensor[min(working)])
    teeth = "all teeth"
    if len(gears) == 1 and bench.gears.pinion.teeth != bench.gears.wheel.teeth:
        teeth = f"the teeth of the {gears[0]}"
    if now.with_baseline is None:
        return Protection(True, f"monitors {teeth} for a crack, {_AFTER_LEARNING}")
    if not working.intersection(now.with_baseline):
        return Protection(False, f"{LEARNING}: it needs {LEARNING_REVOLUTIONS} steady revolutions")
    return Protection(True, f"monitors {teeth} for a crack")


def _drive_stop(bench: Bench) -> Protection:
    for device in bench.devices.values():
        if isinstance(device, NiDevice) and (line := device.stop_line or device.heartbeat_line):
            guarded = device.heartbeat_line or device.watchdog
            unless = "" if guarded else "; if the recorder is killed, it stays high"
            return Protection(True, f"a stop sets {line} low{unless}")
    return Protection(False, "no drive enable line: a stop ends the recording, but not the motor")
