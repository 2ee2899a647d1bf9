"""What is not restored comes out of a table as it went in. pandas and strftime are the judges."""

import io

import numpy as np
import pandas as pd
import pytest

import napari_wl1 as wl1
from napari_wl1.io import Dataset, read, write

VALUES = [f"{20 + np.sin(row / 4):.2f}" for row in range(40)]


@pytest.fixture
def load(tmp_path):
    def load(content, name="in.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / name, **options)

    return load


@pytest.fixture
def saved(tmp_path):
    """The file that a data set gives with other values."""

    def saved(dataset, data, name="out.csv"):
        write(tmp_path / name, Dataset(data, dataset.channel_axis, dataset.metadata), overwrite=True)
        return (tmp_path / name).read_bytes()

    return saved


def american(t):
    return f"{t.month}/{t.day}/{t.year} {(t.hour - 1) % 12 + 1}:{t:%M %p}"


TIMES = {  # The header, the first time, the step, and a format or a function that spells a time.
    "ISO": ("time", "2024-02-28 22:00", "h", "%Y-%m-%dT%H:%M:%SZ"),
    "offset": ("time", "2024-02-28 22:00", "h", "%Y-%m-%d %H:%M+05:30"),
    "short offset": ("time", "2024-02-28 22:00", "h", "%Y-%m-%d %H:%M:%S-05"),
    "milliseconds": ("time", "2024-02-28 23:59:58", "250ms", lambda t: f"{t:%Y-%m-%d %H:%M:%S.%f}"[:-3]),
    "days as numbers": ("DATE", "2024-02-15", "D", "%Y%m%d"),
    "months as numbers": ("date", "2020-01-01", "MS", "%Y%m"),
    "minutes as numbers": ("TIMESTAMP_START", "2023-12-31 18:00", "30min", "%Y%m%d%H%M"),
    "compact": ("time", "2024-02-28 22:00", "h", "%Y%m%dT%H%M%S"),
    "two columns": ("Date,Time", "2024-03-14 12:00", "h", "%d.%m.%Y,%H:%M:%S"),
    "date and hour": ("Date,Hour", "2024-03-14 12:00", "h", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
    "hours to 24": (
        "Date,Hour",
        "2024-03-14 14:00",
        "h",
        lambda t: f"{t - pd.Timedelta('1h'):%Y-%m-%d},{t.hour or 24}",
    ),
    "parts": ("Year,Month,Day", "2023-12-20", "D", lambda t: f"{t.year},{t.month},{t.day}"),
    "year and month": ("year,month", "2020-01-01", "MS", "%Y,%b"),
    "day of the year": ("year,doy", "2023-12-20", "D", lambda t: f"{t.year},{t.dayofyear}"),
    "midnight": ("time", "2024-01-01 22:00", "10min", "%H:%M:%S"),
    "minutes and seconds": ("time", "2024-01-01 00:59:55", "500ms", lambda t: f"{t:%M:%S.%f}"[:-5]),
    "clock with PM": ("time", "2024-01-01 20:00", "20min", "%I:%M %p"),
    "AM and PM": ("time", "2024-03-14", "h", american),
    "day first, by regularity": ("time", "2024-04-03", "h", "%d/%m/%Y %H:%M"),
    "short years": ("date", "2024-01-01", "D", lambda t: f"{t.month}/{t.day}/{t:%y}"),
    "months, by regularity": ("date", "2020-01-01", "MS", lambda t: f"{t.month}/1/{t.year}"),
    "month ends": ("date", "2020-01-31", "ME", "%Y-%m-%d"),
    "month names": ("date", "2024-04-20", "D", "%d-%b-%y"),
    "long month names": ("date", "2024-03-20", "D", lambda t: f'"{t:%B} {t.day}, {t.year}"'),
    "months alone": ("month", "2020-01-01", "MS", "%b %Y"),
    "weekdays": ("time", "2024-03-14 20:00", "h", "%a %b %d %H:%M:%S %Y"),
    "newest first": ("time", "2024-03-10", "-1D", "%Y/%m/%d"),
}


@pytest.mark.parametrize("name", TIMES)
def test_times_are_understood_and_skipped_ones_are_spelled_alike(load, saved, name):
    header, start, step, form = TIMES[name]
    stamps = pd.date_range(start, periods=40, freq=step)
    rows = [f"{form(t) if callable(form) else t.strftime(form)},{v}" for t, v in zip(stamps, VALUES, strict=True)]
    skipped = [11, 12, 13, 29]
    text = "\n".join([f"{header},v", *np.delete(rows, skipped), ""])
    dataset = load(text)
    assert np.flatnonzero(np.isnan(dataset.data)).tolist() == skipped
    times, kept = dataset.metadata["times"], ~np.isnan(dataset.data)
    np.testing.assert_allclose((times - times[0])[kept], (stamps - stamps[0]).total_seconds()[kept], atol=1e-6)
    if "time_origin" in dataset.metadata:
        assert pd.Timestamp(dataset.metadata["time_origin"]).tz_localize(None) == stamps[0]
    assert saved(dataset, dataset.data).decode() == text
    for row in skipped:
        rows[row] = rows[row].rpartition(",")[0] + ",7.5"
    assert saved(dataset, np.nan_to_num(dataset.data, nan=7.5)).decode() == "\n".join([f"{header},v", *rows, ""])


def test_offsets_bridge_a_change_of_the_clocks(load):
    stamps = pd.date_range("2024-10-26 20:00", periods=12, freq="h", tz="Europe/Berlin")
    dataset = load(pd.DataFrame({"v": np.arange(12) % 5 + 0.5}, stamps).to_csv())
    np.testing.assert_array_equal(dataset.metadata["times"], 3600 * np.arange(12))


def lines(head, row, tail="", newline="\n"):
    """A file of 40 rows, with @ for the one value that is missing."""
    rows = [row.format(n=n + 1, v="@" if n == 20 else VALUES[n], flag=n % 2, m=n, w=700 + n / 2) for n in range(40)]
    return (head + "\n".join(rows) + "\n" + tail).replace("\n", newline)


EXPORTS = {  # Made up, in the layouts of common loggers and instruments. Each has the text and the signals' names.
    "labels and flags": (lines("time,station,v,ok\n", '{m},"North, upper",{v},{flag}'), ["v"]),
    "codes": (lines("t,site_id,zip,v,QC\n", "{m},72503,0{n:04},{v},{n}"), ["v"]),
    "a note of two lines": (lines("t,v,note\n", '{m},{v},"a ""b""\nc"'), ["v"]),
    "four header lines": (
        lines(
            '"TOA5","hill","CR1000","12","CR1000.Std.32","CPU:a.CR1","5","Min"\n"TIMESTAMP","RECORD","AirT_Avg"\n'
            '"TS","RN","Deg C"\n"","","Avg"\n',
            '"2024-05-01 10:{m:02}:00",{m},{v}',
            newline="\r\n",
        ),
        ["AirT_Avg"],
    ),
    "events": (
        lines(
            '"Plot Title: creek"\n"#","Date Time, GMT-07:00","Temp, °F","Stopped"\n',
            "{n},11/03/23 02:{m:02}:00 AM,{v},",
        ),
        ["Temp, °F"],
    ),
    "a buoy": (lines("#YY  MM DD hh mm  WTMP\n#yr  mo dy hr mn  degC\n", "2024 01 05 00 {m:02} {v}"), ["WTMP"]),
    "a spectrometer": (
        lines("Date: Thu Mar 14 2024\nScans: 1\n>>>>>Begin Spectral Data<<<<<\n", "{w}\t{v}", ">>>>>End<<<<<\n"),
        None,
    ),
    "a footer": (lines("TITLE,blank\nNPOINTS,40\nXYDATA\n", "{w},{v}", "\n[Comments]\nSpeed,100\nGain,2\n"), None),
    "elapsed time too": (lines("Date;Time;Time (s);v\n", "14.03.2024;10:{m:02};{m};{v}"), ["v"]),
    "tabs and spaces": (lines("t\tv    ok\n", "{m}\t\t{v}    {flag}"), ["v"]),
    "a calibration that ends": (
        lines("Pixel;Wavelength;Raman Shift;Raw\n", "{m};{w};{w};{v}").replace(";700.0;700.0", "; ; "),
        ["Raw"],
    ),
    "a temperature first": (lines("T_air,note\n", "{v},dry"), ["T_air"]),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", EXPORTS)
def test_only_the_restored_cell_changes(load, saved, name, encoding):
    text, names = EXPORTS[name]
    dataset = load(text.replace("@", "NAN").encode(encoding))
    np.testing.assert_array_equal(dataset.data, np.where(np.arange(40) == 20, np.nan, np.array(VALUES, float)))
    assert dataset.metadata.get("band_names") == names
    assert saved(dataset, np.nan_to_num(dataset.data, nan=7.5)) == text.replace("@", "7.5").encode(encoding)


def test_a_german_table_stays_german_unless_another_kind_of_file_is_asked_for(load, saved):
    dataset = load("Zeit;Ort;v\n0,5;Köln, Dom;1,50\n1,0;Bonn;\n2,0;Bonn;1.234,5\n", "in.txt")
    filled = np.nan_to_num(dataset.data, nan=2.25)
    typed = "Zeit;Ort;v\n0,5;Köln, Dom;1,50\n1,0;Bonn;2,25\n1,5;;2,25\n2,0;Bonn;1.234,5\n"
    assert saved(dataset, filled, "out.txt").decode() == typed
    frame = pd.read_csv(io.BytesIO(saved(dataset, filled, "out.csv")))
    assert (frame.Zeit.tolist(), frame.Ort[0], frame.v.tolist()) == ([0.5, 1, 1.5, 2], "Köln, Dom", filled.tolist())


def test_columns_can_be_chosen_even_flags(load, saved):
    dataset = load("t,a,b,flag\n0,1.0,2.0,0\n1,,,1\n2,3.0,1.0,\n", variable="flag,a")
    assert saved(dataset, np.nan_to_num(dataset.data)) == b"t,a,b,flag\n0,1.0,2.0,0\n1,0.0,,1\n2,3.0,1.0,0.0\n"


def test_other_data_gets_a_plain_table_and_a_warning(load, saved):
    dataset = load("t,who,v\n0,a,1.5\n1,b,2.5\n2,c,0.5\n")
    with pytest.warns(UserWarning, match="lacks 'who'"):
        assert saved(dataset, dataset.data[:2]) == b"v\n1.5\n2.5\n"


def test_columns_may_be_named_by_numbers(load):
    dataset = load("country,2001,2002,2003\nA,1.5,2.5,1.0\nB,0.5,2.0,3.5\n")
    assert (dataset.data.shape, dataset.metadata["band_names"]) == ((2, 3), ["2001", "2002", "2003"])
    assert load("who,a,b,c\nA,2,3,4\nB,7,2,3\n").data.shape == (2, 3)


@pytest.mark.parametrize("rows", [1000, 1100, 1300])
def test_periodic_gaps_and_rare_cells_do_not_hide_the_layout(load, rows):
    lone = load("v\n" + "".join("1.5\n" if row % 4 == 2 else "NaN\n" for row in range(rows)))
    assert np.flatnonzero(lone.data == 1.5).tolist() == list(range(2, rows, 4))
    events = load("t,v,event\n" + "".join(f"{row},1.5{',Stopped' * (row == 501)}\n" for row in range(rows)))
    assert events.data.shape == (rows,)


def test_an_unnamed_axis_with_a_repeat_is_not_taken_for_a_signal(load):
    text = "".join(f"{400 + row - (row > 70)}.5 {row % 7}\n" for row in range(100))
    with pytest.raises(ValueError, match="line 72 repeats"):
        load(text)
    assert load(text, variable="1").data[70:73].tolist() == [470.5, 470.5, 471.5]


def test_a_rare_decimal_comma_is_noticed(load):
    rain = load("t;rain\n" + "".join(f"{t};{'0,2' if t == 1001 else 2}\n" for t in range(2000))).data
    assert rain[1000:1003].tolist() == [2, 0.2, 2]


@pytest.mark.parametrize(
    "axis",
    [
        1e7 / 532 - 1e7 / np.linspace(640, 540, 300),
        np.geomspace(1, 1e5, 51),
        np.cumsum(np.random.default_rng(0).uniform(0.92, 1.12, 300)),
        np.r_[np.arange(0, 40, 0.4), np.arange(39.7, 70, 0.27)],
    ],
    ids=["Raman shift", "logarithmic", "a wandering clock", "stitched"],
)
def test_a_drifting_axis_is_taken_sample_by_sample(load, saved, axis):
    dataset = load("# Shift\tCounts\n" + "".join(f"{x:.4f}\t{n % 7}.0\n" for n, x in enumerate(axis)), "in.txt")
    np.testing.assert_array_equal(dataset.data, np.arange(len(axis)) % 7)
    expected = "# Shift\tCounts\n" + "".join(f"{x:.4f}\t{n % 7}.5\n" for n, x in enumerate(axis))
    assert saved(dataset, dataset.data + 0.5, "out.txt").decode() == expected


@pytest.mark.parametrize("seed", range(3))
def test_irregular_times_are_answered_where_they_are(load, saved, seed):
    rng = np.random.default_rng(seed)
    times = np.unique(rng.uniform(0, 10, 200).round(3))
    truth, missing = np.sin(3 * times), rng.random(len(times)) < 0.2
    missing[[0, -1]] = False
    text = pd.DataFrame({"t": times, "v": np.where(missing, np.nan, truth)}).to_csv(index=False)
    dataset = load(text)
    frame = pd.read_csv(io.BytesIO(saved(dataset, wl1.inpaint(dataset.data))))
    np.testing.assert_allclose(frame.t, times, rtol=1e-14)
    np.testing.assert_allclose(frame.v[~missing], truth[~missing], rtol=1e-12)
    by_row = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), truth[~missing])
    assert wl1.rmse(truth[missing], frame.v[missing]) < wl1.rmse(truth[missing], by_row) / 3


def test_a_few_times_that_fit_a_grid_by_chance_get_no_new_rows(load, saved):
    text = "date,v\n2024-03-02,0.5\n2024-03-07,1.0\n2024-03-10,0.5\n"
    dataset = load(text)
    assert saved(dataset, np.nan_to_num(dataset.data)).decode() == text


def test_an_enormous_gap_costs_no_memory(load):
    assert len(load("t,v\n0,1\n1,5\n2,2\n1e15,7").data) < 100
