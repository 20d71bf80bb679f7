"""Reading a bench file."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bench_config.common.encoding import read_text
from bench_config.common.errors import InputError
from bench_config.io.curve_file import EMBEDDED_CURVES, curve_file_names, embedded_curve_text
from bench_config.schema.analysis import CurveSettings
from bench_config.schema.bench import Bench
from bench_config.validation import raw_toml as raw
from bench_config.validation.cross_checks import cross_check_errors
from bench_config.validation.messages import error_messages

MAX_CHARACTERS = 1_000_000
_TABLE = re.compile(r"\s*\[+\s*([^\]]+?)\s*\]")
_ASSUMED = re.compile(r"\s*([\w-]+)\s*=\s*(.+?)\s*#\s*assumed\b")


def load_bench(path: str | PathLike[str]) -> Bench:
    """Read and validate a bench file. An InputError lists all errors in it."""
    text = read_text(Path(path), MAX_CHARACTERS)
    table = _parse_toml(text, str(path))
    for name, key in {name: key for key, name in curve_file_names(table).items()}.items():
        try:
            if name not in raw.table(table, EMBEDDED_CURVES):
                text += embedded_curve_text(name, _load_curve(Path(path).parent / name))
        except InputError as error:
            raise InputError(f"{path}: analysis.{key}: {error}") from None
    return parse_bench(text, str(path))


def _load_curve(path: Path) -> CurveSettings:
    values = _parse_toml(read_text(path, MAX_CHARACTERS), str(path))
    if values.pop("format_version", 1) != 1:
        raise InputError(f"{path}: the file has a newer format; update gearbench")
    try:
        return CurveSettings.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {first['loc'][0]}: {first['msg'].lower()}") from None


def parse_bench(text: str, origin: str) -> Bench:
    """Validate the text of a bench file; `origin` names it in messages."""
    table = _parse_toml(text, origin)
    embedded = raw.table(table.pop(EMBEDDED_CURVES, {}))
    for key, name in curve_file_names(table).items():
        table["analysis"][key] = embedded.get(name, name)
    errors = list(cross_check_errors(table))
    try:
        bench = Bench.model_validate(table)
    except ValidationError as error:
        errors = error_messages(error) + errors
    if errors:
        raise InputError("\n".join(f"{origin}: {line}" for line in errors))
    bench._text, bench._origin = text, origin
    return bench


def assumed_values(bench: Bench) -> list[str]:
    """List each `key = value` whose comment starts with "assumed", and the tables it is in."""
    table = ""
    tables_by_entry: dict[str, list[str]] = {}
    for line in bench.text.splitlines():
        if heading := _TABLE.match(line):
            table = heading[1].removeprefix("gears.").removeprefix("channels.")
        elif entry := _ASSUMED.match(line):
            tables_by_entry.setdefault(f"{entry[1]} = {entry[2]}", []).append(table)
    return [f"{entry} ({', '.join(tables)})" for entry, tables in tables_by_entry.items()]


def _parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: brackets are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{origin}: {error}{_syntax_advice(text, str(error))}") from None


def _syntax_advice(text: str, message: str) -> str:
    position = re.search(r"at line (\d+)", message)
    if not position:
        return ""
    line = text.split("\n")[int(position[1]) - 1].strip()[:80]
    for pattern, advice in (
        (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
        ("[\u201c\u201d\u201e\u2018\u2019]", 'use straight quotes: "'),
        ("\u00a0", "replace the non-breaking space with a normal space"),
        (r"=\s*-?[\d.]+\s*[A-Za-df-z°µ]", "leave out the unit; it is part of the key"),
        (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
        (r"=\s*[A-Za-z]", "put text in double quotes"),
    ):
        if re.search(pattern, line.partition("#")[0]):
            return f" in `{line}`; {advice}"
    return f" in `{line}`"
