"""Thresholds, alarms and the alarm command."""
