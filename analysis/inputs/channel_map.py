"""A recording's channels under the bench file's names and in its units."""

import math
import re
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from bench_config.common import units
from bench_config.common.errors import InputError, suggest
from bench_config.common.formatting import percent
from bench_config.common.option_names import option
from bench_config.schema.bench import Bench
from bench_config.schema.channels import BridgeSensor, RootGauge, Sensor, TorqueSensor
from daq.blocks import Block, Channel, Samples
from daq.recording import Recording

# A bridge's active arms: along the strain, and across it.
_ARMS = {"quarter_1": (1, 0), "quarter_2": (1, 0), "half_1": (1, 1), "half_2": (2, 0)}
_ARMS |= {"full_1": (4, 0), "full_2": (2, 2), "full_3": (2, 2)}


def _map(*example: Mapping[str, str]) -> str:
    return option("columns", *example, flag="--map")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def find_channel(recording: Recording, wanted: str) -> str:
    """A channel by its name, which may lack the unit and differ in case and spacing."""
    if wanted in recording.channels:
        return wanted
    matches = _named(recording, wanted)
    if len(matches) == 1:
        return matches[0]
    cause = "fits several channels" if matches else "is not a channel"
    advice = f"choose from {', '.join(matches)}" if matches else suggest(wanted, recording.channels)
    raise InputError(f"{recording.name}: {wanted} {cause}; {advice}")


def evident_unit(name: str, written: str) -> str | None:
    """gearbench's unit for a column. "%" counts as a strain only if the name suggests it."""
    known = units.conversion(written)
    if not known or (written == "%" and not re.search("strain|dehn|eps|ε", name.lower())):
        return None
    return known.unit


def _named(recording: Recording, wanted: str) -> list[str]:
    return [
        name
        for name in recording.channels
        if _plain(wanted) in (_plain(name), _plain(units.split_unit(name)[0]))
    ]


