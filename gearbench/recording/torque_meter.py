"""Print the torque as lines of JSON, without recording, until standard input is closed.

The drive enable stays low, so the clutch can be set meanwhile. The dashboard starts it as
`python -m gearbench.recording.torque_meter SOURCE BENCH [RUN_TO_RESUME]`.
"""

import sys
import threading
from contextlib import closing
from pathlib import Path

from analysis.outcome.count import StoredCounts
from analysis.supervision.readings import Readings
from analysis.supervision.supervisor import StartState, sequencer_of
from bench_config import InputError, load_bench
from daq.errors import DeviceError
from daq.readers.open import open_run
from gearbench.recording import sources
from gearbench.service.messages import AlarmStatus, Status
from gearbench.service.plots import known


def _read(source: str, bench_file: Path, run: Path | None, closed: threading.Event) -> None:
    bench, earlier = load_bench(bench_file), open_run(run) if run else None
    start = StartState(progress=StoredCounts(earlier).progress) if earlier else StartState()
    sequencer = sequencer_of(bench, start)
    simulated = source != "instruments"
    with (
        sources.instruments(bench, bench_file, simulated=simulated, earlier=earlier) as (live, _),
        live.drive_disabled(),
        closing(live.blocks()) as blocks,
    ):
        readings = Readings(bench, live.channels, 0.0)
        if not readings.torque_name:
            raise InputError(f"{bench.origin}: has no torque channel")
        warnings = [
            AlarmStatus(number=0, time_s=0.0, level="warning", text=text)
            for text in sources.hardware_source(bench, live).warnings
            if readings.torque_name in text
        ]
        for block in blocks:
            if closed.is_set():
                return
            readings.read(block)
            status = Status(
                state="waiting",
                run="",
                simulated=simulated,
                recorded_s=0.0,
                alarms=warnings,
                torque_nm=known(readings.fresh(readings.torque_name, readings.torque_nm)),
                speed_rpm=known(readings.fresh(readings.speed_name, readings.speed_rpm)),
                target_torque_nm=sequencer.step.torque_nm if sequencer else None,
                torque_tolerance_nm=sequencer.tolerance_nm if sequencer else None,
            )
            print(status.model_dump_json(), flush=True)


def main(source: str, bench_file: str, run: str = "") -> None:
    """Run the meter. An error is printed as one message on standard error."""
    closed = threading.Event()

    def wait() -> None:
        open(0, "rb", buffering=0, closefd=False).read()  # noqa: SIM115, unbuffered for a clean exit
        closed.set()

    threading.Thread(target=wait, daemon=True).start()
    try:
        _read(source, Path(bench_file), Path(run) if run else None, closed)
    except (InputError, DeviceError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
