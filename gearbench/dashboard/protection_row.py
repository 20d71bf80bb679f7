"""The line that shows which protections are active, and why the others are not."""

from collections.abc import Mapping

from PySide6.QtWidgets import QHBoxLayout, QWidget

from gearbench.dashboard.widgets import label, packed
from gearbench.presentation.recordings.protection import title
from gearbench.service.messages import ProtectionStatus


class ProtectionRow(QWidget):
    """It is hidden while the state of the protections is unknown."""

    def __init__(self) -> None:
        super().__init__()
        self.active, self.inactive = label("", "active", wrap=True), label("", "warning", wrap=True)
        layout = packed(QHBoxLayout(self), (self.active, 1), (self.inactive, 3))
        layout.setContentsMargins(4, 0, 4, 0)

    def show_states(self, states: Mapping[str, ProtectionStatus], *, past: bool) -> None:
        """Show the states, unless they are from the `past` and so no longer apply."""
        self.setVisible(bool(states) and not past)
        active = [title(name) for name, state in states.items() if state.active]
        inactive = [
            f"✖\xa0{title(name).capitalize()}: {state.reason}."
            for name, state in states.items()
            if not state.active
        ]
        self.active.setText(f"✔ Protection: {', '.join(active)}" if active else "No protection")
        self.inactive.setText("   ".join(inactive))
