"""Storing each change of a protection while a test runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.live.observer import LiveAnalysis
from analysis.supervision.active_protections import SensorConditions, protection
from analysis.supervision.protection import PROTECTION_ROW, Protection
from analysis.supervision.supervisor import Supervisor
from bench_config.schema.bench import Bench
from daq.blocks import Block, Channel
from daq.interfaces import Response

_TABLE = "protection"


class ProtectionLog:
    """An observer that stores each change of a protection. `states` freeze at the stop."""

    name = _TABLE
    tables: Mapping[str, np.dtype[Any]] = {_TABLE: PROTECTION_ROW}

    def __init__(
        self,
        bench: Bench,
        channels: Mapping[str, Channel],
        supervisor: Supervisor,
        analysis: LiveAnalysis,
    ) -> None:
        self._bench, self._supervisor, self._analysis = bench, supervisor, analysis
        self._rates_hz = {name: channel.rate_hz for name, channel in channels.items()}
        self._now = self._conditions()
        self.states: dict[str, Protection] = {}
        self._rows: list[tuple[object, ...]] = []
        self._update()

    def observe(self, block: Block) -> Response:
        if not self._supervisor.stopped and (now := self._conditions()) != self._now:
            self._now = now
            self._update()
        return self.finish()

    def finish(self) -> Response:
        rows, self._rows = self._rows, []
        return Response({_TABLE: np.array(rows, PROTECTION_ROW)} if rows else {})

    def _update(self) -> None:
        before, self.states = self.states, protection(self._bench, self._now)
        at = self._supervisor.readings.now_s, self._supervisor.count.revolutions
        self._rows += [
            (*at, name.encode(), state.active, state.reason.encode())
            for name, state in self.states.items()
            if state != before.get(name)
        ]

    def _conditions(self) -> SensorConditions:
        supervisor = self._supervisor
        return SensorConditions(
            self._rates_hz,
            supervisor.failed_gauges | supervisor.silent_sensors,
            self._analysis.monitored_channels(),
            supervisor.pulsing_gauges,
            supervisor.sequencer.step.torque_nm if supervisor.sequencer else None,
        )
