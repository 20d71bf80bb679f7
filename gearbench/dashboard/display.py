"""Checking that a window can be opened. If it cannot, Qt would abort the whole process."""

import os
import subprocess
import sys

from bench_config.common.errors import InputError

_PACKAGES = (
    "libegl1 libgl1 libfontconfig1 libdbus-1-3 libglib2.0-0 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core"
)
_PROBE = "from PySide6 import QtNetwork, QtWidgets; QtWidgets.QApplication([])"
_ALTERNATIVE = "`gearbench record` needs no window and shows its status in the terminal"


def check_display() -> None:
    """Raise an InputError that says what to install if a display or a Qt library is missing."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise InputError(
            "there is no display for the dashboard; start it on a desktop or through `ssh -X`, or "
            f"install xvfb and use `xvfb-run`. {_ALTERNATIVE}."
        )
    probe = subprocess.run([sys.executable, "-P", "-c", _PROBE], capture_output=True, check=False)
    if not probe.returncode:
        return
    lines = probe.stderr.decode("utf-8", "replace").strip().splitlines() or ["no reason given"]
    cause = next((line for line in lines if "Error" in line or "connect" in line), lines[0])
    advice = (
        f"Check the display, and on Debian or Ubuntu install its libraries:\n"
        f"  sudo apt install {_PACKAGES}"
        if sys.platform == "linux"
        else "Reinstall it: pip install --force-reinstall pyside6-essentials"
    )
    raise InputError(f"Qt cannot open a window ({cause}). {advice}\n{_ALTERNATIVE}.")
