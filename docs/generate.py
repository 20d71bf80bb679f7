"""Update the tables that the manual takes from the code: python -m docs.generate

Each table is between a line `<!-- table NAME -->` and a line `<!-- end -->`. A test fails if one is
out of date.
"""

import inspect
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from bench_config.schema import materials
from bench_config.schema.factors import GEAR_FACTORS, PAIR_FACTORS
from bench_config.schema.section import Section
from bench_config.validation.messages import as_toml
from gearbench.service.messages import Status
from tests.helpers.fe_trial import compare_trial
from tests.helpers.published_cases import CASES, compare_case, is_met, load_case

DOCS = Path(__file__).resolve().parent
_TABLE_MARKERS = re.compile(r"(<!-- table ([\w.]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def keys_of(model):
    """Return the table of a section's keys. A base class has its own table."""
    rows = []
    for key in inspect.get_annotations(model):
        if (field := model.model_fields.get(key)) is None:
            continue
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        meaning = [field.description, " or ".join(f"`{as_toml(choice)}`" for choice in choices)]
        if not any(meaning):
            continue
        has_default = field.default not in (None, {}, "")
        default = f"`{as_toml(field.default)}`" if has_default else ""
        default = "required" if field.is_required() else default
        rows.append((f"`{key}`", default, "; ".join(filter(None, meaning))))
    return markdown(("Key", "Default", "Meaning"), rows)


def factors(names):
    return ", ".join(f"`{key}` ({name.symbol})" for key, name in names.items()) + ".\n"


def shipped_materials():
    rows = [
        (name, m.treatment, f"{m.root_limit_mpa:g}", f"{m.flank_limit_mpa:g}", m.source[12:])
        for name, m in materials.built_in_materials().items()
    ]
    return markdown(("Name", "Treatment", "σ_Flim, MPa", "σ_Hlim, MPa", "In Maifi 2012"), rows)


def difference(printed, value):
    text = f"{100 * (value / float(printed) - 1):+.3f} %"
    return text if is_met(printed, value) else f"**{text}, not met**"


def published_cases():
    parts = []
    for name in CASES:
        rows = [
            (f"`{symbol}`", printed, f"{value:.6g}", difference(printed, value))
            for symbol, printed, value in compare_case(name)
        ]
        table = markdown(("Value", "Published", "gearbench", "Difference"), rows)
        table = table.replace("-0.000 %", "+0.000 %")
        parts.append(f"\n## {load_case(name)['origin']}\n\n{table}")
    return "".join(parts)


def fe_trial():
    rows = [(label, trial, f"{ours:.1f}") for label, trial, ours in compare_trial()]
    return markdown(("Value", "Trial", "gearbench"), rows)


def status_keys():
    rows = [(f"`{key}`", field.description) for key, field in Status.model_fields.items()]
    return markdown(("Key of the status", "Meaning"), rows)


TABLES = {
    "status": status_keys,
    "fe_trial": fe_trial,
    "published_cases": published_cases,
    "pair_factors": lambda: factors(PAIR_FACTORS),
    "gear_factors": lambda: factors(GEAR_FACTORS),
    "materials": shipped_materials,
}


def subclasses_of(model):
    """Yield all subclasses. Importing bench_config has defined every section of a bench file."""
    for subclass in model.__subclasses__():
        yield subclass
        yield from subclasses_of(subclass)


def table(name):
    if name in TABLES:
        return TABLES[name]()
    return keys_of(next(model for model in subclasses_of(Section) if model.__name__ == name))


def refreshed(text):
    return _TABLE_MARKERS.sub(lambda match: match[1] + table(match[2]) + match[3], text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), "utf-8", newline="\n")
