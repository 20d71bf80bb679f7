"""The calibration steps. An operator loads and runs the bench during them."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, Protocol

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, TorqueSensor
from daq.calibration import fits
from daq.calibration.model import ChannelCalibration, steps_of, wiring_of
from daq.commissioning.wiring_check import gather, wiring_fault
from daq.drivers.encoder import angle_steps_deg
from daq.drivers.ni.iepe import STANDARD_GRAVITY
from daq.sources.hardware import HardwareSource

_ROLL_RPM, _ROLL_REVOLUTIONS = 60.0, 3.2
_AVERAGING_S = 1.0
_MAX_GAIN_ERROR, _MAX_NONLINEARITY = 0.2, 0.01
_LOADED_FRACTION = 0.05  # of the torque sensor's range


class CalibrationError(Exception):
    """The result of a step is not plausible, so it is discarded."""


class StepResult(NamedTuple):
    """The result of a step for one channel, as text for the operator."""

    text: str
    is_warning: bool = False


class CalibrationDialog(Protocol):
    """Instructs the operator. Each call returns when the operator has finished."""

    def confirm_unloaded(self, warning: str) -> bool:
        """Return whether the operator confirms that the loop is unloaded, despite any `warning`."""

    def hang(self, mass_kg: float, torque_nm: float) -> None:
        """Have the operator hold the shaft and put this total mass on the lever."""

    def lock_in(self, torque_nm: float) -> None:
        """Have the operator remove the lever and lock in this torque."""

    def roll(self, torque_nm: float, speed_rpm: float) -> None:
        """Have the operator run the bench in the test direction."""


class CalibrationProcedure:
    """The calibration steps. A step changes the source's calibration only if it succeeds."""

    def __init__(self, bench: Bench, source: HardwareSource, dialog: CalibrationDialog) -> None:
        self._bench, self._source, self._dialog = bench, source, dialog

    def channels_of(self, step: str) -> list[str]:
        """Return the channels to which a step applies."""
        bench = self._bench
        return [name for name, sensor in bench.channels.items() if step in steps_of(sensor, bench)]

    def zero(self) -> list[StepResult]:
        """Use the present readings as zero, if the operator confirms that the loop is unloaded."""
        for name, gauge in self._bench.sensors(RootGauge).items():
            if gauge.zero_um_m:
                raise InputError(
                    f"{self._bench.origin}: remove channels.{name}.zero_um_m first, or the offset "
                    "would be subtracted twice"
                )
        if not self._dialog.confirm_unloaded(""):
            raise InputError("you did not confirm that the loop is unloaded, so nothing was zeroed")
        signals = self._read(self.channels_of("zero"), _AVERAGING_S)
        for name, meter in self._bench.sensors(TorqueSensor).items():
            torque = float(signals[name].mean())
            warning = f"{name} reads {torque:.0f} N·m"
            loaded = abs(torque) > _LOADED_FRACTION * meter.range_nm
            if loaded and not self._dialog.confirm_unloaded(warning):
                raise CalibrationError(f"{warning}, so the loop seems loaded; nothing was zeroed")
        changes: dict[str, dict[str, Any]] = {}
        results = []
        for name, values in signals.items():
            sensor, entry, ni = self._bench.channels[name], self._entry(name), self._source.ni
            if ni and isinstance(sensor, RootGauge) and sensor.scale is None:
                changes[name] = {"ni_initial_ratio": ni.null(name), "zero": sensor.offset}
            else:
                changes[name] = {"zero": entry.zero + values.mean() / entry.gain * entry.polarity}
            results.append(StepResult(f"{name}: offset {values.mean():.1f} {sensor.unit} removed"))
        self._apply("zero", changes)
        return results

    def shunt(self) -> list[StepResult]:
        """Set each gauge's gain with its shunt. This also corrects for the lead resistance."""
        gauges, ni = self._bench.sensors(RootGauge), self._source.ni
        names = self.channels_of("shunt")
        self._read(names, _AVERAGING_S / 4)
        gains = {name: ni.shunt(name, gauges[name].shunt_ohm) for name in names if ni}
        for name, gain in gains.items():
            if abs(gain - 1) > _MAX_GAIN_ERROR:
                self._source.apply_calibration(self._source.calibration)
                raise CalibrationError(
                    f"the shunt of {name} gives a gain of {gain:.3f}, which is too far from 1; "
                    "check bridge, resistance_ohm and shunt_ohm"
                )
        self._apply("shunt", {name: {"ni_shunt_gain": gain} for name, gain in gains.items()})
        return [StepResult(f"{name}: shunt gain {gain:.4f}") for name, gain in gains.items()]

    def torque(self, lever_mm: float, masses_kg: Sequence[float]) -> list[StepResult]:
        """Load and unload the lever. Only the slope is used, as the lever's weight is an offset."""
        (name,) = self.channels_of("torque")
        rising, entry, points = sorted({0.0, *masses_kg}), self._entry(name), []
        for mass in [*rising, *rising[-2::-1]]:
            applied = mass * STANDARD_GRAVITY * lever_mm / 1000
            self._dialog.hang(mass, applied)
            measured = float(self._read([name], _AVERAGING_S)[name].mean()) / entry.gain
            points.append((applied, measured))
        fit = fits.fit_torque(points)
        if abs(abs(fit.slope) - 1) > _MAX_GAIN_ERROR or fit.nonlinearity > 5 * _MAX_NONLINEARITY:
            raise CalibrationError(
                f"{name} reads {abs(fit.slope):.3f} times the applied torque, with a non-linearity "
                f"of {percent(fit.nonlinearity)}; check the lever, the masses and the sensor's unit"
            )
        self._apply("torque", {name: {"gain": 1 / abs(fit.slope), "torque_fit": fit}})
        poor = max(fit.nonlinearity, fit.hysteresis or 0) > _MAX_NONLINEARITY
        text = (
            f"{name}: slope {abs(fit.slope):.4f}, non-linearity {percent(fit.nonlinearity, 2)}, "
            f"hysteresis {percent(fit.hysteresis or 0, 2)}"
            + ("; this is over 1 %, so check for friction" if poor else "")
            + ("; the readings were negative, and the sign is not changed" if fit.slope < 0 else "")
        )
        return [StepResult(text, poor or fit.slope < 0)]

    def roll(
        self, torque_nm: float, expected: Callable[[str], tuple[float, float]]
    ) -> list[StepResult]:
        """Find each gauge's polarity, and set the encoder's zero to the first contact of tooth 1.

        `expected` returns a gauge's predicted peak strain per N·m, and its contact ratio.
        """
        gauges, gears = self._bench.sensors(RootGauge), self._bench.gears
        max_teeth = max(gears.gear(gauge.gear).teeth for gauge in gauges.values())
        # Count revolutions of the slowest gauged gear, and add one to pass the index.
        revolutions = _ROLL_REVOLUTIONS * max(max_teeth / gears.pinion.teeth, 1) + 1
        self._dialog.lock_in(torque_nm)  # hands are at the clutch, so the drive is still disabled
        with self._source.drive_enabled():
            self._dialog.roll(torque_nm, _ROLL_RPM)
            signals = self._read(self.channels_of("roll"), revolutions * 60 / _ROLL_RPM)
        changes: dict[str, dict[str, Any]] = {}
        results, heights = [], {}
        for name, gauge in gauges.items():
            height = heights[name] = fits.pulse_height(signals[name], gears.gear(gauge.gear).teeth)
            ratio = height / (expected(name)[0] * torque_nm) * (-1 if gauge.inverted else 1)
            if abs(height) < 10 * fits.noise_of(signals[name]) or abs(ratio) < 0.2:
                raise CalibrationError(f"{name} shows no tooth pulses; check torque and speed")
            polarity = self._entry(name).polarity * (1 if ratio > 0 else -1)
            changes[name] = {"polarity": polarity}
            sign = "polarity is correct" if polarity > 0 else "reversed polarity is corrected"
            text = f"{name}: {sign}; the peak is about {abs(ratio):.2f} times the prediction"
            results.append(StepResult(text, polarity < 0))
        for name in self._bench.sensors(Encoder).keys() & signals.keys():
            zero, polarity = self._encoder_zero(name, signals, heights, expected)
            changes[name] = {"zero": zero, "polarity": polarity}
            direction = "" if polarity > 0 else "; reversed counting direction is corrected"
            text = f"{name}: tooth 1 comes into contact at {zero:.1f}°{direction}"
            results.append(StepResult(text, polarity < 0))
        self._apply("roll", changes)
        return results

    def _encoder_zero(
        self,
        name: str,
        signals: dict[str, Floats],
        heights: dict[str, float],
        expected: Callable[[str], tuple[float, float]],
    ) -> tuple[float, int]:
        """Return the encoder's zero in degrees, and its polarity."""
        revolutions = float(angle_steps_deg(signals[name]).sum()) / 360
        if abs(revolutions) < 2:
            raise CalibrationError(
                f"{name} shows only {abs(revolutions):.1f} revolutions; check it, or run faster"
            )
        if (ni := self._source.ni) and not ni.index_found:
            raise CalibrationError(f"{name} gets no index pulse; {ni.index_advice()}")
        sign, pitch = 1 if revolutions > 0 else -1, 360 / self._bench.gears.pinion.teeth
        entry, rate_hz, zeros = self._entry(name), self._source.channels[name].rate_hz, {}
        for gauge_name, gauge in self._bench.sensors(RootGauge).items():
            if gauge.gear == "pinion":
                strain = signals[gauge_name]
                at = np.arange(len(strain)) * rate_hz / self._source.channels[gauge_name].rate_hz
                indices = np.minimum(at.astype(np.intp), len(signals[name]) - 1)
                angles = sign * signals[name][indices]
                middle = fits.pulse_middle_deg(strain, angles, heights[gauge_name])
                zeros[gauge_name] = middle - (gauge.tooth - 1 + expected(gauge_name)[1] / 2) * pitch
        reference, first = next(iter(zeros.items()))
        errors = {key: (zero - first + 180) % 360 - 180 for key, zero in zeros.items()}
        if wrong := [key for key, degrees in errors.items() if abs(degrees) > pitch / 2]:
            raise CalibrationError(
                f"{wrong[0]} has a position error of {errors[wrong[0]] / pitch:+.0f} teeth "
                f"relative to {reference}; correct the tooth numbers or counts_per_revolution"
            )
        shift, polarity = first + float(np.mean(list(errors.values()))), entry.polarity * sign
        return (entry.zero + shift * polarity) % 360, polarity

    def _read(self, names: Sequence[str], seconds: float) -> dict[str, Floats]:
        signals = gather(self._source, seconds)
        for name in names:
            if fault := wiring_fault(self._bench, self._source.channels[name], signals[name]):
                raise CalibrationError(f"{name} is {fault}; run `gearbench devices` for advice")
        rates, start_s = {name: self._source.channels[name].rate_hz for name in names}, 0.0
        for name in self._bench.sensors(Encoder).keys() & rates.keys():  # start at the index pulse
            start_s = (np.flatnonzero(np.isnan(signals[name])).max(initial=-1) + 1) / rates[name]
        kept = {name: signals[name][round(start_s * rate) :] for name, rate in rates.items()}
        return {name: values[np.isfinite(values)] for name, values in kept.items()}

    def _entry(self, name: str) -> ChannelCalibration:
        blank = ChannelCalibration(wiring=wiring_of(self._bench, name))
        return self._source.calibration.channels.get(name, blank)

    def _apply(self, step: str, changes: dict[str, dict[str, Any]]) -> None:
        calibration = self._source.calibration
        now, channels = datetime.now(UTC).replace(microsecond=0), dict(calibration.channels)
        for name, change in changes.items():
            entry = self._entry(name)
            channels[name] = entry.model_copy(update=change | {"dates": entry.dates | {step: now}})
        self._source.apply_calibration(calibration.model_copy(update={"channels": channels}))
