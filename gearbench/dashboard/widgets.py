"""Small parts. None of them reads a user's text as markup."""

from collections.abc import Callable, Sequence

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

_LEAST_PX = 11


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` selects its style."""
    made = QLabel(text)
    made.setObjectName(role)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    return made


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    """`role` selects its style."""
    made = QPushButton(text)
    made.setObjectName(role)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


def packed(
    layout: QBoxLayout, *parts: QWidget | QLayout | tuple[QWidget | QLayout, int]
) -> QBoxLayout:
    """Fill a layout; a part may come with its share of the room."""
    for entry in parts:
        part, share = entry if isinstance(entry, tuple) else (entry, 0)
        if isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(part, share)
    return layout


def message_box(parent: QWidget, title: str, text: str) -> QMessageBox:
    """A box that is yet to be opened."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


class Elided(QLabel):
    """One line that never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text)
        self.setObjectName(role)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), text)


class Fitted(QLabel):
    """Text as large as its room allows, up to the part `height` of that room for each line."""

    def __init__(self, height: float, *, wrap: bool = False, centred: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        side = Qt.AlignmentFlag.AlignHCenter if centred else Qt.AlignmentFlag.AlignLeft
        self._flags = int(side | Qt.AlignmentFlag.AlignVCenter)
        self._flags |= Qt.TextFlag.TextWordWrap if wrap else 0
        self._height, self._look = height, (theme.INK, False)

    def show_text(self, text: str, shade: str = theme.INK, *, struck: bool = False) -> None:
        """`struck` crosses it out."""
        self.setText(text)
        if self._look != (shade, struck):
            self._look = (shade, struck)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        font, room = QFont(self.font()), self.rect()
        font.setBold(True)
        font.setStrikeOut(self._look[1])
        font.setPixelSize(max(int(room.height() * self._height), _LEAST_PX))
        while font.pixelSize() > _LEAST_PX and not self._fits(font, room):
            font.setPixelSize(int(font.pixelSize() * 0.93))
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setPen(QColor(self._look[0]))
            painter.drawText(room, self._flags, self.text())

    def _fits(self, font: QFont, room: QRect) -> bool:
        needed = QFontMetrics(font).boundingRect(room, self._flags, self.text())
        return needed.width() <= room.width() and needed.height() <= 1.1 * room.height()


class Tile(QFrame):
    """One reading."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("tile")
        self.title, self.value, self.remark = (
            Elided("", "caption"),
            Fitted(0.88),
            Elided("", "faint"),
        )
        layout = packed(QVBoxLayout(self), self.title, (self.value, 1), self.remark)
        layout.setContentsMargins(10, 5, 8, 5)
        layout.setSpacing(0)


class Tiles(QWidget):
    """A row of readings. Stale ones are grey, crossed out, and say so."""

    def __init__(self, shares: Sequence[int]) -> None:
        super().__init__()
        self.tiles = [Tile() for _ in shares]
        layout = packed(QHBoxLayout(self), *zip(self.tiles, shares, strict=True))
        layout.setContentsMargins(0, 0, 0, 0)

    def show_readings(self, readings: Sequence[Reading], *, stale: bool = False) -> None:
        """One for each tile."""
        for tile, (title, value, unit, remark, past) in zip(self.tiles, readings, strict=True):
            tile.title.setText(f"{title}, {unit}" if unit else title)
            tile.value.show_text(value, theme.PAST if stale or past else theme.INK, struck=stale)
            tile.remark.setText("STALE" if stale else remark)
