"""Finding the tooth whose vibration has changed from its baseline."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.condition.baseline import MEMORY_AVERAGES, BaselineLoad
from analysis.condition.synchronous import VibrationAverage
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit

_SHAPES, _RINGING_PITCHES = 4, 0.1
_NEWEST_WEIGHT = 0.2  # of the newest average in the recent change
_MAX_STEP = 6.0  # standard deviations that one average may add, so that no knock stops a test
_HEALTHY_DRIFT = 0.015  # of a tooth's own pattern
_SUSPECT_FRACTION = 0.55  # of the limit; above it, a tooth's baseline no longer follows
CONFIRMING_FRACTION = 0.7  # of the limit; enough to confirm a gauge
# A restored baseline is dropped if all teeth leave it within this many averages: then the bench
# has changed, not one tooth. Noise alone gives an RMS score of 2.
_TRIAL_AVERAGES, _MAX_RMS_SCORE, _NEIGHBOURS = 20, 2.7, 2
# A louder or quieter mesh scales every residual, which would show on the least even tooth alone.
_MAX_TONE_CHANGE = 0.07
_STATE = ("shapes", "variances", "baseline", "recent", "tone")


class VibrationTrend:
    """`scores` is the recent change of each tooth's residual, in standard deviations.

    The residual is the average minus the mean of all teeth. A softer tooth changes the
    amplitude and phase of the mesh tone while it is in contact (McFadden 1986), so only those
    shapes are compared. That leaves out most of the noise. `saved` is the `state` of an earlier
    recording of the same run.
    """

    def __init__(
        self,
        teeth: int,
        bins_per_pitch: int,
        contact_ratio: float,
        limit: float,
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        span = max(round((contact_ratio + _RINGING_PITCHES) * bins_per_pitch), _SHAPES)
        firsts = np.arange(teeth)[:, None] * bins_per_pitch
        self._cells: Ints = (firsts + np.arange(span)) % (teeth * bins_per_pitch)
        self._limit, self._load, self._training = limit, BaselineLoad(), list[Floats]()
        self._shapes, self._variances = np.zeros((_SHAPES, span)), np.ones(_SHAPES)
        self._baseline, self._recent = np.zeros((2, teeth, _SHAPES))
        self.scores, self._tone = np.zeros(teeth), np.zeros(bins_per_pitch)
        self.tooth = self.averages_suspect = self._trial_left = 0
        self._saved = saved if saved and len(saved.get("tone", ())) == bins_per_pitch else None
        self._last_learned: BaselineLoad | None = None

    @property
    def learned(self) -> bool:
        """Whether there is a baseline, so that the scores have a meaning."""
        return self._load.learned

    def state(self) -> Mapping[str, Any] | None:
        """The newest baseline, as plain values for JSON. Five digits keep a checkpoint small."""
        if not self._last_learned:
            return self._saved
        rounded = np.vectorize(lambda value: float(f"{value:.5g}"))
        arrays = {name: rounded(getattr(self, f"_{name}")).tolist() for name in _STATE}
        return arrays | {"load": vars(self._last_learned)}

    def restart(self) -> None:
        """Learn a new baseline."""
        self._load, self._trial_left = BaselineLoad(), 0
        self.scores[:] = self.averages_suspect = 0

    def add(self, average: VibrationAverage) -> bool:
        """Whether the tooth `tooth`, counted from 0, has now failed."""
        self._load.add(average.torque_nm, average.speed_rpm)
        tone = average.values.mean(axis=0)
        if self._saved:
            self._restore(self._saved, tone)
        if not self.learned:
            self._training = [*self._training, average.values] if self._load.averages > 1 else []
            self.scores[:] = self.averages_suspect = self._trial_left = 0
            return False
        if self._training:
            self._learn()
        self._last_learned, self._tone = replace(self._load), tone
        suspect = _SUSPECT_FRACTION * self._limit
        projections = _projections(average.values, self._cells, self._shapes)
        state = self._baseline, self._recent, self._variances
        self.tooth = _score(projections, state, self._load.weight, suspect, self.scores)
        if self._trial_left:
            self._check_restored(projections)
        score = self.scores.max()
        self.averages_suspect = self.averages_suspect + 1 if score > suspect else 0
        return bool(score > self._limit)

    def _check_restored(self, projections: Floats) -> None:
        """Drop a restored baseline that does not fit the teeth far from the worst one.

        Their mean change is removed, because one bad tooth shifts the residual of every tooth.
        """
        self._trial_left -= 1
        worst = int(np.argmax(((projections - self._baseline) ** 2).sum(axis=1)))
        far = np.roll(np.arange(len(self.scores)), _NEIGHBOURS - worst)[2 * _NEIGHBOURS + 1 :]
        changes = self._recent[far] - self._recent[far].mean(axis=0)
        noise = _NEWEST_WEIGHT / (2 - _NEWEST_WEIGHT) * self._variances
        squares = changes**2 / (noise + (_HEALTHY_DRIFT * self._baseline[far]) ** 2 + 1e-300)
        if math.sqrt(squares.sum(axis=1).mean()) > _MAX_RMS_SCORE:
            self._last_learned = None
            self.restart()
        elif self.scores[worst] > _SUSPECT_FRACTION * self._limit:
            self.tooth = worst  # after a jump, _MAX_STEP gives its neighbours the same score

    def _restore(self, saved: Mapping[str, Any], tone: Floats) -> None:
        """Use the saved baseline once its load and its mesh tone have returned."""
        same_tone = np.std(tone - saved["tone"]) <= _MAX_TONE_CHANGE * np.std(saved["tone"])
        if same_tone and self._load.has_returned_to(load := BaselineLoad(**saved["load"])):
            self._load, self._training, self._trial_left = load, [], _TRIAL_AVERAGES
            for name in _STATE:
                getattr(self, f"_{name}")[:] = saved[name]
        if self.learned:
            self._saved = None

    def _learn(self) -> None:
        training, self._training = self._training, []
        self._shapes[:] = _modulations(np.mean(training, axis=(0, 1)), self._cells.shape[1])
        found = np.array([_projections(values, self._cells, self._shapes) for values in training])
        self._baseline[:], self._recent[:] = found.mean(axis=0), 0
        self._variances[:] = found.var(axis=0, ddof=1).mean(axis=0)


def _modulations(tone: Floats, span: int) -> Floats:
    """The mesh tone and its quadrature, each multiplied by a half cosine and by a tilted one."""
    along = (2 * np.arange(span) + 1) / span - 1
    quadrature = np.fft.irfft(-1j * np.fft.rfft(tone), len(tone))
    carriers = [np.resize(carrier, span) for carrier in (tone - tone.mean(), quadrature)]
    shapes = [c * np.cos(along * np.pi / 2) * along**power for power in (0, 1) for c in carriers]
    orthonormal: Floats = np.linalg.qr(np.transpose(shapes))[0].T
    return orthonormal


def _projections(values: Floats, cells: Ints, shapes: Floats) -> Floats:
    """The projection of each tooth's residual on each shape."""
    projections: Floats = (values - values.mean(axis=0)).take(cells) @ shapes.T
    return projections


