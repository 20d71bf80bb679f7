"""gearbench record"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

from gearbench.cli.commands.info import info
from gearbench.cli.options import AsJson, BenchPath, Details, ExitCode, Seed, SimulateDevices


def record(
    bench_file: BenchPath,
    out: Annotated[Path, typer.Option(metavar="RUN", help="A new folder, or one to resume.")],
    specimen: Annotated[str, typer.Option(metavar="ID", help="The name of the specimen.")] = "",
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this many seconds of bench time.")
    ] = None,
    storage: Annotated[
        Literal["full", "endurance"] | None, typer.Option(help="Override the bench file's storage.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the run after a pause or a crash.")
    ] = False,
    despite_failure: Annotated[
        bool, typer.Option("--despite-failure", help="Resume a run that is noted as failed.")
    ] = False,
    override: Annotated[
        bool, typer.Option("--override", help="Start despite a failed check; this is recorded.")
    ] = False,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use the simulator.")] = False,
    simulate_devices: SimulateDevices = False,
    replay: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Take the samples from this run.")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Simulate or replay faster than real time.")
    ] = False,
    seed: Seed = 0,
    port: Annotated[
        int, typer.Option(metavar="N", help="The live service's port; 0 for any free one.")
    ] = 8750,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Use 0.0.0.0 for remote access with a token.")
    ] = "127.0.0.1",
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Record a test until it ends, a limit trips or Ctrl-C."""
    from analysis.outcome.resume import Resumption
    from analysis.supervision.supervisor import TOOTH_FAILURE
    from bench_config import InputError, load_bench
    from daq.recorder import DEVICE_FAILED, DISK_FULL
    from gearbench.presentation.common.terminal import say
    from gearbench.recording import sources
    from gearbench.recording.plan import RecordingPlan
    from gearbench.recording.session import record_run
    from gearbench.recording.start_checks import StartChecks, check_start
    from gearbench.service.address import Address

    bench, address = load_bench(bench_file), Address(listen, port)
    if simulate + simulate_devices + bool(replay) > 1:
        raise InputError("choose one of --simulate, --simulate-devices and --replay")
    if fast and not (simulate or replay):
        raise InputError("devices run in real time; --fast goes with --simulate or --replay")
    if resume and replay:
        raise InputError("a replay cannot be resumed")
    if despite_failure and not resume:
        raise InputError("--despite-failure goes with --resume")
    checks = StartChecks() if replay else check_start(bench)
    if checks.refusal and not override:
        say(f"{bench_file}: {checks.refusal}.")
        say("Nothing was started. See `gearbench check` for details, or start with --override.")
        raise typer.Exit(ExitCode.CHECK_FAILED)
    earlier = Resumption.of(out, bench, despite_failure=despite_failure) if resume else None
    folder = earlier.run.folder if earlier else out
    plan = RecordingPlan(bench, folder, specimen, duration, storage, earlier, checks.warnings)
    with ExitStack() as stack:
        if simulate:
            opened = sources.simulated_bench(bench, seed, fast=fast, elapsed_s=plan.elapsed_s)
        elif replay:
            opened = sources.replayed(bench, replay, fast=fast)
        else:
            run = earlier.run if earlier else None
            devices = sources.instruments(
                bench, bench_file, simulated=simulate_devices, seed=seed, enable=True, earlier=run
            )
            hardware, rig = stack.enter_context(devices)
            opened = sources.hardware_source(bench, hardware)
            if rig:
                rig.restart(plan.elapsed_s)
        stop = record_run(plan, opened, address)
    say(f"The run ended: {stop.message.rstrip('.')}.")
    info(out, as_json, details)
    if stop.reason in (DEVICE_FAILED, DISK_FULL):
        raise typer.Exit(ExitCode.DEVICE_FAILED)
    if stop.alarm and stop.reason != TOOTH_FAILURE:
        raise typer.Exit(ExitCode.CHECK_FAILED)
