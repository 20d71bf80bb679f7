"""The banner with the state of the test and the latest alarm, and the protections below it."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gearbench.dashboard import theme
from gearbench.dashboard.widgets import FittedLabel, HBox, Label, button
from gearbench.presentation.recordings.protection import title
from gearbench.service.messages import ProtectionStatus, Status
from gearbench.service.status_text import state_text, time_text, warning_text

_SYMBOLS = {
    "running": "▶",
    "running in": "▶",
    "recording": "▶",
    "out of tolerance": "▲",
    "paused": "‖",
    "ended": "■",
}


class Notice(NamedTuple):
    """The banner's content. The headline is clear without the colour. `urgent` makes it flash."""

    headline: str
    text: str
    colour: str
    urgent: bool = False


def notice_for(status: Status, stale_s: float | None) -> Notice:
    """Choose the notice: a stop comes first, then a loss of data, then a warning."""
    new = [alarm for alarm in status.alarms if not alarm.acknowledged]
    if any(alarm.level == "stop" for alarm in status.alarms):
        return Notice("✖ STOPPED", status.stop_message or "", theme.ALARM, bool(new))
    if status.stop_asked and not status.stop_reason and stale_s is not None:
        text = "The recorder has not confirmed the stop. Use the emergency stop if necessary."
        return Notice("✖ NOT STOPPED", text, theme.ALARM, True)
    if stale_s is not None:
        text = f"No data for {time_text(stale_s)}; reconnecting. The bench may still be running."
        text += f" Last warning: {new[-1].text}." if new else ""
        return Notice("? NO DATA", text, theme.STALE, True)
    if status.alarms and not status.stop_reason:
        alarm, others = (new or status.alarms)[-1], len(status.alarms) - 1
        text = alarm.text + (f" (and {others} more)" if others else "")
        headline = f"▲ WARNING, {status.state}"
        return Notice(headline, text if new else f"Acknowledged: {text}", theme.WARNING, bool(new))
    running = _SYMBOLS.get(status.state) == "▶"
    headline = f"{_SYMBOLS.get(status.state, '…')} {status.state.upper()}"
    if not status.stop_reason and (warning := warning_text(status)):
        text = "; ".join(filter(None, (state_text(status), warning)))
        return Notice(headline, text, theme.WARNING)
    return Notice(headline, state_text(status), theme.GOOD if running else theme.WAITING)


class Banner(QWidget):
    """The banner, with the button that acknowledges an alarm."""

    def __init__(self, acknowledge: Callable[[], object]) -> None:
        super().__init__()
        self.headline, self.text = FittedLabel(0.66), FittedLabel(0.42, wrap=True)
        self.button = button("Acknowledge", acknowledge, "acknowledge")
        self.button.hide()
        items = (self.headline, 1), (self.text, 3), self.button
        self.setLayout(HBox(*items, margins=(14, 5, 14, 5), spacing=14))
        self._style = (theme.WAITING, False)

    def show_notice(self, notice: Notice) -> None:
        """Show a notice. Call this several times per second, so that an urgent notice flashes."""
        text_colour = "black" if notice.colour == theme.WARNING else theme.TEXT
        self.headline.show_text(notice.headline, text_colour)
        self.text.show_text(notice.text, text_colour)
        style = (notice.colour, notice.urgent and time.monotonic() % 1 < 0.5)
        if style != self._style:
            self._style = style
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            colour, framed = self._style
            painter.fillRect(self.rect(), QColor(theme.TEXT if framed else colour))
            painter.fillRect(self.rect().adjusted(5, 4, -5, -4), QColor(colour))


class ProtectionRow(QWidget):
    """The line that shows which protections are active, and why the others are not."""

    def __init__(self) -> None:
        super().__init__()
        self.active, self.inactive = Label("", "active", wrap=True), Label("", "warning", wrap=True)
        self.setLayout(HBox((self.active, 1), (self.inactive, 3), margins=(4, 0, 4, 0)))

    def show_states(self, states: Mapping[str, ProtectionStatus], *, past: bool) -> None:
        """Show the states. The line is hidden if they are unknown, or from the `past`."""
        self.setVisible(bool(states) and not past)
        active = [title(name) for name, state in states.items() if state.active]
        inactive = [
            f"✖\xa0{title(name).capitalize()}: {state.reason}."
            for name, state in states.items()
            if not state.active
        ]
        self.active.setText(f"✔ Protection: {', '.join(active)}" if active else "No protection")
        self.inactive.setText("   ".join(inactive))
