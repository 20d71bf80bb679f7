"""Checkpoints as this and older versions have stored them."""

from datetime import UTC, datetime

import pytest

from analysis.supervision.checkpoint import decode_checkpoint
from analysis.supervision.programme import ProgrammeProgress

OLD = (
    b'{"progress": {"step": 1, "seconds": 5.5, "turns": 55, "revolutions": 75}, '
    b'"utc": "2026-01-02T03:04:05+00:00"}'
)
NEW = OLD[:-1] + b', "parts": {"off_revolutions": 20, "reckoned_revolutions": 3}}'


@pytest.mark.parametrize(("data", "parts", "checked"), [(OLD, (0, 0), False), (NEW, (20, 3), True)])
def test_both_stored_forms_are_read(data, parts, checked):
    saved_utc = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)
    assert decode_checkpoint(data) == (
        ProgrammeProgress(1, 5.5, 55, 75, *parts),
        saved_utc,
        checked,
    )
