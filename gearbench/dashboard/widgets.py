"""Small widgets. They all show text as plain text, so that user input is never markup."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from gearbench.dashboard import theme
from gearbench.service.status_text import Reading

_MIN_FONT_PX = 11
_Box = TypeVar("_Box", bound=QBoxLayout)
_Item = QWidget | QLayout


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Create a label. `role` selects its style."""
    widget = QLabel(text)
    widget.setObjectName(role)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    return widget


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    """Create a button. `role` selects its style."""
    widget = QPushButton(text)
    widget.setObjectName(role)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: clicked())
    return widget


def packed(layout: _Box, *items: _Item | tuple[_Item, int]) -> _Box:
    """Add widgets and layouts to a layout. An item may be paired with its stretch factor."""
    for entry in items:
        item, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def message_box(parent: QWidget, title: str, text: str) -> QMessageBox:
    """Create a message box. The caller opens it."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


class ElidedLabel(QLabel):
    """A one-line label that shortens its text and never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text)
        self.setObjectName(role)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)


class FittedLabel(QLabel):
    """A label with the largest font that fits, up to the fraction `height` of its height."""

    def __init__(self, height: float, *, wrap: bool = False, centred: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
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
        layout = packed(QVBoxLayout(self), self.title, (self.value, 1), self.note)
        layout.setContentsMargins(10, 5, 8, 5)
        layout.setSpacing(0)


class Tiles(QWidget):
    """A row of readings. Readings that are out of date are grey and crossed out."""

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.tiles = [Tile() for _ in widths]
        layout = packed(QHBoxLayout(self), *zip(self.tiles, widths, strict=True))
        layout.setContentsMargins(0, 0, 0, 0)

    def show_readings(self, readings: Sequence[Reading], *, stale: bool = False) -> None:
        """Show one reading in each tile."""
        for tile, (title, value, unit, note, past) in zip(self.tiles, readings, strict=True):
            tile.title.setText(f"{title}, {unit}" if unit else title)
            tile.value.show_text(value, theme.PAST if stale or past else theme.TEXT, struck=stale)
            tile.note.setText("not current" if stale else note)
