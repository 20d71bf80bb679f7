import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_config import InputError
from daq import open_recording

VALUES = [1234.5, -0.25, 3.0, 12.125]
CLEAN = "time_s,strain_um_m\n0.0,1234.5\n0.01,-0.25\n0.02,3.0\n0.03,12.125\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = CLEAN.partition("\n")[2]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def read(path, **options):
    """The last channel, and its samples with NaN in the gaps."""
    recording = open_recording(path, **options)
    name, values = list(recording.channels)[-1], []
    for block in recording.blocks([name]):
        samples = block.samples[name]
        values += [np.nan] * (samples.start - len(values)) + samples.values.tolist()
    return recording.channels[name], values, recording.notes


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "padded": CLEAN.replace(",", " , "),
    "german": GERMAN,
    "german with thousands": GERMAN.replace("1234", "1.234"),
    "french thousands": GERMAN.replace("1234", "1\u202f234"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": "".join(
        '"' + r.replace(";", '","') + '"\n' for r in GERMAN.splitlines()
    ),
    "unicode minus": CLEAN.replace("-", "−"),
    "trailing separators": GERMAN.replace("\n", ";\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,\n\n"),
    "excel hint": "sep=;\n" + GERMAN,
    "title": "Test 17, gear A\n\n" + CLEAN,
    "preamble": "Operator,A\nRate,100\nGain,2\n\n" + CLEAN,
    "comments": "# made by a script\n# " + CLEAN + "# end\n",
    "repeated header": CLEAN.replace("0.02", "time_s,strain_um_m\n0.02"),
    "brackets": "Zeit (s),DMS (1) [µm/m]\n" + ROWS,
    "full-width brackets": "Time\uff08s\uff09,Strain\uff08µm/m\uff09\n" + ROWS,
    "row of units": "Time,Strain\ns,µm/m\n" + ROWS,
    "milliseconds": "t [ms],e [µm/m]\n0,1234.5\n10,-0.25\n20,3\n30,12.125\n",
    "row numbers": ","
    + "".join(f"{i - 1},{r}\n" if i else r + "\n" for i, r in enumerate(CLEAN.splitlines())),
    "a column of text": "".join(f"ok,{row}\n" for row in CLEAN.splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_files_result(saved, form):
    channel, values, notes = read(saved(FORMS[form]))
    assert (values, channel.unit, notes) == (VALUES, "µm/m", [])
    assert channel.rate_hz == pytest.approx(100)
    assert len(open_recording(saved(FORMS[form])).channels) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    channel, values, _ = read(saved(FORMS["brackets"], encoding))
    assert (values, channel.unit) == (VALUES, "µm/m")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  +0\n +56\n-3\n", [0, 56, -3]),
        ("1.5\n2.5", [1.5, 2.5]),
        ("strain\n1,5\n2,25\n", [1.5, 2.25]),
        ("strain, µm/m\n1,5\n2,25\n", [1.5, 2.25]),
        ("Strain (µm/m)\n1.5\n2.5\n", [1.5, 2.5]),
        ("1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("a,b\n1,5\n2,25\n", [5, 25]),
        ("0.0,5\n0.1,25\n", [5, 25]),
        ("1,2,3\n4,5,6\n", [3, 6]),
    ],
)
def test_one_column_or_several(saved, text, expected):
    assert read(saved(text))[1] == expected


@pytest.mark.parametrize("marker", ["", "NaN", "#N/A", "n/a", "-"])
@pytest.mark.parametrize("row", range(4))
def test_an_empty_cell_is_a_gap(saved, marker, row):
    text = "time_s,strain\n" + "".join(
        f"{i / 100},{marker if i == row else v}\n" for i, v in enumerate(VALUES)
    )
    expected = [np.nan if i == row else value for i, value in enumerate(VALUES)]
    assert np.array_equal(read(saved(text))[1], expected, equal_nan=True)


def test_a_jump_in_time_is_a_gap(saved):
    channel, values, _ = read(saved(CLEAN + "0.07,1\n0.08,2\n"))
    assert np.array_equal(values, [*VALUES, np.nan, np.nan, np.nan, 1, 2], equal_nan=True)
    assert channel.rate_hz == pytest.approx(100)


@pytest.mark.parametrize(("rate", "digits"), [(51200, 5), (51200, 6), (300, 2), (833.3, 3)])
def test_rounded_times_are_not_gaps(saved, rate, digits):
    rows = "".join(f"{i / rate:.{digits}f},{i % 7}\n" for i in range(3000))
    channel, values, _ = read(saved("time_s,x\n" + rows))
    assert len(values) == 3000
    assert channel.rate_hz == pytest.approx(rate, rel=1e-3)


