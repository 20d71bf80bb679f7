"""Reading a bench file."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bench_config.common.encoding import read_text
from bench_config.common.errors import InputError
from bench_config.io.curve_file import COPIES, copy_text, named_files
from bench_config.schema.analysis import TypedCurve
from bench_config.schema.bench import Bench
from bench_config.validation import raw_toml as raw
from bench_config.validation.cross_checks import contradictions
from bench_config.validation.messages import explain

MAX_CHARACTERS = 1_000_000
_TABLE = re.compile(r"\s*\[+\s*([^\]]+?)\s*\]")
_ASSUMED = re.compile(r"\s*([\w-]+)\s*=\s*(.+?)\s*#\s*assumed\b")


def load_bench(path: str | PathLike[str]) -> Bench:
    """Read a bench file. An InputError lists all of its mistakes."""
    text = read_text(Path(path), MAX_CHARACTERS)
    written = _parse_toml(text, str(path))
    for name, key in {name: key for key, name in named_files(written).items()}.items():
        try:
            if name not in raw.table(written, COPIES):
                text += copy_text(name, _load_curve(Path(path).parent / name))
        except InputError as error:
            raise InputError(f"{path}: analysis.{key}: {error}") from None
    return parse_bench(text, str(path))


def _load_curve(path: Path) -> TypedCurve:
    values = _parse_toml(read_text(path, MAX_CHARACTERS), str(path))
    if values.pop("format_version", 1) != 1:
        raise InputError(f"{path}: has a newer format; install a newer gearbench")
    try:
        return TypedCurve.model_validate(values)
    except ValidationError as error:
        mistake = error.errors()[0]
        raise InputError(f"{path}: {mistake['loc'][0]}: {mistake['msg'].lower()}") from None


def parse_bench(text: str, origin: str) -> Bench:
    """Validate the text of a bench file; `origin` names it in messages."""
    table = _parse_toml(text, origin)
    copies = raw.table(table.pop(COPIES, {}))
    for key, name in named_files(table).items():
        table["analysis"][key] = copies.get(name, name)
    mistakes = list(contradictions(table))
    try:
        bench = Bench.model_validate(table)
    except ValidationError as error:
        mistakes = explain(error) + mistakes
    if mistakes:
        raise InputError("\n".join(f"{origin}: {mistake}" for mistake in mistakes))
    bench._text, bench._origin = text, origin
    return bench


def assumed_values(bench: Bench) -> list[str]:
    """Each `key = value` whose comment starts with "assumed", with the tables that it is in."""
    table = ""
    places: dict[str, list[str]] = {}
    for line in bench.text.splitlines():
        if heading := _TABLE.match(line):
            table = heading[1].removeprefix("gears.").removeprefix("channels.")
        elif entry := _ASSUMED.match(line):
            places.setdefault(f"{entry[1]} = {entry[2]}", []).append(table)
    return [f"{entry} ({', '.join(tables)})" for entry, tables in places.items()]


def _parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: brackets are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{origin}: {error}{_syntax_advice(text, str(error))}") from None


def _syntax_advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:80]
    for pattern, advice in (
        (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
        ("[\u201c\u201d\u201e\u2018\u2019]", 'use straight quotes: "'),
        ("\u00a0", "replace the non-breaking space by a plain one"),
        (r"=\s*-?[\d.]+\s*[A-Za-df-z°µ]", "leave out the unit; it is part of the key"),
        (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
        (r"=\s*[A-Za-z]", "put text in double quotes"),
    ):
        if re.search(pattern, line.partition("#")[0]):
            return f" in `{line}`; {advice}"
    return f" in `{line}`"
