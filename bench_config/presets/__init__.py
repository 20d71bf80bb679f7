"""Example bench files, assembled from the TOML files in this folder."""

from importlib.resources import files
from string import Template

from bench_config.common.errors import InputError, suggest

# The diameters of the pinion shafts, and the outer diameters of the hubs of the slave gears.
_LARGE = {"seat_mm": 50, "spline_mm": 54, "journal_mm": 45, "hub_mm": 82, "wheel_hub_mm": 82}
_SMALL = {"seat_mm": 42, "spline_mm": 46, "journal_mm": 40, "hub_mm": 62, "wheel_hub_mm": 92}
# The torques load the root near its endurance limit. The outer gauges are at ±0.3 face widths.
_VALUES = {
    "spur-30": {"outer_mm": 6.0, "opposite": 16, "first_nm": 750, "test_nm": 800, "max_nm": 1000}
    | _LARGE,
    "fzg-c": {"outer_mm": 4.2, "opposite": 9, "first_nm": 450.1, "test_nm": 534.5, "max_nm": 700}
    | _SMALL,
    "fzg-a": {"outer_mm": 6.0, "opposite": 9, "first_nm": 450.1, "test_nm": 534.5, "max_nm": 700}
    | _SMALL,
}
_DEMO = {"max_nm": 1100}
PRESETS = tuple(_VALUES)


def preset_text(name: str, programme: str = "endurance") -> str:
    """Return the bench file of a preset, with the "endurance" or the short "demo" programme."""
    if name not in PRESETS:
        raise InputError(f"there is no preset {name}; {suggest(name, PRESETS)}")
    test = (f"programme-{programme}", "settings", f"simulation-{programme}")
    parts = ("header", name, "channels", *test, "loop")
    folder = files("bench_config.presets")
    text = "\n".join((folder / f"{part}.toml").read_text(encoding="utf-8") for part in parts)
    return Template(text).substitute(_VALUES[name] | (_DEMO if programme == "demo" else {}))
