"""What a command reads from: instruments, their simulators, the bench's physics or a run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from daq.calibration.model import calibration_path, load_calibration, parse_calibration
from daq.clock import Clock, InstantClock, RealClock
from daq.interfaces import Source
from daq.readers.open import open_run
from daq.sources.replay import Replay
from daq.storage.run import Run
from gearbench.presentation.common.terminal import say

if TYPE_CHECKING:
    from daq.sources.hardware import HardwareSource
    from simulators.devices.process import RigProcess


@dataclass(frozen=True)
class OpenSource:
    """A source with what a run's header says of it."""

    source: Source
    description: str
    real_time: bool
    calibration_json: str = "{}"
    doubts: tuple[str, ...] = ()
    halt: Callable[[], None] = lambda: None
    loads_itself: bool = True
    has_outputs: bool = False


def _clock(fast: bool) -> Clock:
    return InstantClock() if fast else RealClock()


def simulated_bench(bench: Bench, seed: int, *, fast: bool, elapsed_s: float = 0.0) -> OpenSource:
    """The bench's physics, without devices."""
    from simulators.bench import SimulatedBench

    source = SimulatedBench(bench, seed, _clock(fast), elapsed_s)
    return OpenSource(source, f"a simulated bench, seed {seed}", not fast, halt=source.halt)


def replayed(bench: Bench, folder: Path, *, fast: bool) -> OpenSource:
    """A stored run, which must have been recorded with the bench's channels."""
    run = open_run(folder)
    if run.thinned:
        raise InputError(f"{folder}: its endurance storage has too few samples for a replay")
    old = run.bench().channels
    for name in old.keys() | bench.channels.keys():
        kinds = [getattr(channels.get(name), "kind", None) for channels in (old, bench.channels)]
        factors = [
            getattr(channels.get(name), "gauge_factor", None) for channels in (old, bench.channels)
        ]
        if kinds[0] != kinds[1] or factors[0] != factors[1]:
            raise InputError(f"{folder}: its channel {name} is not as in {bench.origin}")
    description = f"a replay of the run of {run.header.started_utc}"
    doubts = [f"in the replayed run, {text}" for text in dict.fromkeys(t for _, t in run.remarks)]
    doubts += [
        f"{name} was recorded with another {key}"
        for name, sensor in bench.channels.items()
        for key in ("gear", "tooth", "flank", "inverted", "zero_um_m")
        if getattr(sensor, key, None) != getattr(old[name], key, None)
    ]
    source = Replay(run, _clock(fast))
    return OpenSource(source, description, not fast, run.header.calibration_json, tuple(doubts))


@contextmanager
def instruments(
    bench: Bench,
    bench_file: Path,
    *,
    simulated: bool,
    seed: int = 0,
    enable: bool = False,
    earlier: Run | None = None,
) -> "Iterator[tuple[HardwareSource, RigProcess | None]]":
    """The drivers on real or simulated devices, with the saved or `earlier` run's calibration."""
    from daq.sources.hardware import HardwareSource, SimulatedDevices
    from simulators.devices.process import RigProcess

    path = calibration_path(bench_file, simulated=simulated)
    calibration = load_calibration(path, simulated=simulated)
    if earlier:
        saved, calibration = (
            calibration,
            parse_calibration(earlier.header.calibration_json, earlier.name),
        )
        if saved.fitting(bench).channels != calibration.channels:
            say(f"Warning: {path} has changed; {earlier.name} keeps the calibration it began with.")
    with ExitStack() as stack:
        rig = stack.enter_context(closing(RigProcess(bench, seed))) if simulated else None
        stand_ins = SimulatedDevices(rig.addresses, rig.begin) if rig else None
        with closing(
            HardwareSource(bench, calibration, RealClock(), stand_ins, enable=enable)
        ) as live:
            yield live, rig


def described(bench: Bench, live: "HardwareSource") -> OpenSource:
    """Instruments as the source of a run."""
    devices = ", ".join(f"{name} ({identity})" for name, identity in live.identities.items())
    return OpenSource(
        live,
        f"{'simulated devices' if live.simulated else 'devices'}: {devices}",
        True,
        live.calibration.model_dump_json(),
        tuple(live.calibration.doubts(bench, datetime.now(UTC))),
        live.halt,
        live.simulated,
        has_outputs=True,
    )
