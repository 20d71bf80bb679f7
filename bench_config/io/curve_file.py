"""S-N curves that are saved in separate files, to which a bench file refers."""

import json

from bench_config.schema.analysis import CurveSettings
from bench_config.validation.raw_toml import Table, table

CURVE_KEYS, EMBEDDED_CURVES = ("root_curve", "flank_curve"), "curve_files"


def curve_file_names(bench: Table) -> dict[str, str]:
    """Return the file name for each curve key whose value is a file name."""
    settings = table(bench, "analysis")
    return {key: settings[key] for key in CURVE_KEYS if isinstance(settings.get(key), str)}


def curve_text(curve: CurveSettings) -> str:
    """Return a curve as lines of TOML."""
    values = curve.model_dump(exclude_defaults=True)
    return "".join(f"{key} = {_literal(value)}\n" for key, value in values.items())


def embedded_curve_text(name: str, curve: CurveSettings) -> str:
    """Return the TOML that embeds a curve in a bench file, so that a run needs no curve file."""
    return f"\n\n[{EMBEDDED_CURVES}.{_literal(name)}]\n{curve_text(curve)}"


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
