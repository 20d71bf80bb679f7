import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_config import InputError, load_bench
from bench_config.io.bench_file import assumed_values, parse_bench
from bench_config.presets import PRESETS, preset_text
from calc_core import rate
from tests.helpers.support import bench_text, make_bench


def errors(changes):
    with pytest.raises(InputError) as caught:
        make_bench(changes)
    return str(caught.value).splitlines()


@pytest.mark.parametrize(("name", "ratio"), [*zip(PRESETS, (1.65, 1.44, 1.36), strict=True)])
def test_presets_are_valid_and_mark_their_assumptions(name, ratio):
    bench = parse_bench(preset_text(name), name)
    assert rate(bench, 300, 1500).contact_ratio == pytest.approx(ratio, abs=0.005)
    assert "rack_root_radius = 0.38 (pinion, wheel)" in assumed_values(bench)
    assert bench.programme.duration_s == pytest.approx(1e7 / 25)


def test_the_repr_of_a_bench_is_one_short_line():
    assert repr(make_bench(preset="fzg-c")) == "<Bench 'FZG type C gears': 16/24 teeth, 8 channels>"


def test_the_curve_in_the_presets_comment_is_valid():
    head, _, tail = preset_text("spur-30").partition("# [analysis.root_curve]")
    curve = tail.partition("\n\n")[0].replace("\n# ", "\n")
    bench = parse_bench(head + "[analysis.root_curve]" + curve, "bench")
    assert bench.analysis.root_curve.knee_stress_mpa == 950


def test_all_errors_are_reported_at_once():
    lines = errors(
        {
            "gears.pinion.teeth": None,
            "gears.pinion.teth": 30,
            "channels.root_1.gauge_factor": 0,
            "channels.root_1.face_position_mm": 15.0,
            "gears.wheel.material": "18CrNiMo7",
            "programme.speed_rpm": "fast",
        }
    )
    assert len(lines) == 5
    assert all(line.startswith("bench.toml: ") for line in lines)
    assert "bench.toml: gears.pinion.teth is not a known key; did you mean teeth?" in lines


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"channels.root_1.gauge_factor": 0},
            "gauge_factor is 0; it must be at least 0.5 (use the",
        ),
        ({"channels.root_1.grid_length": 1}, "did you mean grid_length_mm?"),
        ({"channels.root_1.flank": None}, "channels.root_1.flank is missing (seen from"),
        ({"channels.root_1.kind": "strain"}, 'kind is "strain"; did you mean root_strain?'),
        ({"channels.root_1.kind": None}, "channels.root_1.kind is missing"),
        ({"channels.root_1.tooth": 31}, "tooth is 31, but the pinion has 30 teeth"),
        ({"channels.root_1": 5}, "channels.root_1 is 5; it must be a table"),
        ({"channels.a/b": {"kind": "vibration"}}, "is not a valid name"),
        ({"channels.second": {"kind": "torque"}}, "keep only one"),
        ({"channels.angle.sample_rate_hz": 10}, "too low to count the revolutions"),
        ({"limit": {}}, "did you mean limits?"),
        ({"limits.max_torque_nm": 790}, "steps[2].torque_nm is 800; it must be below"),
        (
            {
                "limits.max_strain_um_m": 1e4,
                "channels": {
                    "g": {
                        "kind": "root_strain",
                        "gauge_factor": 2,
                        "flank": "left",
                        "grid_length_mm": 1,
                    }
                },
            },
            "cannot measure",
        ),
        ({"programme.steps": [{"torque_nm": 1}, {"torque_nm": 2}]}, "steps[1] never ends"),
        ({"programme.steps": [{"torque": 1}]}, "steps[1].torque is not a known key"),
        ({"programme.steps": {"torque_nm": 1}}, "double brackets"),
        ({"analysis.miner_rule": "Haibach"}, 'choose from "original"'),
        ({"analysis.mean_stress": "sensitivity"}, "mean_stress_sensitivity is missing"),
        ({"gears.factors": {"K_V": 1.1}}, "did you mean dynamic_factor?"),
        ({"gears.factors": {"dynamic_factor": 0}}, "must be positive"),
        ({"simulation.gauges.root1.gain": 1.1}, "did you mean root_1?"),
        ({"format_version": 2}, "this release reads version 1"),
    ],
)
def test_each_error_names_its_key_and_cause(changes, message):
    (line,) = errors(changes)
    assert message in line


odd_values = st.sampled_from(
    [0, -1, 1e308, 10**400, True, "x", [], [1], [[{}]], {}, {"kind": []}, {"a": {}}]
)
KEYS = """gears gears.pinion gears.pinion.teeth gears.factors gears.wheel.material materials
materials.x channels channels.root_1.gear channels.root_1.kind channels.torque.range_nm programme
programme.steps programme.speed_rpm limits analysis.root_curve analysis.miner_rule
simulation.gauges"""


@settings(max_examples=250)
@given(st.sampled_from(KEYS.split()), odd_values)
def test_any_value_anywhere_gives_a_bench_or_a_message(key, value):
    try:
        outcome = make_bench({key: value}).origin
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("bench.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_windows_encodings_are_read(tmp_path, encoding):
    path = tmp_path / "bench.toml"
    path.write_text(bench_text({"name": "Prüfstand"}), encoding=encoding, newline="\r\n")
    assert load_bench(path).name == "Prüfstand"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[gears]\nnormal_module_mm = 2,5\n", "line 2.*decimal point"),
        (b"[gears]\nnormal_module_mm = 3 mm\n", "leave out the unit"),
        (b"name = test\n", "double quotes"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * 1_000_001, "longer than the limit"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_explained(tmp_path, content, message):
    (tmp_path / "b.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"b.toml: .*{message}"):
        load_bench(tmp_path / "b.toml")


def test_a_custom_material_is_used_in_the_rating():
    own = {
        "treatment": "nitrided",
        "root_limit_mpa": 400,
        "flank_limit_mpa": 1250,
        "tensile_strength_mpa": 1100,
    }
    bench = make_bench({"materials.mine": own, "gears.pinion.material": "mine"})
    assert rate(bench, 300, 1500).pinion.flank_curve.knee_cycles == 2e6


def test_the_run_out_cuts_the_programme_short():
    levels = [
        {"torque_nm": 1, "revolutions": 100},
        {"torque_nm": 2, "duration_s": 99, "speed_rpm": 600},
        {"torque_nm": 3},
    ]
    plan = make_bench({"programme.steps": levels, "programme.runout_revolutions": 300}).programme
    assert ([seconds for _, seconds in plan.schedule()], plan.runs_out) == ([4, 20], True)
