"""The user's program for an alarm. No process is started here, but for one test."""

import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench_config.common.errors import InputError
from daq.alarms import alarm_command as command
from daq.alarms.alarm_command import AlarmCommand


def alarm_command(*words):
    bench = SimpleNamespace(origin="bench.toml", limits=SimpleNamespace(command=words))
    return AlarmCommand(bench, Path("run {level}"))


@pytest.fixture
def system(monkeypatch):
    """Every program exists. `outcome` gives its exit code, or raises."""

    def run(words, **options):
        made.calls.append((words, options))
        done = subprocess.CompletedProcess(words, made.outcome())
        return done.check_returncode() if options.get("check") else done

    made = SimpleNamespace(calls=[], outcome=lambda: 0)
    monkeypatch.setattr(command.shutil, "which", lambda name: f"found/{name}")
    monkeypatch.setattr(command.subprocess, "run", run)
    return made


def test_the_arguments_are_filled_in_once_and_the_program_gets_no_console(system):
    with closing(alarm_command("notify", "{level}: {message}", "{run}", "{other}")) as made:
        made.start("stop", r"{run} \1")
    ((words, options),) = system.calls
    assert words == ["found/notify", r"stop: {run} \1", "run {level}", "{other}"]
    assert (options["stdin"], options["stdout"]) == (subprocess.DEVNULL,) * 2
    assert (options["timeout"], options.get("shell"), made.failures()) == (30, None, [])


def test_without_a_command_nothing_is_run(system):
    with closing(alarm_command()) as made:
        made.start("stop", "hot")
    assert (system.calls, made.failures()) == ([], [])


def test_a_program_that_does_not_exist_is_refused_at_the_start():
    with pytest.raises(InputError, match=r'^bench.toml: limits.command: there is no program "no-s'):
        alarm_command("no-such-program", "word")


@pytest.mark.parametrize("name", ["notify.bat", "NOTIFY.CMD"])
def test_a_batch_file_is_refused(system, name):
    with pytest.raises(InputError, match="in a shell"):
        alarm_command(name)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (subprocess.TimeoutExpired("notify", 30), "was ended after 30 s"),
        (OSError("no access"), "could not be run (no access)"),
        (ValueError("null byte"), "could not be run (null byte)"),
    ],
)
def test_each_failure_is_reported_once(system, error, words):
    def fail():
        raise error

    system.outcome = fail
    with closing(alarm_command("notify")) as made:
        made.start("warning", "warm")
        made.start("stop", "hot")
    assert (made.failures(), made.failures()) == ([f"the alarm command {words}"] * 2, [])


def test_commands_that_hang_do_not_hold_up_the_recording_and_four_run_at_once(system):
    begun, released = threading.Semaphore(0), threading.Event()

    def hang():
        begun.release()
        return int(not released.wait(60))

    system.outcome = hang
    with closing(alarm_command("notify")) as made:
        for _ in range(5):
            made.start("warning", "warm")
        running = [begun.acquire(timeout=timeout_s) for timeout_s in (60, 60, 60, 60, 0.05)]
        released.set()
    assert (running, len(system.calls), made.failures()) == ([True] * 4 + [False], 5, [])


def test_closing_waits_for_a_real_program_and_its_exit_code_is_reported():
    with closing(alarm_command(sys.executable, "-ISc", "raise SystemExit({message})")) as made:
        made.start("stop", "7")
    assert made.failures() == ["the alarm command ended with exit code 7"]
