"""Displaying a result at the Python prompt and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MAX_ROWS = 20


class TabularResult(ABC):
    """A result that has a table. A dataclass needs `repr=False` to keep this short `repr`."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The main numbers as a pandas DataFrame."""

    @abstractmethod
    def _summary(self) -> str:
        """The answer in one line."""

    def _warning_texts(self) -> tuple[str, ...]:
        """The warnings that apply to the numbers."""
        return ()

    def __repr__(self) -> str:
        count = len(self._warning_texts())
        warnings = f"; {count} warning{'s' * (count > 1)}" if count else ""
        return f"<{type(self).__name__}: {self._summary()}{warnings}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=_MAX_ROWS, float_format="{:.4g}".format)
        warnings = "".join(f"<p>Warning: {escape(text)}</p>" for text in self._warning_texts())
        return f"<p><b>{type(self).__name__}</b>: {escape(self._summary())}</p>{table}{warnings}"
