"""Acquiring, storing and reading samples."""

from daq.drivers.instrument import Instrument
from daq.readers.open import open_recording

__all__ = ["Instrument", "open_recording"]
