"""gearbench devices"""

from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, Details, ExitCode, Seed, SimulateDevices


def devices(
    bench_file: BenchPath,
    seconds: Annotated[
        float, typer.Option(metavar="S", min=0.1, max=30, help="How long to read for each table.")
    ] = 1.0,
    watch: Annotated[bool, typer.Option("--watch", help="Repeat until Ctrl-C.")] = False,
    simulate_devices: SimulateDevices = False,
    seed: Seed = 0,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Read every channel and check the wiring."""
    from bench_config import InputError, load_bench
    from daq.commissioning.discovery import attached
    from daq.commissioning.wiring_check import inspect_channels
    from daq.errors import DeviceError
    from gearbench.presentation.common import terminal
    from gearbench.presentation.recordings import devices as view
    from gearbench.recording import sources

    bench = load_bench(bench_file)
    if watch and as_json:
        raise InputError("--json prints one object, so it cannot be used with --watch")
    instruments = sources.instruments(bench, bench_file, simulated=simulate_devices, seed=seed)
    try:
        with instruments as (source, _):
            found = source.identities if simulate_devices else attached() | source.identities
            warnings = list(sources.hardware_source(bench, source).warnings)
            while True:
                health = inspect_channels(bench, source, seconds)
                warnings += source.take_warnings()
                if as_json:
                    terminal.show_json(view.as_json(found, health, warnings, source.simulated))
                else:
                    answer = view.summary(health, warnings, source.simulated)
                    inventory = [view.inventory(found)] if found else []
                    terminal.show_answer(answer, inventory, with_details=details)
                if not watch:
                    break
                found, warnings = {}, []
    except DeviceError as error:
        found = {} if simulate_devices else attached()
        if as_json:
            terminal.show_json(view.as_json(found, {}, [str(error)], simulate_devices))
        elif not simulate_devices:
            terminal.show([view.inventory(found)])
        raise
    if any(channel.fault for channel in health.values()):
        raise typer.Exit(ExitCode.CHECK_FAILED)
