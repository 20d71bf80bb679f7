"""Opening a source of samples: instruments, simulated instruments, the simulator or a run."""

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
from daq.sources.replay import ReplaySource
from daq.storage.run import Run
from gearbench.presentation.common.terminal import say

if TYPE_CHECKING:
    from daq.sources.hardware import HardwareSource
    from simulators.devices.process import RigProcess


@dataclass(frozen=True)
class OpenSource:
    """A source, with its description for the run's header."""

    source: Source
    description: str
    real_time: bool
    calibration_json: str = "{}"
    warnings: tuple[str, ...] = ()
    halt: Callable[[], None] = lambda: None
    loads_itself: bool = True
    has_outputs: bool = False


def _clock(fast: bool) -> Clock:
    return InstantClock() if fast else RealClock()


def simulated_bench(bench: Bench, seed: int, *, fast: bool, elapsed_s: float = 0.0) -> OpenSource:
    """The simulated bench, without device drivers."""
    from simulators.bench import SimulatedBench

    source = SimulatedBench(bench, seed, _clock(fast), elapsed_s)
    return OpenSource(source, f"a simulated bench, seed {seed}", not fast, halt=source.halt)


def replayed(bench: Bench, folder: Path, *, fast: bool) -> OpenSource:
    """A replay of a stored run, which must have the same channels as the bench."""
    run = open_run(folder)
    if run.thinned:
        raise InputError(f"{folder}: its endurance storage has too few samples for a replay")
    old = run.bench().channels

    def differs(name: str, key: str) -> bool:
        return getattr(old.get(name), key, None) != getattr(bench.channels.get(name), key, None)

    for name in old.keys() | bench.channels.keys():
        if differs(name, "kind") or differs(name, "gauge_factor"):
            raise InputError(f"{folder}: its channel {name} differs from that in {bench.origin}")
    description = f"a replay of the run of {run.header.started_utc}"
    warnings = [f"in the replayed run, {text}" for text in dict.fromkeys(t for _, t in run.remarks)]
    warnings += [
        f"{name} was recorded with another {key}"
        for name in bench.channels
        for key in ("gear", "tooth", "flank", "inverted", "zero_um_m")
        if differs(name, key)
    ]
    source = ReplaySource(run, _clock(fast))
    return OpenSource(source, description, not fast, run.header.calibration_json, tuple(warnings))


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
    """Open real or simulated devices, with the saved calibration or that of the `earlier` run."""
    from daq.sources.hardware import HardwareSource, SimulatedDevices
    from simulators.devices.process import RigProcess

    path = calibration_path(bench_file, simulated=simulated)
    calibration = load_calibration(path, simulated=simulated)
    if earlier:
        saved = calibration
        calibration = parse_calibration(earlier.header.calibration_json, earlier.name)
        if saved.valid_for(bench).channels != calibration.channels:
            say(f"Warning: {path} has changed; {earlier.name} keeps the calibration it began with.")
    with ExitStack() as stack:
        rig = stack.enter_context(closing(RigProcess(bench, seed))) if simulated else None
        devices = SimulatedDevices(rig.addresses, rig.begin) if rig else None
        hardware = HardwareSource(bench, calibration, RealClock(), devices, enable=enable)
        yield stack.enter_context(closing(hardware)), rig


def hardware_source(bench: Bench, hardware: "HardwareSource") -> OpenSource:
    """Wrap opened instruments as the source of a run."""
    devices = ", ".join(f"{name} ({identity})" for name, identity in hardware.identities.items())
    return OpenSource(
        hardware,
        f"{'simulated devices' if hardware.simulated else 'devices'}: {devices}",
        True,
        hardware.calibration.model_dump_json(),
        tuple(hardware.calibration.warnings(bench, datetime.now(UTC))),
        hardware.halt,
        hardware.simulated,
        has_outputs=True,
    )