class MappedRecording(Recording):
    """`columns` maps bench channels to the recording's; `given_units` sets their units.

    Other channels are matched by name, or by their unit if only one fits.
    `recorded_with` is the bench file of a run.
    """

    def __init__(
        self,
        recording: Recording,
        bench: Bench,
        columns: Mapping[str, str],
        given_units: Mapping[str, str],
        recorded_with: Bench | None = None,
    ) -> None:
        self._recording, self._bench, self._recorded_with = recording, bench, recorded_with
        self.name, self._simulated = recording.name, recording.simulated
        self._notes: list[str] = []
        self._units = {name: channel.unit for name, channel in recording.channels.items()}
        self._units |= {find_channel(recording, name): unit for name, unit in given_units.items()}
        self._columns = self._match(columns)
        self._factors = {name: self._factor(name) for name in self._columns}
        self._channels = {name: self._channel(name) for name in self._columns}

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        """The recording's notes, and what the mapping assumed."""
        return [*self._recording.notes, *self._notes]

    @property
    def origins(self) -> dict[str, tuple[str, float]]:
        """Each channel's name in the recording, and the factor on its values."""
        return {name: (column, self._factors[name]) for name, column in self._columns.items()}

    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        """Read some channels from the start."""
        with closing(self._recording.blocks([self._columns[name] for name in names])) as blocks:
            for block in blocks:
                samples = {
                    name: Samples(found.start, found.values * self._factors[name])
                    for name in names
                    if (found := block.samples.get(self._columns[name]))
                }
                yield replace(block, samples=samples)

    def _match(self, given: Mapping[str, str]) -> dict[str, str]:
        sensors, origin, recording = self._bench.channels, self._bench.origin, self._recording
        if not sensors:
            raise InputError(f"{origin}: has no [channels.NAME] to analyse")
        for name in given.keys() - sensors.keys():
            raise InputError(f"{origin}: has no channel {name}; {suggest(name, sensors)}")
        found = {name: find_channel(recording, column) for name, column in given.items()}
        for name in sensors:
            if name not in found and _named(recording, name):
                column = find_channel(recording, name)
                found |= {} if column in found.values() else {name: column}
        gauges = self._bench.sensors(RootGauge)
        for name, sensor in sensors.items():
            if name not in found and not (name in gauges and gauges.keys() & found.keys()):
                found |= self._by_unit(name, sensor, set(found.values()))
        if not (gauges or self._bench.channel_of(TorqueSensor)):
            raise InputError(f"{origin}: has neither a gauge nor a torque to analyse")
        if not any(isinstance(sensors[name], RootGauge | TorqueSensor) for name in found):
            raise InputError(
                f"{self.name}: none of its channels ({', '.join(recording.channels)}) is named "
                f"as in the bench file; assign one with {_map({[*gauges, *sensors][0]: 'COLUMN'})}"
            )
        if unused := [column for column in recording.channels if column not in found.values()]:
            self._notes.append(f"not in the bench file, and left out: {', '.join(unused)}")
        return {name: found[name] for name in sensors if name in found}

    def _by_unit(self, name: str, sensor: Sensor, taken: set[str]) -> dict[str, str]:
        is_gauge = isinstance(sensor, RootGauge)
        wanted = {units.STRAIN, units.STRESS, units.BRIDGE} if is_gauge else {sensor.unit}
        free = {c: evident_unit(c, u) for c, u in self._units.items() if c not in taken}
        fitting = [column for column, unit in free.items() if unit in wanted]
        if is_gauge and len(self._units) == 1 and free and not any(free.values()):
            fitting = list(free)
        if len(fitting) > 1 and isinstance(sensor, RootGauge | TorqueSensor):
            raise InputError(
                f"{self.name}: {' and '.join(fitting)} could each be {name}; say which with "
                f"{_map({name: fitting[0]})}"
            )
        if len(fitting) != 1:
            return {}
        if isinstance(sensor, TorqueSensor) or len(self._bench.sensors(type(sensor))) > 1:
            self._notes.append(
                f"the column {fitting[0]} is taken to be {name}; {_map()} chooses another one"
            )
        return {name: fitting[0]}

    def _factor(self, name: str) -> float:
        sensor, column = self._bench.channels[name], self._columns[name]
        unit, known = self._units[column], units.conversion(self._units[column])
        if not unit:
            see = option("units", flag="--unit")
            self._notes.append(f"{column} has no unit; {sensor.unit} is assumed (see {see})")
            return 1.0
        if isinstance(sensor, RootGauge) and known and known.unit == units.STRESS:
            material = self._bench.material(sensor.gear)
            modulus, raised = material.elastic_modulus_mpa, 1 / (1 - material.poisson_ratio**2) - 1
            text = f"{column} is taken to be {modulus:g} MPa × strain"
            if self._bench.analysis.stress_state == "plane_strain":
                text += f", so in plane strain the true stress is {percent(raised)} higher; "
                text += 'stress_state = "plane_stress" takes it as it is'
            self._notes.append(text)
            return known.factor * 1e6 / modulus
        if known and known.unit == units.BRIDGE and (per_mv_v := self._per_mv_v(name, column)):
            return known.factor * per_mv_v
        if not known or known.unit != sensor.unit:
            known_units = units.spellings(sensor.unit) + ["mV/V"] * isinstance(sensor, BridgeSensor)
            raise InputError(
                f'{self.name}: {column} is in "{unit}", but {name} needs one of '
                f"{', '.join(known_units)}; if the file's label is wrong, give "
                f"{option('units', {column: 'UNIT'}, flag='--unit')}"
            )
        return known.factor * self._gauge_factor_correction(name, column)

    def _per_mv_v(self, name: str, column: str) -> float | None:
        """The channel's unit for a bridge's signal, if the bench file describes that bridge."""
        sensor = self._bench.channels[name]
        if isinstance(sensor, TorqueSensor):
            if not sensor.sensitivity_mv_v:
                raise InputError(
                    f"{self.name}: {column} is in mV/V, so channels.{name} needs sensitivity_mv_v"
                )
            return sensor.range_nm / sensor.sensitivity_mv_v
        if not isinstance(sensor, RootGauge):
            return None
        active, across = _ARMS[sensor.bridge]
        arms = active + across * self._bench.material(sensor.gear).poisson_ratio
        factor = 4000 / (sensor.gauge_factor * arms)
        self._notes.append(
            f"{column} is converted linearly with {factor:.5g} µm/m for 1 mV/V, from the gauge"
            f" factor and the bridge {sensor.bridge}; the leads' resistance is not corrected"
        )
        return factor

    def _gauge_factor_correction(self, name: str, column: str) -> float:
        """The strain in a run was calculated with the gauge factor of that time."""
        old = self._recorded_with and self._recorded_with.channels.get(column)
        new = self._bench.channels[name]
        if not (isinstance(old, RootGauge) and isinstance(new, RootGauge)):
            return 1.0
        if old.gauge_factor != new.gauge_factor:
            self._notes.append(
                f"{name} was recorded with a gauge factor of {old.gauge_factor:g} and is "
                f"corrected to {new.gauge_factor:g}"
            )
        return old.gauge_factor / new.gauge_factor

    def _channel(self, name: str) -> Channel:
        source, factor = self._recording.channels[self._columns[name]], self._factors[name]
        sensor = self._bench.channels[name]
        if math.isnan(source.rate_hz):
            raise InputError(
                f"{self.name}: has no time column in seconds; give the sample rate with "
                f"{option('rate_hz')}"
            )
        low, high = source.low * factor, source.high * factor
        if isinstance(sensor, RootGauge) and math.isinf(high):
            low, high = -sensor.range_um_m, sensor.range_um_m
        return Channel(name, sensor.unit, source.rate_hz, source.resolution * factor, low, high)
