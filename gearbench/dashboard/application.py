"""Running a window until it is closed."""

import signal
from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QWidget

from gearbench.dashboard.widgets import repeat


def show(make_window: Callable[[], QWidget]) -> None:
    """Show the window that `make_window` returns, until the user closes it or presses Ctrl-C."""
    application = QApplication.instance() or QApplication(["gearbench"])
    QApplication.setStyle("Fusion")
    window = make_window()
    window.setGeometry(window.screen().availableGeometry())
    window.showMaximized()
    previous_handler = signal.signal(signal.SIGINT, lambda *_: QApplication.closeAllWindows())
    repeat(lambda: None, 200, window)  # Python handles signals only while Python code runs
    try:
        application.exec()
    finally:
        signal.signal(signal.SIGINT, previous_handler)
