"""Runs the simulated devices in a separate process, so that they do not slow the recorder down.

Parent and child exchange lines of JSON. The child exits when its standard input closes, so it
cannot outlive a parent that is killed.
"""

import json
import signal
import subprocess
import sys
from contextlib import closing, suppress
from typing import Any

from bench_config.common.errors import InputError
from bench_config.io.bench_file import parse_bench
from bench_config.schema.bench import Bench
from daq.errors import DeviceError

# The child gets the parent's sys.path, so that it does not import a user's analysis.py or daq.py.
_CHILD = (
    "import sys; sys.path[:] = sys.argv[1:]; from simulators.devices.process import serve; serve()"
)


class RigProcess:
    """Starts the child process on creation, and must be closed."""

    def __init__(self, bench: Bench, seed: int) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
        )
        try:
            self.addresses: dict[str, str] = self._ask(
                text=bench.text, origin=bench.origin, seed=seed
            )
        except BaseException:
            self.close()
            raise

    def restart(self, elapsed_s: float = 0.0) -> None:
        """Restart the programme at its time `elapsed_s`."""
        self._ask(method="restart", elapsed_s=elapsed_s)

    def begin(self) -> None:
        """Mark the present moment as the run's time 0."""
        self._ask(method="begin")

    def hold(self, torque_nm: float, speed_rpm: float) -> None:
        """Ramp to a torque and speed, and hold them."""
        self._ask(method="hold", torque_nm=torque_nm, speed_rpm=speed_rpm)

    def close(self) -> None:
        """End the child process."""
        try:
            with suppress(OSError):
                self._child.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.communicate()

    def _ask(self, **message: Any) -> Any:
        stdin, stdout = self._child.stdin, self._child.stdout
        with suppress(OSError):
            print(json.dumps(message), file=stdin, flush=True)
        if not (stdout and (line := stdout.readline())):
            raise DeviceError("the simulated devices have stopped")
        reply = json.loads(line)
        if "error" in reply:
            raise (InputError if reply["bad_input"] else DeviceError)(reply["error"])
        return reply["result"]


def serve() -> None:
    """Run the child process."""
    for name in ("SIGINT", "SIGBREAK", "SIGHUP", "SIGTERM"):  # the parent must close its run first
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from simulators.devices.rig import Rig

    def reply(**message: Any) -> None:
        print(json.dumps(message), flush=True)

    if not (line := sys.stdin.readline()):
        return
    setup = json.loads(line)
    try:
        rig = Rig(parse_bench(setup["text"], setup["origin"]), setup["seed"])
    except (InputError, DeviceError) as error:
        reply(error=str(error), bad_input=isinstance(error, InputError))
        return
    with closing(rig):
        reply(result=rig.addresses)
        for command in map(json.loads, sys.stdin):
            method = getattr(rig.world, command.pop("method"))
            method(**command)
            reply(result=None)
