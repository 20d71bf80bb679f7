"""gearbench calibrate"""

from typing import Annotated

import typer

from gearbench.cli.options import AsJson, BenchPath, Details, ExitCode, Seed, SimulateDevices


def calibrate(
    bench_file: BenchPath,
    steps: Annotated[
        str, typer.Option(metavar="LIST", help="The steps to do. Other steps keep their results.")
    ] = "zero,shunt,torque,roll",
    unloaded: Annotated[
        bool, typer.Option("--unloaded", help="Confirm that the loop is unloaded.")
    ] = False,
    lever_mm: Annotated[float | None, typer.Option(metavar="MM", help="Lever length.")] = None,
    masses_kg: Annotated[
        str | None,
        typer.Option(metavar="LIST", help='Total masses on the lever, such as "20 40 60".'),
    ] = None,
    roll_torque: Annotated[
        float | None, typer.Option(metavar="NM", help="Torque for the slow roll.")
    ] = None,
    simulate_devices: SimulateDevices = False,
    seed: Seed = 0,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Calibrate the gauges, the torque sensor and the encoder."""
    from bench_config import load_bench
    from daq.calibration.model import calibration_path
    from gearbench.cli.calibration_wizard import Answers, CalibrationWizard, chosen_steps
    from gearbench.presentation.common import terminal
    from gearbench.presentation.recordings.devices import calibration_summary
    from gearbench.recording import sources
    from gearbench.recording.host import halting_on_exit

    bench, wanted = load_bench(bench_file), chosen_steps(steps)
    answers = Answers.of(unloaded, lever_mm, masses_kg, roll_torque)
    path = calibration_path(bench_file, simulated=simulate_devices)
    instruments = sources.instruments(bench, bench_file, simulated=simulate_devices, seed=seed)
    with instruments as (source, rig):
        wizard = CalibrationWizard(bench, source, rig, answers, path)
        with halting_on_exit(source.halt):
            ok = wizard.run(wanted)
        warnings = sources.hardware_source(bench, source).warnings
    findings = [result.text for result in wizard.results]
    if as_json:
        outcome = {"ok": ok, "path": str(path), "findings": findings, "warnings": warnings}
        terminal.show_json(outcome | source.calibration.model_dump(mode="json"))
    else:
        shown = [*(result.text for result in wizard.results if result.is_warning), *warnings]
        answer = calibration_summary(path, wizard.saved_steps, shown, ok, source.simulated)
        terminal.show_answer(answer, findings, with_details=details)
    if not ok:
        raise typer.Exit(ExitCode.CHECK_FAILED)
