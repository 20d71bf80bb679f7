"""Which messages reach the console, the live service and the alarm command."""

import threading
from types import SimpleNamespace

import pytest

from daq.blocks import Block
from daq.interfaces import Response, Stop
from daq.recorder import INTERRUPTED
from gearbench.recording import operator as operator
from gearbench.recording.operator import OperatorNotifier


class Outputs:
    """Console, shared state and alarm command in one."""

    def __init__(self):
        self.calls, self.failed, self.stop_asked = [], [], threading.Event()
        self.operator = OperatorNotifier(8.0, self, self, self, lambda: 3.0)

    def say(self, text):
        self.calls.append(("say", text))

    def warn(self, text):
        self.calls.append(("warn", text))

    def report(self, task, done):
        self.progress = (task(), done)

    def log(self, level, text, time_s, *, alarm=False):
        self.calls.append(("alarm" if alarm else "event", level, text, time_s))

    def start(self, level, message):
        self.calls.append(("command", level, message))

    def status(self):
        return SimpleNamespace(state="running")

    def failures(self):
        return self.failed


@pytest.fixture
def outputs(monkeypatch):
    monkeypatch.setattr(operator, "terminal_status", lambda status: status.state)
    return Outputs()


def test_a_request_to_stop_is_the_answer_to_the_next_block(outputs):
    assert outputs.operator.observe(Block({}, 2.0)) == Response()
    assert outputs.progress == ("running", 0.25)
    outputs.stop_asked.set()
    assert outputs.operator.observe(Block({}, 2.1)) == Response(stop=INTERRUPTED)
    assert (outputs.operator.finish(), outputs.operator.tables, outputs.calls) == (
        Response(),
        {},
        [],
    )


def test_a_failed_alarm_command_is_a_warning_that_runs_no_command(outputs):
    outputs.failed = ["it failed"]
    assert outputs.operator.observe(Block({}, 2.0)) == Response(warnings=("it failed",))
    assert outputs.calls == [("warn", "it failed"), ("alarm", "warning", "it failed", 3)]


def test_only_a_warning_of_the_supervision_is_an_alarm(outputs):
    outputs.operator.report_event("warning", "hot")
    outputs.operator.report_event("cleared", "cool again")
    assert outputs.calls == [
        *[("command", "warning", "hot"), ("warn", "hot"), ("alarm", "warning", "hot", 3)],
        *[("say", "Cool again."), ("event", "cleared", "cool again", 3)],
    ]


FAILURE = [("command", "stop", "why"), ("alarm", "stop", "why", 3)]


@pytest.mark.parametrize(
    ("stop", "calls"),
    [
        (Stop("limit", "why", alarm=True), [FAILURE[0], ("say", "STOPPED: why."), FAILURE[1]]),
        (Stop("device_failed", "why"), FAILURE),
        (Stop("disk_full", "why"), FAILURE),
        (Stop("crashed", "why"), FAILURE),
        (Stop("run_out", "why"), [("event", "state", "why", 3)]),
    ],
)
def test_every_stop_that_was_not_planned_calls_for_the_operator(outputs, stop, calls):
    outputs.operator.report_stop(stop)
    assert outputs.calls == calls
