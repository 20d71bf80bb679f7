"""The observer that keeps the operator informed, and passes on a request to stop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from daq.alarms.alarm_command import AlarmCommand
from daq.blocks import Block
from daq.interfaces import Response, Stop
from daq.recorder import CRASHED, DEVICE_FAILED, DISK_FULL, INTERRUPTED
from gearbench.recording.console import Console
from gearbench.service.state import SharedState
from gearbench.service.status_text import terminal_status


@dataclass
class OperatorNotifier:
    """Sends events to the console and the live service, and alarms also to the alarm command."""

    end_s: float
    console: Console
    state: SharedState
    command: AlarmCommand
    now_s: Callable[[], float] = float
    name: str = "operator"
    tables: Mapping[str, np.dtype[Any]] = field(default_factory=dict)

    def observe(self, block: Block) -> Response:
        self.console.report(lambda: terminal_status(self.state.status()), block.end_s / self.end_s)
        for failure in (failures := self.command.failures()):
            self.warn(failure)
        stop = INTERRUPTED if self.state.stop_asked.is_set() else None
        return Response(stop=stop, warnings=tuple(failures))

    def finish(self) -> Response:
        return Response()

    def warn(self, text: str) -> None:
        """Show a warning about the recording."""
        self.console.warn(text)
        self.state.log("warning", text, self.now_s(), alarm=True)

    def report_event(self, level: str, text: str) -> None:
        """Show an event of the supervisor."""
        if level == "warning":
            self.command.start(level, text)
            self.warn(text)
        else:
            self.console.say(f"{text[0].upper()}{text[1:]}.")
            self.state.log(level, text, self.now_s())

    def report_stop(self, stop: Stop) -> None:
        """Show why the bench has been halted."""
        alarm = stop.alarm or stop.reason in (DEVICE_FAILED, DISK_FULL, CRASHED)
        if alarm:
            self.command.start("stop", stop.message)
        if stop.alarm:
            self.console.say(f"STOPPED: {stop.message}.")
        self.state.log("stop" if alarm else "state", stop.message, self.now_s(), alarm=alarm)
