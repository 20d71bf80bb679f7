"""The contact of the flanks at each step's torque, speed and recorded oil temperature."""

from collections.abc import Iterable

import numpy as np

from analysis.comparison.steps import StepComparison, rated_steps
from analysis.damage.remaining_life import Timeline
from bench_config.schema.bench import Bench
from calc_core.contact.path import OIL_RANGE_C, ContactPath, contact_path
from calc_core.gears.rating import Rating


def contact_paths(
    bench: Bench, steps: Iterable[StepComparison], timeline: Timeline
) -> tuple[tuple[Rating, ContactPath], ...]:
    """The path of contact of each step, at the highest oil temperature recorded at its torque."""
    ratings = {step.step: theory.rating for step, theory in rated_steps(steps)}
    paths = []
    for _, rating in sorted(ratings.items()):
        ends = np.array([timeline.min_torque_nm, timeline.max_torque_nm]) / rating.torque_nm
        steady, passing = (np.abs(ends - 1) < 0.05).all(axis=0), (ends[0] < 1.05) & (ends[1] > 0.95)
        oil = timeline.oil_c[steady if steady.any() else passing]
        oil = oil[(oil >= OIL_RANGE_C[0]) & (oil <= OIL_RANGE_C[1])]
        oil_c = float(np.max(oil)) if oil.size else None
        paths.append((rating, contact_path(bench, rating, oil_c)))
    return tuple(paths)
