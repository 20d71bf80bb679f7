"""The line that says from across the lab whether all is well."""

import time
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from gearbench.dashboard import theme
from gearbench.dashboard.widgets import Fitted, button, packed
from gearbench.service.messages import Status
from gearbench.service.status_text import doubt_text, span, state_text

_SIGNS = {
    "running": "▶",
    "running in": "▶",
    "recording": "▶",
    "out of tolerance": "▲",
    "paused": "‖",
    "ended": "■",
}


class Notice(NamedTuple):
    """A sign and a word say what the colour says. An `urgent` notice also has a flashing frame."""

    word: str
    text: str
    shade: str
    urgent: bool = False


def notice_of(status: Status, stale_s: float | None) -> Notice:
    """A stop comes first, then a loss of data, then a warning. Green means that all is well."""
    new = [alarm for alarm in status.alarms if not alarm.acknowledged]
    if any(alarm.level == "stop" for alarm in status.alarms):
        return Notice("✖ STOPPED", status.stop_message or "", theme.ALARM, bool(new))
    if status.stop_asked and not status.stop_reason and stale_s is not None:
        text = "The recorder does not act on the stop. Use the emergency stop if you need to."
        return Notice("✖ NOT STOPPED", text, theme.ALARM, True)
    if stale_s is not None:
        text = f"Nothing for {span(stale_s)}; reconnecting. The bench may still be running."
        text += f" Last warning: {new[-1].text}." if new else ""
        return Notice("? NO DATA", text, theme.STALE, True)
    if status.alarms and not status.stop_reason:
        alarm, others = (new or status.alarms)[-1], len(status.alarms) - 1
        text = alarm.text + (f" (and {others} more)" if others else "")
        word = f"▲ WARNING, {status.state}"
        return Notice(word, text if new else f"Acknowledged: {text}", theme.WARNING, bool(new))
    running = _SIGNS.get(status.state) == "▶"
    word = f"{_SIGNS.get(status.state, '…')} {status.state.upper()}"
    if not status.stop_reason and (doubt := doubt_text(status)):
        text = "; ".join(filter(None, (state_text(status), doubt)))
        return Notice(word, text, theme.WARNING)
    return Notice(word, state_text(status), theme.GOOD if running else theme.WAITING)


class Banner(QWidget):
    """With the button that acknowledges it."""

    def __init__(self, acknowledge: Callable[[], object]) -> None:
        super().__init__()
        self.word, self.text = Fitted(0.66), Fitted(0.42, wrap=True)
        self.button = button("Acknowledge", acknowledge, "acknowledge")
        self.button.hide()
        layout = packed(QHBoxLayout(self), (self.word, 1), (self.text, 3), self.button)
        layout.setContentsMargins(14, 5, 14, 5)
        layout.setSpacing(14)
        self._look = (theme.WAITING, False)

    def show_notice(self, notice: Notice) -> None:
        """Call it often, for the flashing."""
        ink = "black" if notice.shade == theme.WARNING else theme.INK
        self.word.show_text(notice.word, ink)
        self.text.show_text(notice.text, ink)
        look = (notice.shade, notice.urgent and time.monotonic() % 1 < 0.5)
        if look != self._look:
            self._look = look
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            shade, framed = self._look
            painter.fillRect(self.rect(), QColor(theme.INK if framed else shade))
            painter.fillRect(self.rect().adjusted(5, 4, -5, -4), QColor(shade))
