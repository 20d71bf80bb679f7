"""S-N curves in files of their own, which a bench file names."""

import json

from bench_config.schema.analysis import TypedCurve
from bench_config.validation.raw_toml import Table, table

CURVE_KEYS, COPIES = ("root_curve", "flank_curve"), "curve_files"


def named_files(bench: Table) -> dict[str, str]:
    """The file that each curve's key names, if it names one."""
    settings = table(bench, "analysis")
    return {key: settings[key] for key in CURVE_KEYS if isinstance(settings.get(key), str)}


def curve_text(curve: TypedCurve) -> str:
    """A curve as lines of TOML."""
    values = curve.model_dump(exclude_defaults=True)
    return "".join(f"{key} = {_literal(value)}\n" for key, value in values.items())


def copy_text(name: str, curve: TypedCurve) -> str:
    """What is added to a bench file's text, so that a run does not depend on the curve's file."""
    return f"\n\n[{COPIES}.{_literal(name)}]\n{curve_text(curve)}"


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
