"""gearbench demo"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gearbench.cli.options import AsJson, Details

_SEED = 1
_DIMITROV_STRESSES_MPA = (1100, 1000, 900, 800, 700, 600)
_DIMITROV_CYCLES = (80_000, 120_000, 200_000, 280_000, 390_000, 660_000)
_DIMITROV_CREDIT = (
    "Pitting of untreated spur gears, from L. Dimitrov et al. (2007), as tabulated by T. Maifi, "
    "Analyse expérimentale de la fatigue des engrenages à denture droite (Annaba 2012, table "
    "VI.2). These are published results for other gears; no damage sum above uses them."
)


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. Default: gearbench-demo.")
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Show the test on the dashboard, in real time.")
    ] = False,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a short test, analyse it and write a report."""
    from bench_config import InputError, load_bench
    from bench_config.presets import preset_text
    from gearbench.dashboard.display import check_display
    from gearbench.presentation.common.output_files import free_name, write_new
    from gearbench.recording.plan import RecordingPlan
    from gearbench.recording.session import record_run
    from gearbench.recording.sources import simulated_bench

    folder = out or free_name(Path("gearbench-demo"))
    bench_file, run, report = (folder / name for name in ("bench.toml", "run", "report.html"))
    if taken := next((path for path in (run, bench_file, report) if path.exists()), None):
        raise InputError(f"{taken}: already exists, and is never overwritten; choose another --out")
    if live:
        check_display()
    write_new(bench_file, preset_text("spur-30", programme="demo"))
    if live:
        _show_live(bench_file, run, lambda: _report(run, report, as_json, details))
    else:
        bench = load_bench(bench_file)
        record_run(RecordingPlan(bench, run, "demo"), simulated_bench(bench, _SEED, fast=True))
        _report(run, report, as_json, details)


def _show_live(bench_file: Path, run: Path, report: Callable[[], None]) -> None:
    """Show the test, and write the report when it ends. Closing the window ends the test."""
    from concurrent.futures import ThreadPoolExecutor

    from daq.errors import DeviceError
    from gearbench.dashboard.application import show
    from gearbench.dashboard.discovery import RecordingFinder
    from gearbench.dashboard.live_window import LiveWindow
    from gearbench.presentation.common.terminal import say
    from gearbench.service.launch import RecorderArguments, RecorderProcess

    recorder = RecorderProcess(RecorderArguments(bench_file, run, "demo", "simulate", seed=_SEED))

    def finish() -> None:
        if recorder.process.wait() > 1:
            raise DeviceError(recorder.log_tail())
        report()

    say("A notched tooth will crack after about a minute. Close the window to end the demo.")
    with ThreadPoolExecutor(1) as pool:
        finished = pool.submit(finish)
        try:
            show(lambda: LiveWindow(RecordingFinder(run=recorder.run), recorder))
        finally:
            recorder.stop()
        finished.result()


def _note_outcome(folder: Path) -> None:
    """Note the outcome as an operator would after an inspection, from the simulator's settings."""
    from daq.readers.open import open_run
    from daq.storage.notes import Note, add_note

    run = open_run(folder)
    if (crack := run.bench().simulation.crack) and run.stop and run.stop.alarm:
        note = Note(
            recorded_s=run.duration_s,
            text="the simulator gave this tooth a notch, so that it cracks within a minute",
            outcome="root-failure",
            gear=crack.gear,
            tooth=crack.tooth,
        )
        add_note(folder, note, None)


def _report(run: Path, report: Path, as_json: bool, details: bool) -> None:
    from analysis import analyze
    from analysis.wohler.design_curve import fit_curves
    from analysis.wohler.points import Points
    from gearbench.presentation.campaign import figures
    from gearbench.presentation.campaign.wohler_tables import curve_tables
    from gearbench.presentation.common import terminal
    from gearbench.presentation.common.html import ReportSection
    from gearbench.presentation.reports import write_report
    from gearbench.presentation.results import tables as view

    _note_outcome(run)
    with terminal.progress() as progress:
        result = analyze(run, progress=progress)
        progress("drawing the report", 1.0)
        fit = fit_curves(Points.of(_DIMITROV_STRESSES_MPA, _DIMITROV_CYCLES), "basquin", 0.01, 0.9)
        title, notes = "Example: a Wöhler fit of other gears", [f"Note: {w}." for w in fit.warnings]
        drawing = partial(figures.curves, fit, "contact stress in MPa")
        example = ReportSection(title, _DIMITROV_CREDIT, drawing, curve_tables(fit), notes)
        write_report(report, [result], [example])
    if as_json:
        terminal.show_json(view.all_as_json([result]) | {"report": str(report)})
    else:
        view.show_results([result], with_details=details)
    terminal.say(f"Open the report: {report.resolve()}")
