"""Which tooth's vibration has left its baseline."""

import math

import numpy as np

from analysis.condition.baseline import MEMORY, BaselineLoad
from analysis.condition.synchronous import Record
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit

_SHAPES, _RINGING_PITCHES = 4, 0.1
_RECENT = 0.2  # the newest record's share in the change that is judged
_LARGEST = 6.0  # standard deviations that one record may add, so that no knock stops a test
_OWN_PATTERN = 0.015  # by which a healthy tooth's signature may drift
_SUSPECT = 0.55  # of the limit; such a tooth is no longer learnt from
CONFIRMING = 0.7  # of the limit; enough to confirm a gauge


class VibrationTrend:
    """`scores` is the recent change of each tooth's residual, in standard deviations.

    The residual is the average less what all teeth have in common. A softer tooth changes the
    amplitude and phase of the mesh tone while it is in contact (McFadden 1986), so only those
    shapes are looked at; that leaves out most of the noise.
    """

    def __init__(self, teeth: int, bins_per_pitch: int, contact_ratio: float, limit: float) -> None:
        span = max(round((contact_ratio + _RINGING_PITCHES) * bins_per_pitch), _SHAPES)
        firsts = np.arange(teeth)[:, None] * bins_per_pitch
        self._cells: Ints = (firsts + np.arange(span)) % (teeth * bins_per_pitch)
        self._limit, self._load, self._lessons = limit, BaselineLoad(), list[Floats]()
        self._shapes, self._variances = np.zeros((_SHAPES, span)), np.ones(_SHAPES)
        self._baseline, self._recent = np.zeros((2, teeth, _SHAPES))
        self.scores = np.zeros(teeth)
        self.tooth = self.suspect_records = 0

    @property
    def learnt(self) -> bool:
        """Whether the scores say anything yet."""
        return self._load.learnt

    def forget(self) -> None:
        """Learn the baseline anew."""
        self._load = BaselineLoad()

    def add(self, record: Record) -> bool:
        """Whether the tooth `tooth`, counted from 0, has now failed."""
        load = self._load
        load.take(record.torque_nm, record.speed_rpm)
        if not load.learnt:
            self._lessons = [*self._lessons, record.values] if load.records > 1 else []
            self.scores[:] = self.suspect_records = 0
            return False
        if self._lessons:
            self._learn()
        self.tooth = _score(
            _amounts(record.values, self._cells, self._shapes),
            (self._baseline, self._recent, self._variances),
            load.weight,
            _SUSPECT * self._limit,
            self.scores,
        )
        score = self.scores[self.tooth]
        self.suspect_records = self.suspect_records + 1 if score > _SUSPECT * self._limit else 0
        return bool(score > self._limit)

    def _learn(self) -> None:
        lessons, self._lessons = self._lessons, []
        self._shapes[:] = _modulations(np.mean(lessons, axis=(0, 1)), self._cells.shape[1])
        amounts = np.array([_amounts(values, self._cells, self._shapes) for values in lessons])
        self._baseline[:], self._recent[:] = amounts.mean(axis=0), 0
        self._variances[:] = amounts.var(axis=0, ddof=1).mean(axis=0)


def _modulations(tone: Floats, span: int) -> Floats:
    """A pitch of the mesh tone and its quadrature, each under an arch and under a tilted arch."""
    along = (2 * np.arange(span) + 1) / span - 1
    quadrature = np.fft.irfft(-1j * np.fft.rfft(tone), len(tone))
    carriers = [np.resize(carrier, span) for carrier in (tone - tone.mean(), quadrature)]
    shapes = [c * np.cos(along * np.pi / 2) * along**power for power in (0, 1) for c in carriers]
    orthonormal: Floats = np.linalg.qr(np.transpose(shapes))[0].T
    return orthonormal


def _amounts(values: Floats, cells: Ints, shapes: Floats) -> Floats:
    """How much of each shape is in each tooth's residual."""
    amounts: Floats = (values - values.mean(axis=0)).take(cells) @ shapes.T
    return amounts


@jit
def _score(
    amounts: Floats,
    state: tuple[Floats, Floats, Floats],
    weight: float,
    suspect: float,
    scores: Floats,
) -> int:
    """Fill in the scores, go on learning from the sound teeth, and return the worst one."""
    baseline, recent, variances = state
    teeth, shapes = amounts.shape
    # A young baseline is itself uncertain, and so are the variances.
    spread = (_RECENT / (2 - _RECENT) + weight - 1 / MEMORY) * (1 + 2 * math.sqrt(weight / teeth))
    squares, worst = np.zeros(shapes), 0
    for tooth in range(teeth):
        size = total = 0.0
        for shape in range(shapes):
            size += (amounts[tooth, shape] - baseline[tooth, shape]) ** 2 / (
                variances[shape] + 1e-300
            )
        part = min(1.0, _LARGEST / math.sqrt(size / (1 + weight) + 1e-300))
        for shape in range(shapes):
            change = part * (amounts[tooth, shape] - baseline[tooth, shape])
            squares[shape] += change**2 / (1 + weight) / teeth
            recent[tooth, shape] += _RECENT * (change - recent[tooth, shape])
            drift = (_OWN_PATTERN * baseline[tooth, shape]) ** 2
            total += recent[tooth, shape] ** 2 / (spread * variances[shape] + drift + 1e-300)
            if scores[tooth] < suspect:
                baseline[tooth, shape] += weight * change
        scores[tooth] = math.sqrt(total)
        worst = tooth if scores[tooth] > scores[worst] else worst
    for shape in range(shapes):
        variances[shape] += weight * (squares[shape] - variances[shape])
    return worst
