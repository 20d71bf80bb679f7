"""Runs tests against mutants, each in a fork of a process that has imported everything.

For a mutant inside a function, the function's code is exchanged, and only the tests that call it
are run. For any other mutant the module is reloaded, with every module that imports it.
"""

import ast
import gc
import importlib
import io
import mmap
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType

import psutil
import pytest

KILLED, TIMED_OUT, SURVIVED = "killed", "timed out", "survived"
_PASSED = 77  # an exit code that a mutant will not give by chance
_MIN_LIMIT_S, _LIMIT_OVER_USUAL, _IMPORT_LIMIT_S = 2.0, 10, 60.0
_OPTIONS = ["-q", "--tb=no", "--assert=plain", "--capture=sys", "-p", "no:cacheprovider"]


class Runner:
    """A pytest plugin. The working folder is the copy of the project."""

    def __init__(self, tests, mutants, workers):
        self.tests, self.mutants, self.workers = tests, mutants, workers
        self.verdicts, self.skipped = {}, 0
        self._root = Path.cwd()
        self._paths = {str(self._root / m.path): m.path for m in mutants}
        self._seconds, self._callers = {}, defaultdict(list)
        self._killers = defaultdict(list)
        self._called_on_import = set()
        self._test_number = mmap.mmap(-1, 4)  # the number of the test that a fork is running
        self._chosen = None

    def run(self):
        """Fill `verdicts`."""
        self._trace(self._called_on_import)
        with redirect_stdout(io.StringIO()) as log:
            code = self._pytest(self.tests)
        if code:
            sys.exit(log.getvalue())
        rest = [mutant for mutant in self.mutants if mutant not in self.verdicts]
        everything = sorted(self._seconds, key=self._seconds.get)
        for path in dict.fromkeys(mutant.path for mutant in rest):
            reloaded = partial(self._run_reloaded, path, _importers(self._root, path))
            self._check(partial(reloaded, Path(path).read_text(encoding="utf-8")), everything)
            self._run_mutants(
                (m, partial(reloaded, m.source), self._ordered(m, everything))
                for m in rest
                if m.path == path
            )

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        self._trace(None)
        if self._chosen is not None:
            self._run_tests(session, self._chosen)
        if session.testsfailed or not session.items:
            pytest.exit("The tests cannot be collected; run them with pytest to see why.", 2)
        self._prepare(session)
        functions = self._live_functions()
        exchanged = partial(self._run_exchanged, session, functions)
        self._run_mutants(
            (m, partial(exchanged, m), self._ordered(m, self._callers[m.path, m.function]))
            for m in self.mutants
            if (m.path, m.function) in functions
        )
        for mutant in self.mutants:
            at_import = (mutant.path, mutant.function) in self._called_on_import
            if at_import and self.verdicts.get(mutant) == SURVIVED:
                del self.verdicts[mutant]
        return True

    def pytest_runtest_logreport(self, report):
        self.skipped += report.skipped

    def _pytest(self, tests):
        folder = tempfile.mkdtemp(dir=self._root.parent)
        keep_little = ["--basetemp", folder, "-o", "tmp_path_retention_policy=failed"]
        return pytest.main([*_OPTIONS, *keep_little, *tests], [self])

    def _prepare(self, session):
        """Trace the tests, and run them here once so that the forks find all caches filled."""
        file = self._root.parent / "trace.pickle"
        names = [item.nodeid for item in session.items]
        self._check(partial(self._trace_tests, session, file), names)
        self._seconds, self._callers, without_threads, skipped = pickle.loads(file.read_bytes())
        for item, following in _with_next(session.items[:without_threads]):
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        self.skipped = skipped
        gc.collect()
        gc.freeze()
        self._check(partial(self._run_tests, session), sorted(names, key=self._seconds.get))
        gc.unfreeze()

    def _trace_tests(self, session, file, names):
        """Record what each test calls, including the calls of its fixtures."""
        threads, without_threads = psutil.Process().num_threads(), len(names)
        for number, item in enumerate(session.items):
            self._test_number[:] = number.to_bytes(4)
            calls, started = set(), time.perf_counter()
            self._trace(calls)
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
            self._trace(None)
            if session.testsfailed:
                return
            self._seconds[item.nodeid] = time.perf_counter() - started
            for call in calls:
                self._callers[call].append(item.nodeid)
            if psutil.Process().num_threads() > threads:  # a fork would lose that thread
                without_threads = min(without_threads, number)
        found = (self._seconds, self._callers, without_threads, self.skipped)
        file.write_bytes(pickle.dumps(found))
        os._exit(_PASSED)

    def _trace(self, calls):
        def note(frame, _event, _argument):
            if path := self._paths.get((code := frame.f_code).co_filename):
                calls.add((path, (code.co_qualname, code.co_firstlineno)))

        for set_trace in (sys.settrace, threading.settrace):
            set_trace(None if calls is None else note)

    def _live_functions(self):
        functions = defaultdict(list)
        for each in gc.get_objects():
            if type(each) is FunctionType and (code := each.__code__).co_filename in self._paths:
                position = (code.co_qualname, code.co_firstlineno)
                if not code.co_freevars:  # as with super(); other code may not fit in
                    functions[self._paths[code.co_filename], position].append(each)
        gc.freeze()
        return functions

    def _ordered(self, mutant, names):
        """First the tests that last killed a mutant nearby, then the quick ones."""
        recent = {name: -n for n, name in enumerate(self._killers[mutant.path, mutant.scope], 1)}
        return sorted(names, key=lambda name: (recent.get(name, 0), self._seconds[name]))

    def _run_exchanged(self, session, functions, mutant, names):
        module = compile(mutant.source, str(self._root / mutant.path), "exec")
        (code,) = (
            c for c in _code_in(module) if (c.co_qualname, c.co_firstlineno) == mutant.function
        )
        for function in functions[mutant.path, mutant.function]:
            function.__code__ = code
        self._run_tests(session, names)

    def _run_reloaded(self, path, importers, source, names):
        signal.setitimer(signal.ITIMER_REAL, _IMPORT_LIMIT_S)
        # In a file of its own, or numba would take the original from its cache.
        file = Path(tempfile.mkdtemp(dir=self._root.parent)) / Path(path).name
        file.write_text(source, encoding="utf-8")
        module = importlib.import_module(_module_name(path))
        exec(compile(source, str(file), "exec"), vars(module))
        for name in importers:
            if name.rpartition(".")[2].startswith(("test_", "conftest")):
                del sys.modules[name]
            else:
                importlib.reload(sys.modules[name])
        self._chosen = names
        self._pytest(self.tests)

    def _run_tests(self, session, names):
        """End this fork, at the first test that fails or takes too long."""
        items = {item.nodeid: item for item in session.items}
        for number, (item, following) in enumerate(_with_next([items[name] for name in names])):
            self._test_number[:] = number.to_bytes(4)
            limit_s = _MIN_LIMIT_S + _LIMIT_OVER_USUAL * self._seconds[item.nodeid]
            signal.setitimer(signal.ITIMER_REAL, limit_s)
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
            if session.testsfailed:
                os._exit(1)
        os._exit(_PASSED)

    def _check(self, work, names):
        """Tests that fail anyway would seem to kill every mutant."""
        pid, position = self._fork(work, names)
        try:
            verdict = _verdict(os.waitpid(pid, 0)[1])
        finally:
            _end_group(pid)
        if verdict != SURVIVED:
            name = names[int.from_bytes(position[:])]
            sys.exit(f"{name} fails or hangs here without any mutant; fix it or leave it out.")

    def _run_mutants(self, jobs):
        running = {}

        def collect():
            pid, status = os.wait()
            if pid in running:
                mutant, names, position = running.pop(pid)
                _end_group(pid)
                self.verdicts[mutant] = verdict = _verdict(status)
                if verdict == KILLED and names:
                    killer = names[int.from_bytes(position[:])]
                    self._killers[mutant.path, mutant.scope].append(killer)
                if len(self.verdicts) % 100 == 0:
                    print(f"{len(self.verdicts)} of {len(self.mutants)}", file=sys.stderr)

        try:
            for mutant, work, names in jobs:
                pid, position = self._fork(work, names)
                running[pid] = (mutant, names, position)
                while len(running) >= self.workers:
                    collect()
            while running:
                collect()
        finally:
            for pid in running:
                _end_group(pid)

    def _fork(self, work, names):
        self._test_number = mmap.mmap(-1, 4)
        if pid := os.fork():
            return pid, self._test_number
        try:
            os.setsid()
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            work(names)
        finally:
            os._exit(1)


def _verdict(status):
    return {_PASSED: SURVIVED, -signal.SIGALRM: TIMED_OUT}.get(
        os.waitstatus_to_exitcode(status), KILLED
    )


def _end_group(pid):
    """Kill a fork, and any process that its tests left behind."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def _with_next(items):
    return zip(items, [*items[1:], None], strict=False)


def _code_in(code):
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _code_in(constant)


def _module_name(path):
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _importers(root, path):
    """The loaded modules that import a file, also through others, in the order of loading."""
    changed, names = {_module_name(path)}, []
    for name, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "/")
        if file.is_relative_to(root) and name not in changed and changed & _imports(file):
            changed.add(name)
            names.append(name)
    return names


def _imports(file):
    names = set()
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names
