"""Surveying the pieces of a stored run side by side."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.extractor import Survey
from analysis.features.frames import MARGIN, Framer
from bench_config.common.workers import Workers
from daq.blocks import Block, Samples, samples_before
from daq.storage.run import Run


def surveys(
    run: Run, setup: AnalysisContext, origins: Mapping[str, tuple[str, float]], workers: Workers
) -> Iterator[tuple[Survey, float]]:
    """Every piece in order, with the part of the run that is done."""
    piece_s = setup.frame_s * setup.piece_frames
    total_s = max(
        run.length(column) / run.channels[column].rate_hz for column, _ in origins.values()
    )
    count = math.ceil(total_s / piece_s)
    batches = (range(at, min(at + workers.pieces, count)) for at in range(0, count, workers.pieces))
    jobs = (
        partial(_survey, run.part((b[0] - 1) * piece_s, (b[-1] + 2) * piece_s), setup, origins, b)
        for b in batches
    )
    for found, notes in workers.in_order(jobs):
        run.notes += [note for note in notes if note not in run.notes]
        yield from ((survey, (survey.number + 1) / count) for survey in found)


def _survey(
    run: Run, setup: AnalysisContext, origins: Mapping[str, tuple[str, float]], numbers: range
) -> tuple[list[Survey], list[str]]:
    found, length_s = [], (setup.piece_frames + 2 * MARGIN) * setup.frame_s
    rooms = {n: np.empty(math.ceil(length_s * c.rate_hz) + 2) for n, c in setup.channels.items()}
    with closing(run.reader()) as reader:
        for number in numbers:
            first, end = number * setup.piece_frames, (number + 1) * setup.piece_frames
            span_s, samples = ((first - MARGIN) * setup.frame_s, (end + MARGIN) * setup.frame_s), {}
            for name, (column, factor) in origins.items():
                start, stop = (
                    max(samples_before(s, run.channels[column].rate_hz), 0) for s in span_s
                )
                values = reader.read(column, start, stop, rooms[name])
                samples[name] = Samples(start, values if factor == 1 else values * factor)
            found.append(survey := Survey(setup, number))
            for frame in Framer(setup.channels, setup.frame_s, first).feed(
                Block(samples, span_s[1]), stored=True
            ):
                survey.take(setup, frame)
    return found, run.notes
