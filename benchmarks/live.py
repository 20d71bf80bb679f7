"""The dashboard and the live service, with sixteen gauges at 50 kS/s.

python run.py benchmark live window [SECONDS]    frames and delay, beside plain pyqtgraph
python run.py benchmark live clients [SECONDS]   twenty clients beside none
python run.py benchmark live memory [HOURS]      a long test, as fast as it goes
python run.py benchmark live browse RUN          a stored run

Without a display, start it with xvfb-run.
"""

import hashlib
import json
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import pyqtgraph as pg
from devices import bench_text, lost_samples
from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer
from PySide6.QtWidgets import QApplication

from daq.readers.open import open_run
from gearbench.dashboard.discovery import RecordingFinder
from gearbench.dashboard.live_window import LiveWindow
from gearbench.dashboard.run_window import RunWindow
from gearbench.service import tokens

# The recorder, which also says when the bench's time began, on the clock that all processes share.
TIMED_RECORDER = """
import sys
from daq.clock import RealClock
from gearbench.cli.app import run
from simulators.bench import BLOCKS_PER_S
sleep_until = RealClock.sleep_until
def first(clock, deadline_s):
    print(deadline_s - 1 / BLOCKS_PER_S, flush=True)
    RealClock.sleep_until = sleep_until
    sleep_until(clock, deadline_s)
RealClock.sleep_until = first
sys.exit(run(sys.argv[1:]))
"""


def recorder(folder, name, seconds, *options, start=("-m", "gearbench")):
    (folder / "bench.toml").write_text(bench_text(), encoding="utf-8")
    command = [sys.executable, *start, "record", folder / "bench.toml", "--out", folder / name]
    command += ["--duration", str(seconds), "--port", "0", "--json", *options]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    while not (found := [r for r in tokens.running() if r.run == str((folder / name).resolve())]):
        time.sleep(0.1)
    return process, found[0].url