def test_a_cut_off_file_gives_its_samples_and_a_note(saved):
    _, values, notes = read(saved(CLEAN + "0.0"))
    assert (values, notes) == (VALUES, ["the file is cut off: its last line, 6, is left out"])


def test_an_error_far_down_names_its_line(saved):
    rows = [f"{i / 100},{i % 13}.5" for i in range(200_000)]
    assert read(saved("time_s,x\n" + "\n".join(rows)))[1] == [i % 13 + 0.5 for i in range(200_000)]
    rows[150_000] = "1500.0,1_0"
    with pytest.raises(InputError, match='line 150002, column x: "1_0" is not a number'):
        read(saved("time_s,x\n" + "\n".join(rows)))


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=2, max_size=20),
    st.sampled_from([",.", ";,", "\t.", "\t,", " ."]),
)
def test_any_float_comes_back_exactly(tmp_path_factory, values, marks):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    rows = "".join(f"{i / 2}{marks[0]}{v!r}\n" for i, v in enumerate(values)).replace(".", marks[1])
    path.write_text(f"time_s{marks[0]}x\n{rows}", encoding="utf-8")
    assert read(path)[1] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("time_s,x\n", "no rows of numbers"),
        ("1,5\n2,25\n", "two columns, or one number"),
        ("a;b\n1;1.234\n2;5.678\n", 'line 2: the mark in "1.234"'),
        (CLEAN + "0.04,1,5\n", "line 6 has 3 cells"),
        (CLEAN + "Total,12\n", 'line 6, column time_s: "Total"'),
        (CLEAN.replace("1234.5", "ERR"), 'line 2, column strain_um_m: "ERR"'),
        (GERMAN + "0,04;1.5\n", "does not fit the decimal comma"),
        ("1," * 60_000, "longer than the limit"),
        ("1," * 1100 + "\n", "the limit is 1024"),
    ],
    ids=lambda text: text[:20],
)
def test_ambiguous_and_bad_text_is_an_error(saved, text, message):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        read(saved(text))


def test_an_option_selects_the_decimal_mark(saved):
    path = saved("a;b\n1;1.234\n2;5.678\n")
    assert read(path, decimal="point")[1] == [1.234, 5.678]
    assert read(path, decimal="comma")[1] == [1234, 5678]


@pytest.mark.parametrize(("form", "first"), [("%g", 470_000), ("%.2E", 0), ("%.4f", 0)])
def test_times_cut_to_a_few_digits_are_not_gaps(saved, form, first):
    rows = "".join(
        f"{form % (i / 50_000)},{i % 7}.123456789\n" for i in range(first, first + 80_000)
    )
    channel, values, notes = read(saved("time_s,x\n" + rows))
    assert (len(values), notes) == (80_000, [])
    assert channel.rate_hz == pytest.approx(50_000, rel=0.01)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('strain\n0\n9\n""\n1\n', [0, 9, np.nan, 1]),
        ("time_s,x\n0,1\n1,2\n2,3\nNaN,NaN\n5,4\n6,9.9e37\n", [1, 2, 3, np.nan, np.nan, 4, np.nan]),
        ('"time_s" "strain"\n"1" 0 5\n"2" 0.1 7\n"3" 0.2 6\n', [5, 7, 6]),
        ("Time (s)  Strain (mm/m)\n0 1.5\n1 2.5\n", [1.5, 2.5]),
        ("time_s,a,b\n0,0,40\n1,1\n2,0\n3,1\n4,2\n", [40, *[np.nan] * 4]),
        ("Time 1 [s],a,Time 2 [ms],b\n0,1,0,5\n1,2,1000,6\n", [5, 6]),
    ],
)
def test_layouts_of_other_programs(saved, text, expected):
    assert np.array_equal(read(saved(text))[1], expected, equal_nan=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,CH1\n,5000\n0,1\n1,2\n", "line 2, column Time: is empty beside a value"),
        (CLEAN + ",200\n", "line 6, column time_s: is empty beside a value"),
        ("Time 1 [s],a,Time 2 [s],b\n0,1,0,5\n0.001,2,0.5,6\n", "different time bases"),
    ],
)
def test_rows_without_a_common_time_are_an_error(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("time_s,x\n0,1000\n1,1010\n2,1000\n3,10", {}, "is it cut off?"),
        ("strain\n0\n9\n\n1\n", {}, "line 4 is blank"),
        (CLEAN, {"rate_hz": 50}, "its times give 100 samples/s"),
        (CLEAN + "#0.04,7\n", {}, "starts with #"),
    ],
)
def test_suspicious_text_gets_a_note(saved, text, options, note):
    assert note in read(saved(text), **options)[2][0]
