"""Other programs' files: real samples, and files written by each format's own library."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from analysis import count_cycles
from bench_config import InputError
from daq import open_recording
from daq.readers.text.plain_rows import read_plain_rows
from tests.helpers.support import shared

RATE = 200.0
VALUES = np.round(np.random.default_rng(8).normal(0, 300, 3000), 3)
TIMES = np.arange(len(VALUES)) / RATE


def tdms(path):
    with TdmsWriter(path) as writer:
        for segment in np.split(VALUES, 3):
            properties = {"unit_string": "um/m", "wf_increment": 1 / RATE}
            writer.write_segment([ChannelObject("group", "strain", segment, properties)])


def mdf(path):
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        file.append([Signal(VALUES, TIMES, name="strain", unit="um/m")])
        Path(file.save(path.with_suffix(".mf4"), overwrite=True)).replace(path)


def matlab(path):
    variables = {"strain": VALUES, "strain_unit": "um/m", "fs": RATE}
    scipy.io.savemat(path, variables, appendmat=False, do_compression=True)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["strain"], file["time"] = VALUES[None], TIMES[None]
        file["unit"] = np.array([[ord(letter)] for letter in "um/m"], np.uint16)
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["test/strain"] = np.rint(1000 * (VALUES - 5)).astype(np.int32)
        file["test/strain"].attrs.update(units="um/m", sample_rate=RATE, scale=1e-3, offset=5.0)


def numpy(path):
    with path.open("wb") as file:
        np.save(file, np.rec.fromarrays([TIMES, VALUES], names=["time_s", "strain (um/m)"]))


def xlsx(path):
    book = openpyxl.Workbook()
    for row in [
        ["Test 7"],
        [],
        ["time", "strain"],
        ["s", "um/m"],
        *zip(TIMES, VALUES, strict=True),
    ]:
        book.active.append(row)
    book.save(path)


def uff(path):
    import pyuff

    labels = {"id1": "strain", "ordinate_axis_units_lab": "um/m", "abscissa_spec_data_type": 17}
    places = {"rsp_node": 1, "rsp_dir": 1, "ref_node": 1, "ref_dir": 1, "abscissa_spacing": 1}
    kinds = {"type": 58, "func_type": 1, "binary": 0, "ordinate_spec_data_type": 3}
    one = labels | places | kinds | {"orddenom_spec_data_type": 0, "x": TIMES, "data": VALUES}
    pyuff.UFF(str(path)).write_sets(one, "overwrite")


def catman_ascii(path):
    head = (
        "HBM_CATMAN_DATAFILE_40\n\n01.02.2026\n10:00\nCHANNELS: 2\nSEPARATOR: 9\nMAXLINES: 3000\n\n"
    )
    head += "Zeit  1 - Standardmessrate\tstrain\ns\tµm/m\ndt =5 ms\tdt =5 ms\n0\t1\n\n"
    rows = "".join(f"{t:.2f}\t{v}\n".replace(".", ",") for t, v in zip(TIMES, VALUES, strict=True))
    path.write_bytes((head + rows).encode("cp1252"))


def labview(path):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\n***End_of_Header***\t\n"
    for number, segment in enumerate(np.split(VALUES, 3)):
        text += f"\t\nChannels\t1\t\nY_Unit_Label\tum/m\t\nX0\t{5 * number}\t\nDelta_X\t0.005\t\n"
        text += "***End_of_Header***\t\t\nX_Value\tstrain\tComment\n"
        text += "".join(f"\t{value}\n" for value in segment)
    path.write_text(text, encoding="utf-8")


WRITERS = [tdms, mdf, matlab, matlab_73, hdf5, numpy, xlsx, uff, catman_ascii, labview]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """One file in each format, with an ending that does not show the format."""
    folder = tmp_path_factory.mktemp("formats")
    for write in WRITERS:
        write(folder / f"{write.__name__}.dat")
    return folder


def single_channel(recording):
    (channel,) = recording.channels.values()
    return channel, recording.array(channel.name)


@pytest.mark.parametrize("kind", [write.__name__ for write in WRITERS])
def test_every_format_gives_the_values_the_unit_and_the_rate(written, kind):
    recording = open_recording(written / f"{kind}.dat")
    channel, values = single_channel(recording)
    assert channel.unit in ("um/m", "µm/m")
    assert channel.rate_hz == pytest.approx(RATE)
    np.testing.assert_allclose(values, VALUES, atol=1e-9)
    np.testing.assert_allclose(recording.array(channel.name, 4.5, 6), VALUES[900:1200], atol=1e-9)


@pytest.mark.parametrize("kind", ["tdms", "numpy", "uff"])
def test_a_cut_off_file_gives_its_samples_and_a_note(written, tmp_path, kind):
    data = (written / f"{kind}.dat").read_bytes()
    (tmp_path / "cut").write_bytes(data[: len(data) // 2 + 3])
    recording = open_recording(tmp_path / "cut")
    values = single_channel(recording)[1]
    assert 1300 < len(values) < 1600
    np.testing.assert_allclose(values, VALUES[: len(values)])
    assert "cut off" in recording.notes[0]


@settings(max_examples=60)
@given(kind=st.sampled_from([w.__name__ for w in WRITERS[:8]]), share=st.floats(0.01, 0.95))
def test_a_file_cut_anywhere_is_never_misread(written, kind, share):
    data = (written / f"{kind}.dat").read_bytes()
    (path := written / f"{kind}-{share}").write_bytes(data[: int(share * len(data))])
    try:
        values = single_channel(recording := open_recording(path))[1]
    except InputError as error:
        assert str(path) in str(error)  # noqa: PT017
        return
    np.testing.assert_allclose(values, VALUES[: len(values)], atol=1e-9)
    assert len(values) == len(VALUES) or recording.notes


@pytest.mark.parametrize(
    ("name", "channel", "samples", "cycles", "largest"),
    [  # from ../shared/data/SOURCES.md
        ("ncode_example.rsp", "FDO_54xLoc_sh", 2048, 262, 430.25),
        ("catman_2byte.bin", "U10M 500kN", 100, 28.5, 0.056419),
        ("catman_4byte.bin", "U10M 500kN", 100, 28.5, 0.066092),
        ("catman_8byte.bin", "U10M 500kN", 100, 28.5, 0.060930),
        ("nptdms_raw1.tdms", "First  Channel", 2000, 660.5, 0.711997),
        ("nptdms_big_endian.tdms", "Phase sweep", 3500, 36, 1.999867),
    ],
)
def test_real_binary_files(name, channel, samples, cycles, largest):
    values = open_recording(shared(f"data/formats/{name}")).array(channel)
    counted = count_cycles(values)
    assert (len(values), counted.total) == (samples, cycles)
    assert counted.ranges.max() == pytest.approx(largest, rel=2e-5)


@pytest.mark.parametrize(
    "name", ["short", "with_comments", "multi_time_column", "no_decimal_separator"]
)
def test_real_labview_files_give_the_numbers_in_their_rows(name):
    path = shared(f"data/formats/{name}.lvm")
    head, *rows = path.read_text("cp1252").partition("\nX_Value")[2].splitlines()
    columns = {heading: i for i, heading in enumerate(head.split("\t"))}
    recording = open_recording(path)
    assert set(recording.channels) == set(columns) - {"", "X_Value", "Comment"}
    for channel in recording.channels:
        cells = [row.split("\t")[columns[channel]] for row in rows if row.strip()]
        values = recording.array(channel)
        assert values[~np.isnan(values)].tolist() == [float(c.replace(",", ".")) for c in cells]


def test_a_real_uff_file_equals_pyuffs_reading():
    import pyuff

    path = shared("data/formats/catman_export_58.uff")
    theirs, (channel, values) = (
        pyuff.UFF(str(path)).read_sets(0),
        single_channel(open_recording(path)),
    )
    np.testing.assert_allclose(values, theirs["data"])
    assert channel.rate_hz == pytest.approx(1 / theirs["abscissa_inc"])


def test_a_real_mts_file_gives_its_longest_kind_of_block():
    path = shared("data/formats/mts_specimen_de.dat")
    rows = [line.split("\t") for line in path.read_text("cp1252").splitlines()]
    recording = open_recording(path)
    name = next(iter(recording.channels))
    at = max(number for number, row in enumerate(rows) if name in row)
    assert float(rows[at + 2][rows[at].index(name)].replace(",", ".")) in recording.array(name)


def with_timestamps(tmp_path, form, start, step_s=0.5, heading="time", **options):
    moments = (start + timedelta(seconds=step_s * i) for i in range(100) if not 60 <= i < 70)
    rows = (f"{moment.strftime(form)};{i}" for i, moment in enumerate(moments))
    (tmp_path / "a.csv").write_text("\n".join([f"{heading};x", *rows, ""]), encoding="utf-8")
    return single_channel(open_recording(tmp_path / "a.csv", **options))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%d.%m.%Y;%H:%M:%S.%f",
    ],
)
def test_dates_and_clock_times_give_the_rate_and_the_gap_across_midnight(tmp_path, form):
    heading = "date;time" if ";" in form else "time"
    channel, values = with_timestamps(
        tmp_path, form, datetime(2026, 3, 4, 23, 59, 50), heading=heading
    )
    assert channel.rate_hz == pytest.approx(2)
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(60, 70))


def test_an_ambiguous_date_is_an_error_that_names_the_option(tmp_path, cli):
    path = tmp_path / "a.csv"
    path.write_text("time,x\n01/02/2026 10:00:00,1\n01/04/2026 10:00:00,2\n", encoding="utf-8")
    with pytest.raises(InputError, match="dates='day-first' or dates='month-first'"):
        open_recording(path)
    assert "--dates day-first or --dates month-first" in cli("info", path).err
    assert 1 / single_channel(open_recording(path, dates="month-first"))[0].rate_hz == 2 * 86400


def test_a_frame_has_times_and_units_and_pandas_own_file_reads_back(written, tmp_path):
    frame = open_recording(written / "tdms.dat").frame(["strain"], 1, 2)
    assert frame.attrs["units"] == {"strain": "um/m"}
    np.testing.assert_allclose(frame.index, TIMES[200:400])
    pd.Series(VALUES).to_csv(tmp_path / "series.csv")
    np.testing.assert_array_equal(
        single_channel(open_recording(tmp_path / "series.csv"))[1], VALUES
    )


def test_an_array_of_objects_is_not_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="no real numbers"):
        open_recording(tmp_path / "a.npy")


@given(
    st.lists(
        st.from_regex(r"-?[0-9]{0,9}\.?[0-9]{0,8}([eE][+-]?[0-9]{1,3})?", fullmatch=True),
        min_size=2,
        max_size=2,
    ),
    st.sampled_from(["\n", "\r\n"]),
)
def test_the_compiled_parser_rounds_as_python_does_or_declines(cells, end):
    text, values = np.frombuffer((";".join(cells) + end).encode(), np.uint8), np.zeros((2, 1))
    if read_plain_rows(text, ord(";"), ord("."), np.array([1, 0]), values):
        assert values[::-1, 0].tolist() == [float(cell) for cell in cells]
    else:
        assert not all(re.fullmatch(r"-?\d{1,7}\.\d{0,8}", cell) for cell in cells)


ROWS = [f"{t:.3f},{v / 1e6:.4E}" for t, v in zip(TIMES, VALUES, strict=True)]


def text(tmp_path, *lines, end="\n", **options):
    (tmp_path / "a.csv").write_text("\n".join(lines) + end, encoding="utf-8")
    return open_recording(tmp_path / "a.csv", **options)


@pytest.mark.parametrize("lost", range(1, 11))
def test_a_number_that_is_cut_off_is_left_out(tmp_path, lost):
    recording = text(tmp_path, "time_s,x", *ROWS[:199], "0.995,4.1234E-04"[:-lost], end="")
    assert np.isfinite(single_channel(recording)[1]).sum() == 199


@pytest.mark.parametrize(
    "head",
    [
        ["Results", "Specimen,Modulus", "1,205000", "", "Time,x", "(s),(m/m)"],
        ["Time,x", "s,m/m", "CH0,CH1"],
    ],
)
def test_names_and_units_are_found_among_other_rows(tmp_path, head):
    channel, values = single_channel(text(tmp_path, *head, *ROWS))
    assert (channel.name, channel.unit, round(channel.rate_hz), len(values)) == (
        "x",
        "m/m",
        200,
        3000,
    )


def test_pandas_heading_0_is_not_read_as_a_sample(tmp_path):
    assert single_channel(text(tmp_path, "0", "1000.0", "1000.5"))[1].tolist() == [1000, 1000.5]
    assert single_channel(text(tmp_path, "0", "1000", "1000.5"))[1].tolist() == [0, 1000, 1000.5]


def test_an_increasing_rate_is_reported(tmp_path):
    times = [*range(150_000), *(150_000 + np.arange(200_000) / 100)]
    recording = text(tmp_path, "time_s,x", *(f"{t},1" for t in times))
    single_channel(recording)
    assert "rate increases" in recording.notes[0]


def test_coarse_timestamps_give_the_rate_and_a_period_is_not_the_time(tmp_path):
    rows = (f"05.03.2024 10:{(i + 20) // 60:02},{40 + i % 3}" for i in range(200))
    channel, values = single_channel(text(tmp_path, "time,Period (ms)", *rows))
    assert (channel.rate_hz, len(values)) == (1, 200)


def test_a_short_year_may_come_first(tmp_path):
    channel, values = with_timestamps(
        tmp_path, "%y-%m-%d %H:%M:%S", datetime(2024, 3, 5, 23, 59, 50), 1
    )
    assert (channel.rate_hz, len(values)) == (1, 100)


def test_a_percentage_in_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (["strain (%)"], [0.0005], [-0.0005]):
        book.active.append(row)
    book.active["A2"].number_format = book.active["A3"].number_format = "0.000%"
    book.save(tmp_path / "a.xlsx")
    assert single_channel(open_recording(tmp_path / "a.xlsx"))[1].tolist() == [0.05, -0.05]


def test_a_table_is_found_on_a_later_sheet_and_away_from_the_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Test 7, measured in 2026"
    sheet = book.create_sheet("data")
    for row in ([], ["time_s", "x"], [0, 1.5], [1, 2.5], [2, 0.5]):
        sheet.append([None, None, *row])
    book.save(tmp_path / "a.xlsx")
    assert single_channel(open_recording(tmp_path / "a.xlsx"))[1].tolist() == [1.5, 2.5, 0.5]


def test_hdf5_scales_of_a_group_and_of_each_column(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a/values"], file["m"] = [10, 20, 30], [[1, 2], [3, 4], [5, 6]]
        file["a"].attrs.update(scale=0.5, dt=10, dt_unit="ms")
        file["m"].attrs.update(scale=[1, 10], units=["N", "MPa"])
    recording = open_recording(tmp_path / "a.h5")
    assert (recording.array("a").tolist(), recording.channels["a"].rate_hz) == ([5, 10, 15], 100)
    assert (recording.array("m_2").tolist(), recording.channels["m_2"].unit) == (
        [20, 40, 60],
        "MPa",
    )


def test_catman_text_reports_its_gaps_and_its_missing_end(written, tmp_path):
    lines = (written / "catman_ascii.dat").read_text("cp1252").splitlines()
    recording = text(tmp_path, *lines[:1000], *lines[1400:2500])
    assert np.isnan(single_channel(recording)[1]).sum() == pytest.approx(400, abs=2)
    assert "of 3000 rows" in recording.notes[0]


def test_an_mts_block_continues_after_a_blank_line(tmp_path):
    head = ["MTS793|MPT|ENU|1|2|.|/|:|49|1|1|A", "", "Data Acquisition", "Time\tForce", "s\tN"]
    recording = text(tmp_path, *head, "0\t1", "1\t2", "", "2\t3", "3\t4", "4\t5")
    assert single_channel(recording)[1].tolist() == [1, 2, 3, 4, 5]


def test_a_first_row_with_a_timestamp_and_no_number_is_not_the_header(tmp_path):
    rows = [f"2026-03-14 10:00:0{i},{i}" for i in range(1, 9)]
    channel, values = single_channel(text(tmp_path, "time,x", "2026-03-14 10:00:00,n/a", *rows))
    assert (channel.name, len(values), np.isnan(values[0])) == ("x", 9, True)
    with pytest.raises(InputError, match="line 2, column x"):
        single_channel(text(tmp_path, "time,x", "2026-03-14 10:00:00,properties 3", *rows))