def wait(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def shown(window):
    window.setGeometry(window.screen().availableGeometry())
    window.show()
    return window


class Frames(QObject):
    """When each painting of a widget was over, and what `look` said as it began."""

    def __init__(self, widget, look=float):
        super().__init__(widget)
        self.marks, self.look = [], look
        widget.installEventFilter(self)

    def eventFilter(self, widget, event):  # noqa: N802
        if event.type() == QEvent.Type.Paint:
            seen = self.look()
            QTimer.singleShot(0, lambda: self.marks.append((time.perf_counter(), seen)))
        return False


def plain_pyqtgraph():
    """Frames a second for one second of raw samples, with pyqtgraph's own peak decimation."""
    plot, noise = shown(pg.PlotWidget()), np.random.default_rng(0).normal(0, 2, (16, 100_000))
    signals = noise + [np.roll(np.arange(100_000) % 2000 < 100, 70 * n) * 3000 for n in range(16)]
    curves = [
        plot.plot(pen=(n, 16), autoDownsample=True, downsampleMethod="peak") for n in range(16)
    ]
    frames, timer = Frames(plot.viewport()), QTimer(interval=25)

    def scroll():
        first = 1000 * len(frames.marks) % 50_000
        for curve, values in zip(curves, signals, strict=True):
            curve.setData(values[first : first + 50_000])

    timer.timeout.connect(scroll)
    timer.start()
    wait(5)
    timer.stop()
    plot.close()
    return len(frames.marks) / 5


def window(folder, seconds="60"):
    baseline, seconds = plain_pyqtgraph(), float(seconds)
    process, url = recorder(folder, "run", seconds + 12, "--simulate", start=("-c", TIMED_RECORDER))
    dashboard = shown(LiveWindow(RecordingFinder(url)))
    origin_s = float(process.stdout.readline())
    wait(8)
    frames = Frames(dashboard.scope.canvas.viewport(), lambda: dashboard.scope.shown_s)
    busy_s = time.process_time()
    wait(seconds)
    busy_s, (painted_s, shown_s) = time.process_time() - busy_s, np.transpose(frames.marks)
    process.communicate()
    # The oldest sample that a frame shows for the first time has waited the longest.
    delays = 1000 * (painted_s[1:] - origin_s - shown_s[:-1])[np.diff(shown_s) > 0]
    size = f"{dashboard.width()}×{dashboard.height()}, {len(dashboard.scope.curves)} curves"
    yield f"Frames a second, {size}", f"{np.sum(np.diff(shown_s) > 0) / seconds:.1f}", "30"
    yield "The same for plain pyqtgraph, without a recorder", f"{baseline:.1f}", ""
    yield (
        "From a sample to the screen; median, longest",
        f"{np.median(delays):.0f}, {delays.max():.0f} ms",
        "300 ms",
    )
    yield "The window, of one core", f"{busy_s / seconds:.0%}", ""


def watched(folder, name, seconds, source, count):
    """A recording with clients, of which the first never reads."""
    process, url = recorder(folder, name, seconds, source)
    port, sockets, received = int(url.rpartition(":")[2]), [], 0
    with selectors.DefaultSelector() as ready:
        for number in range(count):
            sockets.append(socket.create_connection(("127.0.0.1", port)))
            sockets[-1].sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
            if number:
                ready.register(sockets[-1], selectors.EVENT_READ)
        while process.poll() is None:
            with suppress(psutil.Error):
                busy_s = sum(process.cpu_times()[:2])
            for key, _ in ready.select(0) if ready.get_map() else ():
                received += len(key.fileobj.recv(1 << 22))
            time.sleep(0.05)
    for each in sockets:
        each.close()
    return json.loads(process.communicate()[0]), busy_s / seconds, received


def fingerprint(folder):
    run, digest = open_run(folder), hashlib.sha256()
    with closing(run.blocks(list(run.channels))) as blocks:
        for block in blocks:
            for part in block.samples.values():
                digest.update(part.values.tobytes())
    for table in ("packed_points", "engagements", "damage", "condition", "events"):
        for rows in run.table(table):
            digest.update(rows.tobytes())
    return digest.hexdigest()


def clients(folder, seconds="60"):
    seconds = float(seconds)
    for count in (0, 20):
        info, share, received = watched(folder, f"d{count}", seconds, "--simulate-devices", count)
        lost, jumps = lost_samples(folder / f"d{count}", seconds)
        yield (
            f"{count} clients: samples lost; gaps; jumps of the angle",
            f"{lost}; {len(info['gaps'])}; {jumps}",
            "0",
        )
        yield f"{count} clients: the recorder, of one core", f"{share:.0%}", ""
        watched(folder, f"s{count}", seconds, "--simulate", count)
    yield "To each client that reads", f"{received / 19 / seconds / 1e3:.0f} kB/s", ""
    same = fingerprint(folder / "s0") == fingerprint(folder / "s20")
    yield (
        "Samples and tables of the simulated bench, 20 clients and none",
        "the same" if same else "DIFFERENT",
        "the same",
    )


def memory(folder, hours="2"):
    seconds, marks = 3600 * float(hours), []
    process, url = recorder(
        folder, "run", seconds, "--simulate", "--fast", "--storage", "endurance"
    )
    dashboard = shown(LiveWindow(RecordingFinder(url)))
    while process.poll() is None:
        wait(1)
        if (status := dashboard.link.status) and status.state.startswith("running"):
            with suppress(psutil.Error):
                sizes = (each.memory_info().rss / 1e6 for each in (process, psutil.Process()))
                marks.append((status.recorded_s, *sizes))
    marks = np.array(marks)
    for column, name in enumerate(("recorder", "window"), 1):
        early, late = np.interp([seconds / 5, seconds], marks[:, 0], marks[:, column])
        yield (
            f"The {name}, after a fifth of {hours} h and at the end",
            f"{early:.0f}, {late:.0f} MB",
            "flat",
        )


def browse(folder, path):
    start = time.perf_counter()
    run, answers = open_run(Path(path)), []
    browser = shown(RunWindow(run))
    yield (
        f"Opening {run.duration_s / 3600:.1f} h, {run.size_bytes / 1e9:.2f} GB",
        f"{time.perf_counter() - start:.1f} s",
        "",
    )
    while browser.progress.text():
        wait(0.05)
    yield "Until every plot is whole", f"{time.perf_counter() - start:.1f} s", ""
    browser.reader.views.connect(lambda *_: answers.append(time.perf_counter()))
    for length_s in (run.duration_s / 2, 45, 1, 0.001):
        start, _ = time.perf_counter(), answers.clear()
        browser.zoom.show_range(0, length_s)
        while not answers:
            wait(0.005)
        yield f"A view of {length_s:g} s", f"{answers[0] - start:.2f} s", ""
    yield "Memory", f"{psutil.Process().memory_info().rss / 1e6:.0f} MB", ""
    browser.close()


def main():
    parts = {part.__name__: part for part in (window, clients, memory, browse)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    application = QApplication([])
    with tempfile.TemporaryDirectory() as name:
        rows = list(parts[sys.argv[1]](Path(name), *sys.argv[2:]))
    print("| Figure | Value | Target |\n|---|---|---|")
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))
    application.shutdown()


if __name__ == "__main__":
    main()
