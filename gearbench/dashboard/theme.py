"""Colours and sizes."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

WINDOW, PANEL, LINE, TEXT, FAINT = "#0e1216", "#181e25", "#35414e", "#f2f5f8", "#a9b5c1"
GOOD, WAITING, WARNING, ALARM, STALE = "#17663a", "#1d4f80", "#ffc629", "#c81e1e", "#57606a"
PAST = "#7d8996"
# The colour-blind palette of Okabe and Ito, lightened for a dark background.
CURVES = ("#56b4e9", "#ffa53d", "#2fd0a0", "#e694c4", "#f0e442", "#b39dff", "#ff7a59", "#cfd8dc")
WINDOW_MARGINS = (8, 6, 8, 8)
_DESIGN_SIZE, _DESIGN_FONT_PX = (1366, 730), 13

_STYLE = """
QWidget {{ background: {back}; color: {ink}; font-size: {px}px; }}
QLabel, QCheckBox {{ background: transparent; }}
QFrame#panel, QFrame#tile {{ background: {panel}; border-radius: 6px; }}
QLabel#title {{ font-weight: bold; font-size: {title}px; }}
QLabel#faint {{ color: {faint}; }}
QLabel#caption {{ color: {faint}; font-size: {title}px; }}
QLabel#active {{ color: #5fd68f; }}
QLabel#warning {{ color: {warning}; }}
QLabel#simulated {{ background: {ink}; color: black; font-weight: bold; padding: 2px 8px;
    border-radius: 4px; }}
QPushButton, QComboBox, QLineEdit, QPlainTextEdit {{ background: #252e38; border: 1px solid {line};
    border-radius: 4px; padding: {pad}px {wide}px; }}
QComboBox, QPushButton#small {{ padding: 1px {pad}px; }}
QPushButton:hover, QMenu::item:selected {{ background: {line}; }}
QPushButton:focus, QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {faint}; }}
QPushButton#stop {{ background: {alarm}; font-weight: bold; }}
QPushButton#acknowledge {{ background: {ink}; color: black; font-weight: bold;
    font-size: {title}px; }}
QPushButton:disabled, QPushButton#stop:disabled, QPushButton#acknowledge:disabled {{
    background: {panel}; color: #66717d; }}
QListWidget {{ background: {panel}; border: none; }}
QListWidget::item {{ padding: 2px 0; border-bottom: 1px solid #252e38; }}
QListWidget::item:selected {{ background: {line}; }}
QScrollBar:vertical {{ background: {panel}; width: 10px; }}
QScrollBar::handle:vertical {{ background: {line}; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QCheckBox::indicator {{ width: {px}px; height: {px}px; border: 1px solid {faint}; }}
QCheckBox::indicator:checked {{ background: {ink}; }}
"""


def curve_colour(number: int) -> str:
    """The colour of the n-th channel."""
    return CURVES[number % len(CURVES)]


class Window(QWidget):
    """A window whose font size grows with the window size."""

    def __init__(self) -> None:
        super().__init__()
        self._font_px = 0
        self._restyle(_DESIGN_FONT_PX)
        self.resize(*_DESIGN_SIZE)

    def resizeEvent(self, event: QResizeEvent) -> None:
        scale = min(self.width() / _DESIGN_SIZE[0], self.height() / _DESIGN_SIZE[1])
        self._restyle(max(round(_DESIGN_FONT_PX * scale**0.85), 11))

    def _restyle(self, px: int) -> None:
        if px != self._font_px:
            self._font_px = px
            sizes = {"px": px, "title": round(1.15 * px), "pad": px // 2, "wide": px}
            colours = {"back": WINDOW, "panel": PANEL, "line": LINE, "ink": TEXT, "faint": FAINT}
            self.setStyleSheet(_STYLE.format(**sizes, **colours, alarm=ALARM, warning=WARNING))
