"""Sorting the load classes into the steps that the bench actually ran.

Ripple and a wandering speed fill all classes between their extremes. Between two real steps the
classes are almost empty.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from analysis.features.load_steps import MAX_RIPPLE_CLASSES, LoadClass, PulseSums

MAX_STEPS, MIN_ENGAGEMENTS = 40, 5
_MAX_WANDER_CLASSES = 6  # from the lowest to the highest speed of one step
_FILLED = 0.06  # of the two fullest classes; the middle of a sine of ±5 % has about 0.2
_MARGIN_CLASSES, _MAX_TAIL_CLASSES = 2, 4


@dataclass(frozen=True)
class LoadStep:
    """The load classes of a step, fullest first, and the most engagements of any gauge in them."""

    classes: Sequence[LoadClass]
    reversed_torque: bool
    engagements: int


def group_into_steps(gauges: Sequence[tuple[PulseSums, int]]) -> list[LoadStep]:
    """All groups of classes, largest first. Each gauge comes with its sign at forward torque."""
    steps = [
        step
        for direction in (1, -1)
        for step in _groups([(sums, sign * direction) for sums, sign in gauges], direction < 0)
    ]
    return sorted(steps, key=lambda step: -step.engagements)


def in_order(steps: Iterable[LoadStep]) -> list[LoadStep]:
    """By rising torque and then speed, with the reversed torques last."""

    def place(step: LoadStep) -> tuple[bool, int, int]:
        torque, speed = step.classes[0]
        return step.reversed_torque, round(torque / 3), speed

    return sorted(steps, key=place)


def _groups(gauges: Sequence[tuple[PulseSums, int]], reversed_torque: bool) -> Iterator[LoadStep]:
    counts = [sums.counts(sign) for sums, sign in gauges]
    remaining = sum(map(Counter, counts), Counter[LoadClass]())
    visits = sum((sums.skipped(sign) for sums, sign in gauges), remaining.copy())
    for fullest in sorted(remaining, key=lambda key: (remaining[key], key), reverse=True):
        if fullest in remaining:
            near = _around(fullest, visits)
            classes = [fullest, *(key for key in near if key in remaining and key != fullest)]
            count = max(sum(of_gauge.get(key, 0) for key in classes) for of_gauge in counts)
            yield LoadStep(classes, reversed_torque, count)
            for key in near:
                del remaining[key], visits[key]


def _around(fullest: LoadClass, visits: Mapping[LoadClass, int]) -> list[LoadClass]:
    """The visited classes that belong to one step with the fullest."""
    reach, wander = MAX_RIPPLE_CLASSES + _MAX_TAIL_CLASSES, _MAX_WANDER_CLASSES + _MAX_TAIL_CLASSES
    near = [
        (torque, speed)
        for torque in range(fullest[0] - reach, fullest[0] + reach + 1)
        for speed in range(fullest[1] - wander, fullest[1] + wander + 1)
        if (torque, speed) in visits
    ]
    for axis, max_width in ((1, _MAX_WANDER_CLASSES), (0, MAX_RIPPLE_CLASSES)):
        histogram = Counter[int]()
        for key in near:
            histogram[key[axis]] += visits[key]
        band = _band(histogram, fullest[axis], max_width)
        near = [key for key in near if key[axis] in band]
    return near


def _band(histogram: Counter[int], start: int, max_width: int) -> range:
    """The well-filled classes that adjoin `start`, and the tails on both sides of them."""
    low = high = start
    fullest_two = histogram[start] + max(histogram[start - 1], histogram[start + 1])
    while high - low < max_width:
        fuller = max(low - 1, high + 1, key=lambda each: histogram[each])
        if histogram[fuller] < max(_FILLED * fullest_two, 2):
            break
        low, high = min(low, fuller), max(high, fuller)
    return range(_end_of_tail(histogram, low, -1), _end_of_tail(histogram, high, 1) + 1)


def _end_of_tail(histogram: Counter[int], edge: int, direction: int) -> int:
    end = edge + direction * _MARGIN_CLASSES
    while abs(end - edge) < _MAX_TAIL_CLASSES and 0 < histogram[end + direction] < histogram[end]:
        end += direction
    return end
