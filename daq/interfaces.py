"""What the recorder and the analysis expect of the parts around them."""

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

    def remarks(self) -> Sequence[str]:
        """What the operator and the run's log should know, since the last call."""


@dataclass(frozen=True)
class Stop:
    """Why a run ends: one word for scripts and a sentence for people."""

    reason: str
    message: str
    alarm: bool = False


@dataclass(frozen=True)
class Response:
    """An observer's answer to a block. `keep_s` are stretches that it wants at full rate."""

    rows: Mapping[str, Rows] = field(default_factory=dict)
    checkpoint: bytes | None = None
    stop: Stop | None = None
    remarks: tuple[str, ...] = ()
    keep_s: tuple[tuple[float, float], ...] = ()


class Observer(Protocol):
    """Watches the blocks of a run. The recorder stores and obeys its answers."""

    @property
    def name(self) -> str:
        """The key of its checkpoints."""

    @property
    def tables(self) -> Mapping[str, np.dtype[Any]]:
        """The tables that it will fill, with fixed-size rows."""

    def observe(self, block: Block) -> Response:
        """Look at the next block."""

    def finish(self) -> Response:
        """Hand over what is left when the recording ends."""
