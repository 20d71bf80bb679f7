"""Tables of fatigue results, with one specimen in each row."""

import math
import re
from dataclasses import dataclass
from itertools import islice

from analysis.tables.input_table import InputTable, Row, TableSource, plain
from analysis.tables.outcomes import Ending, ending_of, yes_or_no
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.schema.analysis import Measure
from daq.readers.text.numbers import DecimalMark, is_missing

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
_OUTCOME_ROLES = ("runout", "failed", "outcome")
_MORE_THAN = re.compile(r"(?:>=?|≥)\s*(.+)|(.+?)\s*\+")


@dataclass(frozen=True)
class Specimen:
    """One test. `cycles` is NaN if none were noted, and `flags` are warnings about the test."""

    name: str
    load: float
    cycles: float
    ending: Ending
    group: str = ""
    flags: tuple[str, ...] = ()
    revolutions: float = math.nan  # of the pinion in its runs; `cycles` may be equivalent ones


def likely_unit(heading: str) -> str:
    """The usual unit of a load column that states none. A force has no usual unit."""
    if re.search(r"force|kraft", plain(heading)):
        return ""
    return units.TORQUE if re.search(r"torque|moment|couple", plain(heading)) else units.STRESS


def _measure(heading: str) -> Measure | None:
    if re.search(r"amplitude|^(s|σ|sigma) ?a\b", heading):
        return "amplitude"
    return "range" if re.search(r"range|^δ", heading) else "maximum" if "max" in heading else None


class SpecimenTable(InputTable):
    """A table with the column load, and cycles or an outcome or both.

    Loads are in `unit`. `measure` is taken from their `heading`, if that states one.
    """

    def __init__(
        self, source: TableSource, decimal: DecimalMark | None = None, part: str | None = None
    ) -> None:
        super().__init__(source, _HEADINGS, decimal, part)
        rows, roles = list(islice(self.rows(), MAX_SPECIMENS + 1)), self.roles
        if not 0 < len(rows) <= MAX_SPECIMENS:
            raise self.error(f"has more than {MAX_SPECIMENS} specimens" if rows else "has no rows")
        self._outcome = next((role for role in _OUTCOME_ROLES if role in roles), None)
        marked = any(_MORE_THAN.fullmatch(self._cell(row, "cycles")) for row in rows)
        self._check_columns(has_outcomes=bool(self._outcome or marked or "mode" in roles))
        # Often only the run-outs are marked, and the other cells are left empty.
        marks = [cells[roles["runout"]] for _, cells in rows if "runout" in roles]
        self._blank_is_no = bool(marks) and False not in map(yes_or_no, marks)
        if marks and not marked and all(map(is_missing, marks)):
            self.notes.append("the runout column is empty, so every specimen counts as failed")
        self.heading, self.unit = self.headings[roles["load"]], self.units[roles["load"]]
        self.measure = _measure(plain(self.heading))
        self.specimens = self._specimens(rows)

    def _specimens(self, rows: list[Row]) -> tuple[Specimen, ...]:
        specimens, errors = [], []
        for number, row in enumerate(rows, 1):
            try:
                specimens.append(self._specimen(row, number))
            except InputError as error:
                errors.append(str(error))
            if len(errors) >= 20:
                break
        if errors:
            raise InputError("\n".join(errors))
        return tuple(specimens)

    def _specimen(self, row: Row, number: int) -> Specimen:
        load, ending = self.amount(row, self.roles["load"]), self._ending(row)
        cycles, survived = self._cycles(row)
        if survived and ending in ("failure", "root-failure", "pitting"):
            raise self._cell_error(row, "cycles", "marks a run-out, but the outcome is a failure")
        name, group = self._cell(row, "name"), self._cell(row, "group")
        ending = ending or ("run-out" if survived else "failure")
        return Specimen(name or str(number), load, cycles, ending, group)

    def _cell(self, row: Row, role: str) -> str:
        return row[1][self.roles[role]] if role in self.roles else ""

    def _cell_error(self, row: Row, role: str, text: str) -> InputError:
        return InputError(f"{self.place(row[0], self.roles[role])}: {text}")

    def _check_columns(self, *, has_outcomes: bool) -> None:
        roles, headings = self.roles, self.headings
        outcomes = [headings[i] for role, i in roles.items() if role in _OUTCOME_ROLES]
        if len(outcomes) > 1:
            raise self.error(f"{' and '.join(outcomes)} could each be the outcome; keep only one")
        needed = ("load",) if self._outcome else ("load", "cycles")
        if missing := [role for role in needed if role not in roles]:
            raise self.missing_column(
                f"no column is headed {' or '.join(missing)}; the header must name load, cycles "
                "and, if any specimen survived, runout"
            )
        unknown = [heading for i, heading in enumerate(headings) if i not in roles.values()]
        if unknown and not has_outcomes:
            raise self.error(
                f"does {' or '.join(unknown)} mark the run-outs? Name that column runout "
                "(1 = did not fail), or add such a column"
            )
        unit = self.units[roles["cycles"]] if "cycles" in roles else ""
        if plain(unit) not in ("", "cycles", "n", "1"):
            raise self.error(f'write the cycles in full, not in "{unit}"')
        if unknown:
            used = " and ".join(headings[roles[r]] for r in ("load", "cycles") if r in roles)
            self.notes.append(f"the fit uses {used}; left out: {', '.join(unknown)}")
        if not has_outcomes:
            self.notes.append("the table has no runout column, so every specimen counts as failed")

    def _cycles(self, row: Row) -> tuple[float, bool]:
        """The cycles, and whether they are marked as a run-out, as in >1e7."""
        if (column := self.roles.get("cycles")) is None:
            return math.nan, False
        more, cells = _MORE_THAN.fullmatch(row[1][column]), list(row[1])
        cells[column] = _as_exponent(more[1] or more[2] if more else cells[column])
        if (cycles := self.cycles((row[0], cells), column)) < 1:
            raise self._cell_error(row, "cycles", "is less than one cycle")
        return cycles, bool(more)

    def _ending(self, row: Row) -> Ending | None:
        ending = self._ending_in(row, self._outcome) if self._outcome else None
        if "mode" not in self.roles or (ending and is_missing(self._cell(row, "mode"))):
            return ending
        mode = self._ending_in(row, "mode")
        if ending in (None, mode) or (ending == "failure" and mode != "run-out"):
            return mode
        if ending == "run-out" and mode in ("aborted", "pitting"):  # the reason for the censoring
            return mode
        raise self._cell_error(row, "mode", "contradicts the outcome")

    def _ending_in(self, row: Row, role: str) -> Ending:
        cell, is_boolean = self._cell(row, role), role in ("runout", "failed")
        answer = False if self._blank_is_no and is_missing(cell) else yes_or_no(cell)
        if is_boolean and answer is not None:
            return "run-out" if answer == (role == "runout") else "failure"
        if (ending := ending_of(cell)) and not (is_boolean and len(cell) == 1):
            return ending
        advice = "write 1 or 0" if is_boolean else "write runout or failure, pitting or aborted"
        if answer is not None:
            rename = "Name the column failed or runout"
            advice = f"does that mean failed, or ran out? {rename}, or {advice}"
        problem = f'is "{cell[:40]}"' if cell else "is empty"
        raise self._cell_error(row, role, f"{problem}; {advice}")


def _as_exponent(cell: str) -> str:
    """Rewrite 2×10^6 as 2e6."""
    power = re.fullmatch(r"(?:([\d.,]+) ?[x×*·] ?)?10(?:\^|\*\*)(\d+)", cell)
    return f"{power[1] or 1}e{power[2]}" if power else cell
