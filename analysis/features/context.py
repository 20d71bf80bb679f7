"""What every streaming analysis of a bench starts from."""

from collections.abc import Mapping

from analysis.damage.root import RootDamage
from analysis.features.engagements import GaugedGear
from analysis.features.frames import FrameSamples
from analysis.features.shaft_load import ShaftSignals
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Encoder, RootGauge, Tachometer, Thermometer, TorqueSensor
from calc_core.fatigue.curve import typed_curve
from calc_core.fe.meshing_tooth import gauge_models
from calc_core.gears.rating import rate
from daq.blocks import Channel

DEFAULT_SPEED_RPM = 1500.0
_TURNS_PER_FRAME, _LEAST_SLOT_SAMPLES, _MOST_FRAME_SAMPLES = 8, 2048, 2_000_000
_PIECE_SAMPLES, _MOST_PIECE_FRAMES = 3_000_000, 64


def planned_speed_rpm(bench: Bench) -> float:
    """The programme's mean speed, or a usual one if there is no programme."""
    return bench.programme.mean_speed_rpm if bench.programme else DEFAULT_SPEED_RPM


class AnalysisContext:
    """The channels by their job, the rating at the highest torque, and the framing.

    Damage is entered by slots: a second, or longer to hold enough samples. Engagements are found
    in frames of whole slots, which hold some turns at the lowest speed and some torque readings.
    Frames make up pieces, which can be surveyed apart.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], torque_nm: float | None = None
    ) -> None:
        self.bench, self.channels, self._fixed_torque = bench, dict(channels), torque_nm
        self.torque, self.angle, self.speed, self.oil = (
            name if (name := bench.channel_of(kind)) in channels else None
            for kind in (TorqueSensor, Encoder, Tachometer, Thermometer)
        )
        plan = bench.programme
        torque = max(step.torque_nm for step in plan.steps) if plan else 0
        self.rating = rate(bench, torque or torque_nm or 100.0, planned_speed_rpm(bench))
        self.slot_s, self.slots = self._framing()
        self.frame_s = self.slot_s * self.slots
        per_frame = self.frame_s * sum(channel.rate_hz for channel in self.channels.values())
        self.piece_frames = min(max(round(_PIECE_SAMPLES / per_frame), 1), _MOST_PIECE_FRAMES)
        ratio, teeth = (
            max(self.rating.geometry.virtual_contact_ratio, 1.0),
            bench.gears.pinion.teeth,
        )
        self.mountings = {
            name: GaugedGear(own := bench.gears.gear(gauge.gear).teeth, teeth / own, ratio)
            for name, gauge in bench.sensors(RootGauge).items()
            if name in channels
        }

    def gauge_streams(self) -> dict[str, RootDamage]:
        """A new stream for each gauge that there is a channel of."""
        bench, models = self.bench, gauge_models(self.bench)
        typed = bench.analysis.root_curve and typed_curve(bench.analysis.root_curve)
        return {
            name: RootDamage(
                bench,
                gauge,
                models[name],
                typed or self.rating.gear(gauge.gear).root_curve,
                self.mountings[name],
            )
            for name, gauge in bench.sensors(RootGauge).items()
            if name in self.channels
        }

    def shaft(
        self, windows: Mapping[str, FrameSamples], speed: FrameSamples | None = None
    ) -> ShaftSignals:
        """What a frame says of the pinion. `speed` stands in for the encoder."""
        torque, angle, own = (windows.get(n or "") for n in (self.torque, self.angle, self.speed))
        return ShaftSignals(torque, angle, speed or own, self._fixed_torque)

    def _framing(self) -> tuple[float, int]:
        plan, gears = self.bench.programme, self.bench.gears
        slowest = min(map(plan.speed_of, plan.steps)) if plan else DEFAULT_SPEED_RPM
        turn_s = 60 / slowest * max(gears.wheel.teeth / gears.pinion.teeth, 1)
        torque_s = 1 / self.channels[self.torque].rate_hz if self.torque else 0
        fastest = max(channel.rate_hz for channel in self.channels.values())
        longest_s = _MOST_FRAME_SAMPLES / fastest
        slot_s = min(max(1.0, _LEAST_SLOT_SAMPLES / fastest), longest_s)
        frame_s = min(_TURNS_PER_FRAME * max(turn_s, torque_s), longest_s)
        return slot_s, max(round(frame_s / slot_s), 1)
