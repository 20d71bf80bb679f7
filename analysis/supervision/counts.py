"""The specimen's cycle count, as it is stored with a run."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from analysis.supervision.programme import ProgrammeProgress
from daq.interfaces import Rows

_SUDDEN_FRACTION = 0.95  # a collapse to this fraction of the last torque, or less, is sudden
_RECOVERY_S = 1.0  # the torque must be back for longer than this to count as recovered


@dataclass(frozen=True)
class LoadCycleCount:
    """The pinion's revolutions up to `time_s`, and the torque at that time (NaN if unknown).

    `off_revolutions` and `estimated_revolutions` are as in ProgrammeProgress. `collapsed_to_nm` is
    the torque that remained after a load collapse.
    """

    time_s: float
    revolutions: float
    off_revolutions: float = 0.0
    estimated_revolutions: float = 0.0
    torque_nm: float = math.nan
    collapsed_to_nm: float = math.nan
    collapsed: bool = False

    @property
    def towards_run_out(self) -> float:
        """The revolutions within the tolerances."""
        return self.revolutions - self.off_revolutions

    @property
    def collapsed_suddenly(self) -> bool:
        """A broken tooth releases the torque suddenly; a slipping clutch releases it slowly."""
        return self.collapsed and not self.collapsed_to_nm > _SUDDEN_FRACTION * self.torque_nm

    @classmethod
    def of_progress(
        cls, progress: ProgrammeProgress, time_s: float, torque_nm: float = math.nan
    ) -> "LoadCycleCount":
        """The count of a test whose load has not collapsed."""
        off, estimated = progress.off_revolutions, progress.estimated_revolutions
        return cls(time_s, progress.revolutions, off, estimated, torque_nm)

    @classmethod
    def of_row(cls, row: np.void) -> "LoadCycleCount":
        """The count in a row of the table `counts`."""
        _, *numbers, collapsed = row.item()
        return replace(cls(*numbers), collapsed=bool(collapsed))


STOP, COLLAPSE, RECOVERY = b"stop", b"collapse", b"recovery"  # the kinds of rows
# The stored names of LoadCycleCount's numbers, in the order of its fields.
_COLUMNS = "time_s revolutions off_revolutions reckoned_revolutions torque_nm collapsed_to_nm"
COUNT_ROW = np.dtype([("kind", "S8"), *((c, "<f8") for c in _COLUMNS.split()), ("collapsed", "u1")])


class LoadCycleCounter:
    """Counts until the stop. After a load collapse, `count` is frozen until the load is back.

    The argument `collapse` is the count at which the previous recording of the run collapsed.
    """

    def __init__(
        self, progress: ProgrammeProgress, start_s: float, collapse: LoadCycleCount | None
    ) -> None:
        self._progress, self._torque_nm, self._fell_s = progress, math.nan, -math.inf
        self._rows: list[tuple[object, ...]] = []
        self.count = self._last_stable = collapse or self._count_at(start_s)
        if collapse:
            self._add_row(COLLAPSE)

    def update(self, now_s: float, torque_nm: float, *, falling: bool) -> None:
        """Update the count. `torque_nm` is NaN at standstill."""
        if self.count.collapsed:
            return
        self._fell_s = now_s if falling else self._fell_s
        stable = now_s - self._fell_s > _RECOVERY_S
        if stable and not math.isnan(torque_nm):
            self._torque_nm = torque_nm
        self.count = self._count_at(now_s)
        self._last_stable = self.count if stable else self._last_stable

    def collapse(self, torque_nm: float) -> None:
        """Set the count back to where the load began to fall, and freeze it."""
        if not self.count.collapsed:
            self.count = replace(self._last_stable, collapsed_to_nm=torque_nm, collapsed=True)
            self._add_row(COLLAPSE)

    def recover(self, now_s: float) -> None:
        """Count again, because the bench is back at its load."""
        if self.count.collapsed:
            self.count = self._last_stable = self._count_at(now_s)
            self._add_row(RECOVERY)

    def stop(self) -> None:
        """Store the count at the end of the test. The shaft may still be turning."""
        self._add_row(STOP)

    def take_rows(self) -> Rows:
        """The rows added since the last call."""
        rows, self._rows = self._rows, []
        return np.array(rows, COUNT_ROW)

    def _count_at(self, now_s: float) -> LoadCycleCount:
        return LoadCycleCount.of_progress(self._progress, now_s, self._torque_nm)

    def _add_row(self, kind: bytes) -> None:
        self._rows.append((kind, *astuple(self.count)))
