"""Analysing many recordings. A bad one does not stop the others."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from analysis.evaluation.results import RunResult
from analysis.run.analyze import AnalysisOptions, analyze_recording
from bench_config.common.errors import InputError
from bench_config.common.progress import Progress, no_progress
from bench_config.common.workers import Workers
from daq.readers.open import open_with_options, run_folders
from daq.readers.options import FileOptions


def analyze_all(
    paths: Sequence[Path],
    file_options: FileOptions,
    options: AnalysisOptions,
    progress: Progress,
    cluster: Workers | None,
) -> Iterator[tuple[Path, RunResult | InputError]]:
    """A folder stands for the runs in it. A cluster gets whole recordings, or frames of a few."""
    found = ((path.is_dir() and list(run_folders(path))) or [path] for path in paths)
    paths = [each for runs in found for each in runs]
    if cluster is None or (all(map(Path.is_dir, paths)) and len(paths) < cluster.ahead / 2):
        for path in paths:
            yield path, _analyze_one(path, file_options, options, progress, cluster)
        return
    jobs = (
        partial(_analyze_one, path.absolute(), file_options, options, no_progress, None)
        for path in paths
    )
    for done, (path, result) in enumerate(zip(paths, cluster.in_order(jobs), strict=True), 1):
        progress("analysing", done / len(paths))
        yield path, result


def _analyze_one(
    path: Path,
    file_options: FileOptions,
    options: AnalysisOptions,
    progress: Progress,
    workers: Workers | None,
) -> RunResult | InputError:
    try:
        return analyze_recording(open_with_options(path, file_options), options, progress, workers)
    except InputError as error:
        return InputError(str(error) if str(path) in str(error) else f"{path}: {error}")
