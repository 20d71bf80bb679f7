"""gearbench calibrate"""

from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, ExitCode, Seed, SimulateDevices


def calibrate(
    bench_file: BenchPath,
    steps: Annotated[
        str, typer.Option(metavar="LIST", help="Which steps to do; the others keep their results.")
    ] = "zero,shunt,torque,roll",
    unloaded: Annotated[
        bool, typer.Option("--unloaded", help="Your word that the loop carries no torque.")
    ] = False,
    lever_mm: Annotated[
        float | None, typer.Option(metavar="MM", help="The lever's length.")
    ] = None,
    masses_kg: Annotated[
        str | None,
        typer.Option(metavar="LIST", help='The total masses to hang, such as "20 40 60".'),
    ] = None,
    roll_torque: Annotated[
        float | None, typer.Option(metavar="NM", help="The torque of the slow roll.")
    ] = None,
    simulate_devices: SimulateDevices = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Guide zero, shunt, torque calibration and slow roll, and save them."""
    from bench_config import load_bench
    from daq.calibration.model import calibration_path
    from gearbench.cli.calibration_wizard import Answers, Guide, chosen_steps
    from gearbench.presentation.common import terminal
    from gearbench.recording import sources
    from gearbench.recording.host import halting_on_exit

    bench, wanted = load_bench(bench_file), chosen_steps(steps)
    answers = Answers.of(unloaded, lever_mm, masses_kg, roll_torque)
    path = calibration_path(bench_file, simulated=simulate_devices)
    with sources.instruments(bench, bench_file, simulated=simulate_devices, seed=seed) as (
        live,
        rig,
    ):
        guide = Guide(bench, live, rig, answers, path)
        with halting_on_exit(live.halt):
            ok = guide.run(wanted)
        doubts = sources.described(bench, live).doubts
    if as_json:
        outcome = {"ok": ok, "path": str(path), "findings": guide.findings, "warnings": doubts}
        terminal.show_json(outcome | live.calibration.model_dump(mode="json"))
    for doubt in doubts:
        terminal.say(f"Warning: {doubt}.")
    if not ok:
        raise typer.Exit(ExitCode.CHECK_FAILED)
