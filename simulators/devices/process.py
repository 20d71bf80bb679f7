"""The rig in a process of its own, so that it takes no time from the recorder.

Parent and child exchange lines of JSON. The child ends when its standard input does, so it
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

# The parent's path, because the child must not find a user's own analysis.py or daq.py either.
_CHILD = (
    "import sys; sys.path[:] = sys.argv[1:]; from simulators.devices.process import serve; serve()"
)


class RigProcess:
    """Starts the child when it is made, and must be closed."""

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
        """Begin the programme anew, or from a time in it."""
        self._ask(do="restart", elapsed_s=elapsed_s)

    def begin(self) -> None:
        """The run's time 0 is now."""
        self._ask(do="begin")

    def hold(self, torque_nm: float, speed_rpm: float) -> None:
        """Go to a load and stay there."""
        self._ask(do="hold", torque_nm=torque_nm, speed_rpm=speed_rpm)

    def close(self) -> None:
        """End the child."""
        try:
            with suppress(OSError):
                self._child.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.communicate()

    def _ask(self, **message: Any) -> Any:
        into, out = self._child.stdin, self._child.stdout
        with suppress(OSError):
            print(json.dumps(message), file=into, flush=True)
        if not (out and (line := out.readline())):
            raise DeviceError("the simulated devices have stopped")
        reply = json.loads(line)
        if "error" in reply:
            raise (InputError if reply["bad_input"] else DeviceError)(reply["error"])
        return reply["result"]


def serve() -> None:
    """The child."""
    for name in ("SIGINT", "SIGBREAK", "SIGHUP", "SIGTERM"):  # the parent closes its run first
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from simulators.devices.rig import Rig

    def reply(**message: Any) -> None:
        print(json.dumps(message), flush=True)

    if not (line := sys.stdin.readline()):
        return
    first = json.loads(line)
    try:
        rig = Rig(parse_bench(first["text"], first["origin"]), first["seed"])
    except (InputError, DeviceError) as error:
        reply(error=str(error), bad_input=isinstance(error, InputError))
        return
    with closing(rig):
        reply(result=rig.addresses)
        for order in map(json.loads, sys.stdin):
            if order["do"] == "hold":
                rig.world.hold(order["torque_nm"], order["speed_rpm"])
            elif order["do"] == "begin":
                rig.world.begin()
            else:
                rig.world.restart(order["elapsed_s"])
            reply(result=None)
