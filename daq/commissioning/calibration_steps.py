"""The steps of a calibration, with an operator who loads and turns the bench."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, TorqueSensor
from daq.calibration import fits
from daq.calibration.model import Calibration, ChannelCalibration, steps_of, wiring_of
from daq.commissioning.wiring_check import gather, wiring_fault
from daq.drivers.encoder import angle_steps_deg
from daq.sources.hardware import HardwareSource

ROLL_RPM, _ROLL_TURNS = 60.0, 3.2
_MEAN_S = 1.0
_MOST_GAIN_ERROR, _MOST_NONLINEARITY = 0.2, 0.01
_LOADED = 0.05  # of the torque sensor's range


class CalibrationError(Exception):
    """A step's result is not credible, so it is not kept."""


class CalibrationDialog(Protocol):
    """The person at the bench. Each call returns when it has been done."""

    def confirm_unloaded(self, doubt: str) -> bool:
        """Whether the operator gives their word that the loop carries no torque."""

    def hang(self, mass_kg: float, torque_nm: float) -> None:
        """Hold the shaft, and put this mass on the lever."""

    def roll(self, torque_nm: float, speed_rpm: float) -> None:
        """Lock in this torque, and turn in the test's direction."""


class Procedure:
    """Each step changes `calibration` only if it succeeds, and returns its findings."""

    def __init__(self, bench: Bench, live: HardwareSource, operator: CalibrationDialog) -> None:
        self._bench, self._live, self._operator = bench, live, operator

    @property
    def calibration(self) -> Calibration:
        """The calibration so far."""
        return self._live.calibration

    def concerns(self, step: str) -> list[str]:
        """The channels that a step is for."""
        return [
            n for n, sensor in self._bench.channels.items() if step in steps_of(sensor, self._bench)
        ]

    def zero(self) -> list[str]:
        """Take the unloaded readings as zero. Nothing is touched without the operator's word."""
        for name, gauge in self._bench.sensors(RootGauge).items():
            if gauge.zero_um_m:
                raise InputError(
                    f"{self._bench.origin}: remove channels.{name}.zero_um_m first, or the offset "
                    "would be taken off twice"
                )
        if not self._operator.confirm_unloaded(""):
            raise InputError("the loop is not confirmed as unloaded, so nothing was zeroed")
        signals = self._signals(self.concerns("zero"), _MEAN_S)
        for name, meter in self._bench.sensors(TorqueSensor).items():
            torque = float(signals[name].mean())
            doubt = f"{name} reads {torque:.0f} N·m"
            if abs(torque) > _LOADED * meter.range_nm and not self._operator.confirm_unloaded(
                doubt
            ):
                raise CalibrationError(f"{doubt}, so the loop seems loaded; nothing was zeroed")
        changes: dict[str, dict[str, Any]] = {}
        for name, values in signals.items():
            sensor, entry, ni = self._bench.channels[name], self._entry(name), self._live.ni
            if ni and isinstance(sensor, RootGauge) and sensor.scale is None:
                changes[name] = {"ni_initial_ratio": ni.null(name), "zero": sensor.offset}
            else:
                changes[name] = {"zero": entry.zero + values.mean() / entry.gain * entry.polarity}
        self._keep("zero", changes)
        units = {name: self._bench.channels[name].unit for name in signals}
        return [f"{name}: took off {v.mean():.1f} {units[name]}" for name, v in signals.items()]

    def shunt(self) -> list[str]:
        """Set each gauge's gain by its shunt, which also makes up for the leads."""
        gauges, ni = self._bench.sensors(RootGauge), self._live.ni
        names = self.concerns("shunt")
        self._signals(names, _MEAN_S / 4)
        gains = {name: ni.shunt(name, gauges[name].shunt_ohm) for name in names if ni}
        for name, gain in gains.items():
            if abs(gain - 1) > _MOST_GAIN_ERROR:
                self._live.use(self.calibration)
                raise CalibrationError(
                    f"the shunt of {name} calls for a gain of {gain:.3f}; check bridge, "
                    "resistance_ohm and shunt_ohm"
                )
        self._keep("shunt", {name: {"ni_shunt_gain": gain} for name, gain in gains.items()})
        return [f"{name}: gain {gain:.4f}" for name, gain in gains.items()]

    def torque(self, lever_mm: float, masses_kg: Sequence[float]) -> list[str]:
        """Load the lever up and down again. Only the slope is used: the lever has a weight too."""
        (name,) = self.concerns("torque")
        rising, entry, points = sorted({0.0, *masses_kg}), self._entry(name), []
        for mass in [*rising, *rising[-2::-1]]:
            applied = mass * fits.GRAVITY_M_S2 * lever_mm / 1000
            self._operator.hang(mass, applied)
            points.append(
                (applied, float(self._signals([name], _MEAN_S)[name].mean()) / entry.gain)
            )
        fit = fits.fit_torque(points)
        if abs(abs(fit.slope) - 1) > _MOST_GAIN_ERROR or fit.nonlinearity > 5 * _MOST_NONLINEARITY:
            raise CalibrationError(
                f"{name} reads {abs(fit.slope):.3f} times the applied torque, with a non-linearity "
                f"of {percent(fit.nonlinearity)}; check the lever, the masses and the sensor's unit"
            )
        self._keep("torque", {name: {"gain": 1 / abs(fit.slope), "torque_fit": fit}})
        poor = max(fit.nonlinearity, fit.hysteresis or 0) > _MOST_NONLINEARITY
        return [
            f"{name}: slope {abs(fit.slope):.4f}, non-linearity {percent(fit.nonlinearity, 2)}, "
            f"hysteresis {percent(fit.hysteresis or 0, 2)}"
            + ("; over 1 %, look for friction" if poor else "")
            + ("; it read the lever as negative, and keeps its sign" if fit.slope < 0 else "")
        ]

    def roll(self, torque_nm: float, expected: Callable[[str], tuple[float, float]]) -> list[str]:
        """Find each gauge's polarity, and put the encoder's zero at tooth 1's first contact.

        `expected` gives a gauge's predicted peak for 1 N·m, and its contact ratio.
        """
        gauges, gears = self._bench.sensors(RootGauge), self._bench.gears
        slowest = (
            max(gears.gear(gauge.gear).teeth for gauge in gauges.values()) / gears.pinion.teeth
        )
        with self._live.drive_enabled():
            self._operator.roll(torque_nm, ROLL_RPM)
            turns = _ROLL_TURNS * max(slowest, 1) + 1  # one more to meet the index
            signals = self._signals(self.concerns("roll"), turns * 60 / ROLL_RPM)
        changes: dict[str, dict[str, Any]] = {}
        findings, heights = [], {}
        for name, gauge in gauges.items():
            height = heights[name] = fits.pulse_height(signals[name], gears.gear(gauge.gear).teeth)
            ratio = height / (expected(name)[0] * torque_nm) * (-1 if gauge.inverted else 1)
            if abs(height) < 10 * fits.noise_of(signals[name]) or abs(ratio) < 0.2:
                raise CalibrationError(
                    f"{name} shows no tooth pulses; is the loop loaded and turning?"
                )
            changes[name] = {"polarity": self._entry(name).polarity * (1 if ratio > 0 else -1)}
            wired = "right" if changes[name]["polarity"] > 0 else "reversed, and is turned over"
            findings.append(
                f"{name}: its sign is {wired}; about {abs(ratio):.2f} of the prediction"
            )
        for name in self._bench.sensors(Encoder).keys() & signals.keys():
            findings += self._tie_encoder(name, signals, heights, expected, changes)
        self._keep("roll", changes)
        return findings

    def _tie_encoder(
        self,
        name: str,
        signals: dict[str, Floats],
        heights: dict[str, float],
        expected: Callable[[str], tuple[float, float]],
        changes: dict[str, dict[str, Any]],
    ) -> list[str]:
        turns = float(angle_steps_deg(signals[name]).sum()) / 360
        if abs(turns) < 2:
            raise CalibrationError(f"{name} shows {abs(turns):.1f} turns; check it, or turn faster")
        if (ni := self._live.ni) and not ni.index_met:
            raise CalibrationError(f"{name} gets no index pulse; {ni.index_advice()}")
        sign, entry, pitch = (
            (1 if turns > 0 else -1),
            self._entry(name),
            360 / self._bench.gears.pinion.teeth,
        )
        rate_hz, zeros = self._live.channels[name].rate_hz, {}
        for gauge_name, gauge in self._bench.sensors(RootGauge).items():
            if gauge.gear == "pinion":
                strain = signals[gauge_name]
                at = np.arange(len(strain)) * rate_hz / self._live.channels[gauge_name].rate_hz
                angles = (
                    sign * signals[name][np.minimum(at.astype(np.intp), len(signals[name]) - 1)]
                )
                middle = fits.pulse_middle_deg(strain, angles, heights[gauge_name])
                zeros[gauge_name] = middle - (gauge.tooth - 1 + expected(gauge_name)[1] / 2) * pitch
        first = next(iter(zeros.values()))
        off = {key: (zero - first + 180) % 360 - 180 for key, zero in zeros.items()}
        if wrong := [key for key, degrees in off.items() if abs(degrees) > pitch / 2]:
            raise CalibrationError(
                f"{wrong[0]} meshes {off[wrong[0]] / pitch:+.0f} teeth from where its tooth number "
                f"says, seen from {next(iter(zeros))}; correct the numbers or counts_per_revolution"
            )
        shift, polarity = first + float(np.mean(list(off.values()))), entry.polarity * sign
        changes[name] = {"zero": (entry.zero + shift * polarity) % 360, "polarity": polarity}
        direction = "" if polarity > 0 else "; it counts backwards, and is turned over"
        return [
            f"{name}: tooth 1 comes into contact at its {changes[name]['zero']:.1f}°{direction}"
        ]

    def _signals(self, names: Sequence[str], seconds: float) -> dict[str, Floats]:
        signals = gather(self._live, seconds)
        for name in names:
            if fault := wiring_fault(self._bench, self._live.channels[name], signals[name]):
                raise CalibrationError(f"{name} is {fault}; `gearbench devices` shows more")
        rates, since_s = {name: self._live.channels[name].rate_hz for name in names}, 0.0
        for name in self._bench.sensors(Encoder).keys() & rates.keys():  # from its index on
            since_s = (np.flatnonzero(np.isnan(signals[name])).max(initial=-1) + 1) / rates[name]
        kept = {name: signals[name][round(since_s * rate) :] for name, rate in rates.items()}
        return {name: values[np.isfinite(values)] for name, values in kept.items()}

    def _entry(self, name: str) -> ChannelCalibration:
        blank = ChannelCalibration(wiring=wiring_of(self._bench, name))
        return self.calibration.channels.get(name, blank)

    def _keep(self, step: str, changes: dict[str, dict[str, Any]]) -> None:
        now, channels = datetime.now(UTC).replace(microsecond=0), dict(self.calibration.channels)
        for name, change in changes.items():
            entry = self._entry(name)
            channels[name] = entry.model_copy(update=change | {"dates": entry.dates | {step: now}})
        self._live.use(self.calibration.model_copy(update={"channels": channels}))
