"""Small widgets. They all show text as plain text, so that user input is never markup."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, QRect, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from gearbench.dashboard import theme
from gearbench.service.status_text import Reading

_MIN_FONT_PX = 11
_Item = QWidget | QLayout


class Label(QLabel):
    """A label of plain text. `role` selects its style."""

    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self.setObjectName(role)


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    """Create a button. `role` selects its style."""
    widget = QPushButton(text, autoDefault=False)
    widget.setObjectName(role)
    widget.clicked.connect(lambda: clicked())
    return widget


def repeat(action: Callable[[], object], interval_ms: int, parent: QObject) -> QTimer:
    """Call `action` at each interval, for as long as `parent` exists."""
    timer = QTimer(parent, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(action)
    timer.start(interval_ms)
    return timer


class HBox(QBoxLayout):
    """Widgets and layouts side by side. An item may be paired with its stretch factor."""

    _DIRECTION = QBoxLayout.Direction.LeftToRight

    def __init__(
        self, *items: _Item | tuple[_Item, int], margins: Sequence[int] = (), spacing: int = -1
    ) -> None:
        super().__init__(self._DIRECTION)
        self.setSpacing(spacing)  # -1 is the spacing of the style
        if margins:
            self.setContentsMargins(*margins)
        for entry in items:
            item, stretch = entry if isinstance(entry, tuple) else (entry, 0)
            if isinstance(item, QLayout):
                self.addLayout(item, stretch)
            else:
                self.addWidget(item, stretch)


class VBox(HBox):
    """Widgets and layouts one below the other."""

    _DIRECTION = QBoxLayout.Direction.TopToBottom


def message_box(parent: QWidget, title: str, text: str) -> QMessageBox:
    """Create a message box. The caller opens it."""
    box = QMessageBox(parent, text=text, textFormat=Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle(title)
    return box


class ElidedLabel(Label):
    """A one-line label that shortens its text and never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)


class FittedLabel(Label):
    """A label with the largest font that fits, up to the fraction `height` of its height."""

    def __init__(self, height: float, *, wrap: bool = False, centred: bool = False) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        side = Qt.AlignmentFlag.AlignHCenter if centred else Qt.AlignmentFlag.AlignLeft
        self._flags = int(side | Qt.AlignmentFlag.AlignVCenter)
        self._flags |= Qt.TextFlag.TextWordWrap if wrap else 0
        self._height, self._style = height, (theme.TEXT, False)

    def show_text(self, text: str, colour: str = theme.TEXT, *, struck: bool = False) -> None:
        """Set the text and its colour. `struck` crosses the text out."""
        self.setText(text)
        if self._style != (colour, struck):
            self._style = (colour, struck)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        font, area = QFont(self.font()), self.rect()
        font.setBold(True)
        font.setStrikeOut(self._style[1])
        font.setPixelSize(max(int(area.height() * self._height), _MIN_FONT_PX))
        while font.pixelSize() > _MIN_FONT_PX and not self._fits(font, area):
            font.setPixelSize(int(font.pixelSize() * 0.93))
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setPen(QColor(self._style[0]))
            painter.drawText(area, self._flags, self.text())

    def _fits(self, font: QFont, area: QRect) -> bool:
        needed = QFontMetrics(font).boundingRect(area, self._flags, self.text())
        return needed.width() <= area.width() and needed.height() <= 1.1 * area.height()


class Tile(QFrame):
    """A tile that shows one reading."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("tile")
        self.title, self.note = ElidedLabel("", "caption"), ElidedLabel("", "faint")
        self.value = FittedLabel(0.88)
        lines = self.title, (self.value, 1), self.note
        self.setLayout(VBox(*lines, margins=(10, 5, 8, 5), spacing=0))


class Tiles(QWidget):
    """A row of readings. Readings that are out of date are grey and crossed out."""

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.tiles = [Tile() for _ in widths]
        self.setLayout(HBox(*zip(self.tiles, widths, strict=True), margins=(0, 0, 0, 0)))

    def show_readings(self, readings: Sequence[Reading], *, stale: bool) -> None:
        """Show one reading in each tile."""
        for tile, (title, value, unit, note, past) in zip(self.tiles, readings, strict=True):
            tile.title.setText(f"{title}, {unit}" if unit else title)
            tile.value.show_text(value, theme.PAST if stale or past else theme.TEXT, struck=stale)
            tile.note.setText("not current" if stale else note)
