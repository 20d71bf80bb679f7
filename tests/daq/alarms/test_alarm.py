"""The level of an alarm."""

from daq.alarms.alarm import Alarm, level_of


def test_a_protection_stops_the_test_and_warns_if_it_is_turned_off():
    assert (level_of(True), level_of(False)) == ("stop", "warning")


def test_an_alarm_is_a_row_of_the_stored_events():
    """Runs on the disk have these words, so they must not change."""
    assert tuple(Alarm(level="stop", key="tooth", message="broken")) == ("stop", "tooth", "broken")
