"""The interfaces of the recorder: a source delivers blocks, and observers respond to them."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from daq.blocks import Block, Channel

Rows = NDArray[np.void]


class Source(Protocol):
    """Where samples come from."""

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels, each with its rate and resolution."""

    @property
    def simulated(self) -> bool:
        """Whether the samples are computed and not measured."""

    def blocks(self) -> Generator[Block, None, None]:
        """Acquire until the generator is closed. A failure raises DeviceError."""

    def take_warnings(self) -> Sequence[str]:
        """New messages for the operator and the run's log."""


@dataclass(frozen=True)
class Stop:
    """Why a run ends: one word for scripts and a sentence for people."""

    reason: str
    message: str
    alarm: bool = False


@dataclass(frozen=True)
class Response:
    """An observer's response to a block. `keep_s` are time ranges to keep as snapshots.

    A `checkpoint` holds the state that the observer needs to resume and that its tables lack.
    """

    rows: Mapping[str, Rows] = field(default_factory=dict)
    checkpoint: bytes | None = None
    stop: Stop | None = None
    warnings: tuple[str, ...] = ()
    keep_s: tuple[tuple[float, float], ...] = ()


class Observer(Protocol):
    """Sees every block of a run. The recorder stores its responses and obeys their stops."""

    @property
    def name(self) -> str:
        """The key of its checkpoints."""

    @property
    def tables(self) -> Mapping[str, np.dtype[Any]]:
        """The tables that it will fill, with fixed-size rows."""

    def observe(self, block: Block) -> Response:
        """Process the next block."""

    def finish(self) -> Response:
        """Hand over what is left when the recording ends."""
