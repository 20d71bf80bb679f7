"""Pydantic's validation errors, reworded for the person who edits the bench file."""

import json
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from bench_config.common.errors import closest, suggest
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Sensor
from bench_config.schema.devices import DRIVERS
from bench_config.schema.hubs import Hub
from bench_config.schema.section import Section


def _by_kind(union: Any) -> dict[str, type[Section]]:
    kinds = {model: get_args(model.model_fields["kind"].annotation) for model in get_args(union)}
    return {kind: model for model in kinds for kind in kinds[model]}


_SENSOR_KINDS, _HUB_KINDS = _by_kind(Sensor), _by_kind(Hub)
_CAUSES = {
    "greater_than": "it must be above {gt:g}",
    "greater_than_equal": "it must be at least {ge:g}",
    "less_than": "it must be below {lt:g}",
    "less_than_equal": "it must be at most {le:g}",
    "multiple_of": "it must be a multiple of {multiple_of}",
    "string_too_short": "it must not be empty",
    "finite_number": "it must be a finite number",
    "float_type": "it must be a number, without quotes",
    "int_type": "it must be a whole number, without quotes or a decimal point",
    "bool_type": "it must be true or false, without quotes",
    "string_type": "it must be text in quotes",
    "list_type": "it must be a list; for tables, write each heading in double brackets",
    "too_short": "it needs at least {min_length} entry",
    "too_long": "it may have at most {max_length} entries",
    **dict.fromkeys(["model_type", "dict_type", "model_attributes_type"], "it must be a table"),
}


def error_messages(error: ValidationError) -> list[str]:
    """Return one line for each error. A misspelt key is not also reported as missing."""
    details = error.errors()
    misspelt = {
        (*detail["loc"][:-1], closest(str(detail["loc"][-1]), _locate(detail["loc"])[1]))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    return [_message(d) for d in details if d["type"] != "missing" or d["loc"] not in misspelt]


def _message(detail: ErrorDetails) -> str:
    key, fields = _locate(detail["loc"])
    last, kind, value = str(detail["loc"][-1]), detail["type"], detail["input"]
    field = fields.get(last)
    advice = f" ({field.description})" if field and field.description else ""
    if kind == "extra_forbidden":
        return f"{key} is not a known key; {suggest(last, fields)}"
    if kind == "missing":
        return f"{key} is missing{advice}"
    if kind == "value_error":
        return f"{key}: {detail['ctx']['error']}"
    kinds = _HUB_KINDS if detail["loc"][0] == "loop" else _SENSOR_KINDS
    if kind == "union_tag_not_found" and isinstance(value, dict):
        return f"{key}.kind is missing; choose from {', '.join(kinds)}"
    if kind == "union_tag_invalid":
        return f"{key}.kind is {as_toml(value['kind'])}; {suggest(str(value['kind']), kinds)}"
    if kind == "literal_error" and field:
        choices = ", ".join(as_toml(choice) for choice in get_args(field.annotation))
        return f"{key} is {as_toml(value)}; choose from {choices}"
    cause = _CAUSES[kind].format(**detail.get("ctx", {})) if kind in _CAUSES else detail["msg"]
    return f"{key} is {as_toml(value)}; {cause}{advice}"


def as_toml(value: object) -> str:
    """Format a value like TOML, shortened to fit in a message."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, float):
        return str(value)
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def _locate(location: tuple[int | str, ...]) -> tuple[str, dict[str, FieldInfo]]:
    """Return the dotted key, and the fields of the table that contains it."""
    model: type[Section] | None = Bench
    fields: dict[str, FieldInfo] = {}
    key, entry_follows = "", False
    for depth, part in enumerate(location):
        if depth and location[: depth - 1] in (("channels",), ("devices",), ("loop", "hubs")):
            # Here pydantic inserts the kind into the path; it is not a key of the file.
            model = (_SENSOR_KINDS | DRIVERS | _HUB_KINDS).get(str(part))
            continue
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        if entry_follows:
            fields, entry_follows = {}, False
            continue
        fields = model.model_fields if model else {}
        annotation = fields[str(part)].annotation if part in fields else None
        model = next(_sections(annotation), None)
        entry_follows = get_origin(annotation) in (dict, list)
    return key[1:], fields


def _sections(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type(Section)) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
