"""Change the code in small ways, and count the changes that the tests detect.

python run.py benchmark mutation GROUP [--file PATH] [--scope NAME] [--workers N]
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
import tomllib
from collections import Counter
from contextlib import chdir, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from _mutant_runner import KILLED, SURVIVED, TIMED_OUT, Runner
from _mutants import mutants_of

ROOT = Path(__file__).resolve().parents[1]
EQUIVALENTS = Path(__file__).with_name("mutation_equivalents.toml")
EQUIVALENT = "equivalent"


class Group(NamedTuple):
    """Patterns of source files, and the arguments that make pytest run their tests.

    A pattern may be followed by the names of the only functions to mutate, separated by spaces.
    """

    sources: list[str]
    tests: list[str]


_LIMITS = [
    f"daq/alarms/{name}" for name in ("alarm", "alarm_command", "threshold", "recent_readings")
]
_LIMITS += [f"analysis/supervision/{name}" for name in ("limits", "readings", "sensors")]
_PULSES = ("pulse_finder", "pulse_timing", "pulses", "pulse_loss")
_SUPERVISOR = ("gauges", "programme", "tolerance", "torque_loss", "counts", "supervisor")
_DRIVE_ENABLE = ["__init__", "close", "halt", "_open_ni", "drive_disabled", "drive_enabled"]
_DRIVE_ENABLE += [
    "_start",
    "_enable_drive",
    "_disable_drive",
    "_disable_drive_quietly",
    "_keep_alive",
]
GROUPS = {
    "damage": Group(
        [
            "analysis/damage/miner.py",
            "analysis/damage/fillets.py",
            "analysis/damage/root.py",
            "analysis/damage/flank.py",
            "calc_core/fatigue/*.py",
        ],
        [
            "tests/analysis/damage/test_miner.py",
            "tests/analysis/damage/test_root.py",
            "tests/analysis/damage/test_flank.py",
            "tests/calc_core/fatigue/test_fatigue.py",
        ],
    ),
    "load_factors": Group(
        ["calc_core/gears/load_factors.py"],
        [
            "tests/calc_core/gears/test_load_factors.py",
            "tests/calc_core/gears/test_rating.py",
            "-k",
            "not any_pair",
        ],
    ),
    # From a sample to the drive enable, in that order.
    "limits": Group(
        [f"{path}.py" for path in _LIMITS],
        ["tests/{}/test_{}.py".format(*path.rsplit("/", 1)) for path in _LIMITS],
    ),
    "pulses": Group(
        [f"analysis/supervision/{name}.py" for name in _PULSES],
        [f"tests/analysis/supervision/test_{name}.py" for name in _PULSES],
    ),
    "supervisor": Group(
        [f"analysis/supervision/{name}.py" for name in (*_SUPERVISOR, "checkpoint")],
        [f"tests/analysis/supervision/test_{name}.py" for name in (*_SUPERVISOR, "checkpoint")],
    ),
    "recorder": Group(
        ["daq/recorder.py", "daq/storage/background.py"],
        ["tests/daq/test_recorder.py", "tests/daq/storage/test_background_writer.py"],
    ),
    "stop_line": Group(
        [
            "gearbench/recording/plan.py RecordingPlan.end",
            "gearbench/recording/operator.py",
            "gearbench/recording/session.py record_run _record",
            "gearbench/recording/sources.py OpenSource simulated_bench hardware_source instruments",
            "daq/sources/hardware.py " + " ".join(f"HardwareSource.{m}" for m in _DRIVE_ENABLE),
            "daq/drivers/ni/lateness.py",
            "daq/drivers/ni/outputs.py",
            "daq/drivers/ni/watchdog.py",
        ],
        [
            "tests/daq/drivers/test_stop_line.py",
            "tests/gearbench/recording/test_operator.py",
            "tests/gearbench/recording/test_session.py",
            "tests/gearbench/recording/test_stop_path.py",
            "-k",
            "not line_of_the_chassis",
        ],
    ),
}


@contextmanager
def in_a_copy(root):
    """Work in a copy of the project, with the public data beside it."""
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name).resolve() / "project"
        shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "gearbench-demo*", "dist"))
        if (shared := root.parent / "shared").exists():
            (copy.parent / "shared").symlink_to(shared)
        sys.path.insert(0, str(copy))
        os.environ.update(PYTHONPATH=str(copy), PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
        os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
        with chdir(copy):
            yield


@cache
def mutants_of_file(path):
    return mutants_of(path, Path(path).read_text(encoding="utf-8"))


def mutants_in(source, ending):
    """The mutants of one entry of a group, in the files whose path has this ending."""
    pattern, *scopes = source.split()
    if not (paths := sorted(map(str, Path().glob(pattern)))):
        raise LookupError(pattern)
    for path in (path for path in paths if path.endswith(ending)):
        mutants = mutants_of_file(path)
        if missing := set(scopes) - {m.scope for m in mutants}:
            raise LookupError(f"{min(missing)} in {path}")
        yield from (m for m in mutants if m.scope in scopes or not scopes)


def has_compiled_code(path):
    return "bench_config.common.jit" in Path(path).read_text(encoding="utf-8")


def listed_as_equivalent():
    """The (path, scope, line, mutated line) of each equivalent mutant."""
    listed = set()
    for path, entries in tomllib.loads(EQUIVALENTS.read_text(encoding="utf-8")).items():
        for entry in entries:
            if entry.keys() != {"scope", "line", "mutants", "reason"} or not entry["reason"]:
                sys.exit(f"{EQUIVALENTS.name}: give scope, line, mutants and reason in {entry}")
            listed |= {(path, entry["scope"], entry["line"], after) for after in entry["mutants"]}
    return listed


def key_of(mutant):
    return (mutant.path, mutant.scope, mutant.before, mutant.after)


def score_row(label, verdicts):
    count = Counter(verdicts)
    detected = count[KILLED] + count[TIMED_OUT]
    score = f"{100 * detected / total:.1f} %" if (total := detected + count[SURVIVED]) else ""
    numbers = [count.total(), *(count[v] for v in (KILLED, TIMED_OUT, EQUIVALENT, SURVIVED))]
    return "| " + " | ".join(map(str, [label, *numbers, score])) + " |"


def report(mutants, verdicts, listed):
    """Print survivors, time-outs and scores; returns whether anything is left to do."""
    survivors = [m for m in mutants if verdicts[m] == SURVIVED]
    verdicts = verdicts | {m: EQUIVALENT for m in survivors if key_of(m) in listed}
    last = None
    for m in survivors:
        if verdicts[m] == SURVIVED:
            if last != (last := (m.path, m.line, m.before)):
                print(f"\n{m.path}:{m.line} in {m.scope}\n- {m.before}")
            print(f"+ {m.after}")
    for m in (m for m in mutants if verdicts[m] == TIMED_OUT):
        print(f"\nTimed out: {m.path}:{m.line} in {m.scope}\n+ {m.after}")
    outdated = sorted(listed - set(map(key_of, survivors)))
    for path, scope, _, after in outdated:
        print(f"\nListed as equivalent, but killed or gone: {path} in {scope}\n+ {after}")
    print("\n| File | Mutants | Killed | Timed out | Equivalent | Survived | Score |")
    print("|---" * 7 + "|")
    for path in dict.fromkeys(m.path for m in mutants):
        print(score_row(f"`{path}`", [verdicts[m] for m in mutants if m.path == path]))
    print(score_row("All", verdicts.values()))
    return bool(outdated) or SURVIVED in verdicts.values()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--file", default="", help="only the files whose path ends with this")
    parser.add_argument("--scope", default="", help="only the functions whose name contains this")
    parser.add_argument("--workers", type=int, default=1, help="mutants to run in parallel")
    options = parser.parse_args()
    if not hasattr(os, "fork"):
        parser.error("this needs fork(); on Windows, run it in WSL")
    if options.workers < 1:
        parser.error("--workers must be 1 or more")
    group, started, listed = GROUPS[options.group], time.monotonic(), listed_as_equivalent()
    with in_a_copy(ROOT):
        try:
            mutants = [m for source in group.sources for m in mutants_in(source, options.file)]
        except LookupError as error:
            parser.error(f"the group names {error.args[0]}, which does not exist")
        if not (mutants := [m for m in mutants if options.scope in m.scope]):
            parser.error("there is nothing to mutate; check --file and --scope")
        if any(map(has_compiled_code, {m.path for m in mutants})):
            os.environ["NUMBA_DISABLE_JIT"] = "1"  # compiling a mutant could pass for a time-out
        runner = Runner(group.tests, mutants, options.workers)
        runner.run()
    whole = {m.path for m in mutants if any(map(Path(m.path).match, group.sources))}
    scopes = {(m.path, m.scope) for m in mutants}
    listed = {k for k in listed if k[:2] in scopes or (k[0] in whole and options.scope in k[1])}
    unfinished = report(mutants, runner.verdicts, listed)
    print(f"\n{time.monotonic() - started:.0f} s; {runner.skipped} tests were skipped.")
    return int(unfinished)


if __name__ == "__main__":
    sys.exit(main())