@jit
def _score(
    projections: Floats,
    state: tuple[Floats, Floats, Floats],
    weight: float,
    suspect: float,
    scores: Floats,
) -> int:
    """Fill in the scores, update the baseline of the healthy teeth, and return the worst tooth."""
    baseline, recent, variances = state
    teeth, shapes = projections.shape
    # A baseline of few averages is itself uncertain, and so are the variances.
    spread = (_NEWEST_WEIGHT / (2 - _NEWEST_WEIGHT) + weight - 1 / MEMORY_AVERAGES) * (
        1 + 2 * math.sqrt(weight / teeth)
    )
    squares, worst = np.zeros(shapes), 0
    for tooth in range(teeth):
        size = total = 0.0
        for shape in range(shapes):
            change = projections[tooth, shape] - baseline[tooth, shape]
            size += change**2 / (variances[shape] + 1e-300)
        scale = min(1.0, _MAX_STEP / math.sqrt(size / (1 + weight) + 1e-300))
        for shape in range(shapes):
            change = scale * (projections[tooth, shape] - baseline[tooth, shape])
            squares[shape] += change**2 / (1 + weight) / teeth
            recent[tooth, shape] += _NEWEST_WEIGHT * (change - recent[tooth, shape])
            drift = (_HEALTHY_DRIFT * baseline[tooth, shape]) ** 2
            total += recent[tooth, shape] ** 2 / (spread * variances[shape] + drift + 1e-300)
            if scores[tooth] < suspect:
                baseline[tooth, shape] += weight * change
        scores[tooth] = math.sqrt(total)
        worst = tooth if scores[tooth] > scores[worst] else worst
    for shape in range(shapes):
        variances[shape] += weight * (squares[shape] - variances[shape])
    return worst
