"""Streaming rainflow counting by ASTM E1049."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.rainflow.cycles import Cycles, as_floats, join_pairs
from analysis.rainflow.kernel import count_into
from bench_config.common.arrays import Floats, true_spans
from bench_config.common.errors import InputError

Residue = Literal["half", "repeated"]


class RainflowCounter:
    """Counts a signal block by block, and keeps only the cycles that are still open.

    The gate is a hysteresis: cycles whose range is not above it are left out, and larger cycles
    do not change. A NaN or an infinity is listed as a gap, and counting continues after it.
    """

    def __init__(self, gate: float = 0.0) -> None:
        if not (math.isfinite(gate) and gate >= 0):
            raise InputError(f"the gate is {gate}; it must be zero or a positive range")
        self.gate = float(gate)
        self.samples = 0
        self._residue: Floats = np.empty(0, np.float32)
        self._gaps: list[tuple[int, int]] = []

    @property
    def gaps(self) -> tuple[tuple[int, int], ...]:
        """The gaps so far, as (first sample, number of samples)."""
        return tuple(self._gaps)

    def feed(self, block: ArrayLike) -> Cycles:
        """Count the next samples and return the cycles that they close."""
        samples = as_floats("the samples", block)
        if samples.ndim != 1:
            raise InputError(f"the samples have shape {samples.shape}; count one channel at a time")
        used, pairs = self._count(samples)
        if used < samples.size:
            rest = samples[used:]
            valid = np.isfinite(rest)
            for start, end in zip(*true_spans(~valid), strict=True):
                self._add_gap(self.samples + used + int(start), int(end - start))
            pairs = join_pairs([pairs, self._count(rest[valid])[1]])
        self.samples += samples.size
        return Cycles(pairs)

    def skip(self, missing: int) -> None:
        """Register the next `missing` samples as a gap."""
        if missing > 0:
            self._add_gap(self.samples, missing)
            self.samples += missing

    def merge(self, following: "RainflowCounter") -> Cycles:
        """Append the counter of the following samples, and return the cycles that span both."""
        if following.gate != self.gate:
            raise InputError(f"cannot merge counters with gates {self.gate} and {following.gate}")
        for start, length in following._gaps:
            self._add_gap(self.samples + start, length)
        self.samples += following.samples
        return Cycles(self._count(following._residue)[1])

    def open_cycles(self, residue: Residue = "half") -> Cycles:
        """The cycles of the residue. Counting can continue afterwards.

        "half" counts each open range as half a cycle. "repeated" gives the full cycles that
        close each time the signal is repeated.
        """
        if residue == "repeated":
            return RainflowCounter.from_state(self.state()).feed(self._residue)
        if residue != "half":
            raise InputError(f'the residue is "{residue}"; choose "half" or "repeated"')
        points = self._residue.astype(np.float64)
        halves = np.column_stack([points[:-1], points[1:]])
        return Cycles(np.empty((0, 2)), halves[np.abs(np.diff(points)) > self.gate])

    def state(self) -> dict[str, Any]:
        """The state of the counter, as values that can be stored as JSON."""
        return {
            "gate": self.gate,
            "samples": self.samples,
            "residue": self._residue.tolist(),
            "gaps": [list(gap) for gap in self._gaps],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "RainflowCounter":
        """Restore a counter from the result of `state()`."""
        counter = cls(state["gate"])
        counter.samples = state["samples"]
        counter._residue = np.array(state["residue"], np.float64)
        counter._gaps = [(start, length) for start, length in state["gaps"]]
        return counter

    def _count(self, samples: Floats) -> tuple[int, Floats]:
        dtype = np.result_type(samples, self._residue)
        samples = np.require(samples, dtype, ["C", "ALIGNED"]).view()
        samples.flags.writeable = False  # one compiled variant serves read-only arrays too
        depth = self._residue.size
        # Arrays for the worst case cost nothing, because unused memory pages are never mapped.
        stack = np.empty(depth + samples.size + 2, dtype)
        pairs = np.empty(stack.size, dtype)
        stack[:depth] = self._residue
        used, depth, filled = count_into(samples, self.gate, stack, depth, pairs, math.inf)
        self._residue = stack[:depth].copy()
        pairs.resize(filled, refcheck=False)
        return used, pairs.reshape(-1, 2)

    def _add_gap(self, start: int, length: int) -> None:
        if self._gaps and sum(self._gaps[-1]) == start:
            start, earlier = self._gaps.pop()
            length += earlier
        self._gaps.append((start, length))


def count_cycles(samples: ArrayLike, gate: float = 0.0, residue: Residue = "half") -> Cycles:
    """Every rainflow cycle of `samples` with a range above `gate`."""
    counter = RainflowCounter(gate)
    closed = counter.feed(samples)
    rest = counter.open_cycles(residue)
    return Cycles(join_pairs([closed.full, rest.full]), rest.half, counter.gaps)
