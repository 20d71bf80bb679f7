"""The specimen's cycle count, as it is stored with a run."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from analysis.supervision.programme import ProgrammeProgress
from daq.interfaces import Rows

_SUDDENLY = 0.95  # of the torque in the second before
_SOUND_S = 1.0  # a torque that swings back for less than this has not recovered


@dataclass(frozen=True)
class LoadCycleCount:
    """The pinion's revolutions up to a time, and the torque then; NaN if that is not known.

    `off_revolutions` and `reckoned_revolutions` are as in Progress. `collapsed_to_nm` is the
    torque that was left after a collapse of the load.
    """

    time_s: float
    revolutions: float
    off_revolutions: float = 0.0
    reckoned_revolutions: float = 0.0
    torque_nm: float = math.nan
    collapsed_to_nm: float = math.nan
    collapsed: bool = False

    @property
    def towards_run_out(self) -> float:
        """The revolutions within the tolerances."""
        return self.revolutions - self.off_revolutions

    @property
    def collapsed_suddenly(self) -> bool:
        """As it does when a tooth breaks; a clutch that creeps loses the torque slowly."""
        return self.collapsed and not self.collapsed_to_nm > _SUDDENLY * self.torque_nm

    @classmethod
    def of_progress(
        cls, progress: ProgrammeProgress, time_s: float, torque_nm: float = math.nan
    ) -> "LoadCycleCount":
        """Of a test whose load has not collapsed."""
        parts = progress.off_revolutions, progress.reckoned_revolutions
        return cls(time_s, progress.revolutions, *parts, torque_nm)

    @classmethod
    def of_row(cls, row: np.void) -> "LoadCycleCount":
        """From the table `counts`."""
        _, *figures, collapsed = row.item()
        return replace(cls(*figures), collapsed=bool(collapsed))


STOP, COLLAPSE, RECOVERY = b"stop", b"collapse", b"recovery"  # the kinds of rows
# The stored names of LoadCycleCount's numbers, in the order of its fields.
_COLUMNS = "time_s revolutions off_revolutions reckoned_revolutions torque_nm collapsed_to_nm"
COUNT_ROW = np.dtype([("kind", "S8"), *((c, "<f8") for c in _COLUMNS.split()), ("collapsed", "u1")])


class LoadCycleCounter:
    """`count` ends at the stop, and stands still from a collapse until the load is back.

    `collapse` is one that an earlier recording of the run ended with.
    """

    def __init__(
        self, progress: ProgrammeProgress, start_s: float, collapse: LoadCycleCount | None
    ) -> None:
        self._progress, self._torque_nm, self._fell_s = progress, math.nan, -math.inf
        self._rows: list[tuple[object, ...]] = []
        self.count = self._sound = collapse or self._now(start_s)
        if collapse:
            self._note(COLLAPSE)

    def follow(self, now_s: float, torque_nm: float, *, falling: bool) -> None:
        """`torque_nm` is NaN while the shaft stands."""
        if self.count.collapsed:
            return
        self._fell_s = now_s if falling else self._fell_s
        sound = now_s - self._fell_s > _SOUND_S
        if sound and not math.isnan(torque_nm):
            self._torque_nm = torque_nm
        self.count = self._now(now_s)
        self._sound = self.count if sound else self._sound

    def collapse(self, torque_nm: float) -> None:
        """The count goes back to where the load began to fall."""
        if not self.count.collapsed:
            self.count = replace(self._sound, collapsed_to_nm=torque_nm, collapsed=True)
            self._note(COLLAPSE)

    def recover(self, now_s: float) -> None:
        """The bench runs at its load."""
        if self.count.collapsed:
            self.count = self._sound = self._now(now_s)
            self._note(RECOVERY)

    def stop(self) -> None:
        """The test has ended, though the shaft may turn on."""
        self._note(STOP)

    def take_rows(self) -> Rows:
        """Those that are new."""
        rows, self._rows = self._rows, []
        return np.array(rows, COUNT_ROW)

    def _now(self, now_s: float) -> LoadCycleCount:
        return LoadCycleCount.of_progress(self._progress, now_s, self._torque_nm)

    def _note(self, kind: bytes) -> None:
        self._rows.append((kind, *astuple(self.count)))
