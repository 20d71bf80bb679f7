"""Tables of fatigue results: one specimen to a row."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from analysis.tables.headings import amount, check_cycles, column_roles, header_seen, plain
from analysis.tables.outcomes import Ending, answer_of, ending_of
from bench_config.common.errors import InputError
from bench_config.schema.analysis import Measure
from daq.readers.text.numbers import Decimal, is_missing
from daq.readers.text.table import TextTable

MAX_SPECIMENS = 100_000
_HEADINGS = {
    "load": (
        r"(s|σ|sigma|δσ|δs) ?(a|max|f|h|f0)?|last|.*spannung.*|charge|contrainte.*|(dreh)?moment"
        r"|couple|level|(?!.*\b(mean|min|minimum|ratio|stage|residual)\b)"
        r".*\b(load|stress|amplitude|torque|force)\b.*"
    ),
    "cycles": r"n|nf|life|cycles? to failure|(load |number of |nombre de |n )?cycles?|revolutions"
    r"|(last|schwing)spiel(e|zahl)|lastwechsel|zyklen",
    "runout": r"run ?outs?|censored|survived|unbroken|dl|durchl(ä|ae)ufer|non rompue?",
    "failed": r"failed|failure|fractured?|broken|bruch|gebrochen|rompue?|rupture",
    "outcome": r"outcome|result|status|event|ergebnis|r[ée]sultat|[ée]tat",
    "mode": r"(failure )?mode|schadensart",
    "name": r"(specimen|sample|test|gear)( (id|no\.?|name|number))?|id|name"
    r"|n[or]\.?|probe|[ée]prouvette",
    "group": r"group|gruppe|groupe|batch|series|serie|variant",
}
_ENDS = ("runout", "failed", "outcome")
_MORE_THAN = re.compile(r"(?:>=?|≥)\s*(.+)|(.+?)\s*\+")


@dataclass(frozen=True)
class Specimen:
    """One test. `cycles` is NaN where none were noted, and `flags` are doubts about it."""

    name: str
    load: float
    cycles: float
    ending: Ending
    group: str = ""
    flags: tuple[str, ...] = ()
    revolutions: float = math.nan  # of the pinion, if it is from runs; `cycles` may be equivalent


@dataclass(frozen=True)
class SpecimenTable:
    """Loads are in `unit`. `measure` is what their heading says of them, if anything."""

    specimens: tuple[Specimen, ...]
    heading: str
    unit: str
    measure: Measure | None
    notes: tuple[str, ...]


def read_specimens(
    path: Path, decimal: Decimal | None = None, part: str | None = None
) -> SpecimenTable:
    """Read the column load, and cycles or an outcome or both."""
    table = TextTable(path, decimal, part)
    rows = list(islice(table.rows(), MAX_SPECIMENS + 1))
    if len(rows) > MAX_SPECIMENS:
        raise InputError(f"{path}: has more than the limit of {MAX_SPECIMENS} specimens")
    reader, specimens, mistakes = _Reader(table, rows, decimal), list[Specimen](), []
    for line, cells in rows:
        try:
            specimens.append(reader.specimen(line, cells, len(specimens) + 1))
        except InputError as error:
            mistakes.append(str(error))
        if len(mistakes) >= 20:
            break
    if mistakes:
        raise InputError("\n".join(mistakes))
    column = table.layout.columns[reader.roles["load"]]
    measure = _measure(plain(column.heading))
    return SpecimenTable(tuple(specimens), column.heading, column.unit, measure, tuple(table.notes))


def _measure(heading: str) -> Measure | None:
    if re.search(r"amplitude|^(s|σ|sigma) ?a\b", heading):
        return "amplitude"
    return "range" if re.search(r"range|^δ", heading) else "maximum" if "max" in heading else None


class _Reader:
    def __init__(
        self, table: TextTable, rows: Sequence[tuple[int, list[str]]], decimal: Decimal | None
    ) -> None:
        self._table, self._decimal = table, decimal
        self.roles = roles = column_roles(table, _HEADINGS)
        self._end = next((role for role in _ENDS if role in roles), None)
        marked = "cycles" in roles and any(
            _MORE_THAN.fullmatch(c[roles["cycles"]]) for _, c in rows
        )
        self._check_columns(told=bool(self._end or marked or "mode" in roles))
        # People often mark only the run-outs, and leave the other cells empty.
        answers = {answer_of(cells[roles[self._end]]) for _, cells in rows} if self._end else set()
        self._blank_is_no = self._end == "runout" and False not in answers
        if (
            self._end == "runout"
            and not marked
            and all(is_missing(c[roles["runout"]]) for _, c in rows)
        ):
            table.note("the runout column is empty, so every specimen counts as failed")

    def specimen(self, line: int, cells: Sequence[str], number: int) -> Specimen:
        load = amount(self._table, line, self.roles["load"], cells)
        ending = self._ending(line, cells)
        cycles, outlasted = self._cycles(line, cells)
        if outlasted and ending in ("failure", "root-failure", "pitting"):
            place = self._table.place(line, self.roles["cycles"])
            raise InputError(f"{place}: says that the specimen lasted longer, but it has failed")
        ending = ending or ("run-out" if outlasted else "failure")
        name, group = (cells[self.roles[r]] if r in self.roles else "" for r in ("name", "group"))
        return Specimen(name or str(number), load, cycles, ending, group)

    def _check_columns(self, *, told: bool) -> None:
        table, roles = self._table, self.roles
        headings = [column.heading for column in table.layout.columns]
        if len(ends := [headings[i] for role, i in roles.items() if role in _ENDS]) > 1:
            both = " and ".join(ends)
            raise InputError(f"{table.path}: {both} could each be the outcome; keep one of them")
        needed = ("load",) if self._end else ("load", "cycles")
        if missing := [role for role in needed if role not in roles]:
            raise InputError(
                f"{table.path}: no column is headed {' or '.join(missing)}; the header must name "
                f"load, cycles and, if any specimen survived, runout, but {header_seen(table)}"
            )
        unknown = [heading for i, heading in enumerate(headings) if i not in roles.values()]
        if unknown and not told:
            raise InputError(
                f"{table.path}: does {' or '.join(unknown)} mark the run-outs? Head that column "
                "runout (1 = did not fail), or add such a column"
            )
        unit = table.layout.columns[roles["cycles"]].unit if "cycles" in roles else ""
        if plain(unit) not in ("", "cycles", "n", "1"):
            raise InputError(f'{table.path}: write the cycles in full, not in "{unit}"')
        if unknown:
            used = " and ".join(
                headings[roles[role]] for role in ("load", "cycles") if role in roles
            )
            table.note(f"the fit is of {used}; left out: {', '.join(unknown)}")
        if not told:
            table.note("the table has no runout column, so every specimen counts as failed")

    def _cycles(self, line: int, cells: Sequence[str]) -> tuple[float, bool]:
        if (column := self.roles.get("cycles")) is None:
            return math.nan, False
        more, cells = _MORE_THAN.fullmatch(cells[column]), list(cells)
        cells[column] = _as_exponent(more[1] or more[2] if more else cells[column])
        cycles = amount(self._table, line, column, cells)
        if self._decimal is None:
            check_cycles(self._table, line, column, cells)
        if cycles < 1:
            raise InputError(f"{self._table.place(line, column)}: is less than one cycle")
        return cycles, bool(more)

    def _ending(self, line: int, cells: Sequence[str]) -> Ending | None:
        ending = self._said(line, self._end, cells) if self._end else None
        if "mode" not in self.roles or is_missing(cells[self.roles["mode"]]):
            if "mode" in self.roles and not self._end:
                return self._said(line, "mode", cells)
            return ending
        mode = self._said(line, "mode", cells)
        if ending in (None, mode) or (ending == "failure" and mode != "run-out"):
            return mode
        if ending == "run-out" and mode in ("aborted", "pitting"):  # it was censored for that
            return mode
        raise InputError(f"{self._table.place(line, self.roles['mode'])}: contradicts the outcome")

    def _said(self, line: int, role: str, cells: Sequence[str]) -> Ending:
        cell, asks = cells[self.roles[role]], role in ("runout", "failed")
        answer = False if self._blank_is_no and is_missing(cell) else answer_of(cell)
        if asks and answer is not None:
            return "run-out" if answer == (role == "runout") else "failure"
        if (ending := ending_of(cell)) and not (asks and len(cell) == 1):
            return ending
        advice = "write 1 or 0" if asks else "write runout or failure, pitting or aborted"
        if answer is not None:
            advice = (
                f"does that mean failed, or ran out? Head the column failed or runout, or {advice}"
            )
        raise InputError(f'{self._table.place(line, self.roles[role])}: is "{cell[:40]}"; {advice}')


def _as_exponent(cell: str) -> str:
    """2×10^6 as 2e6."""
    power = re.fullmatch(r"(?:([\d.,]+) ?[x×*·] ?)?10(?:\^|\*\*)(\d+)", cell)
    return f"{power[1] or 1}e{power[2]}" if power else cell
