import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.io import read, write

NAN = np.nan
SIGNAL = [1.5, -0.245, 1234.5, 3.0]
PLAIN = "time,volts\n0.0,1.5\n0.5,-0.245\n1.0,1234.5\n1.5,3\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "signal.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / "signal.csv", **options)

    return load


SPELLINGS = {
    "plain": PLAIN,
    "title": "Recorded 3 May, bench 2\n" + PLAIN,
    "preamble": "rate,2\ngain,1.5\n\n" + PLAIN,
    "units row": PLAIN.replace("volts\n", "volts\n(s),(V)\n"),
    "no header": PLAIN.partition("\n")[2],
    "comments": "# made by a scope\n# " + PLAIN + "# end\n",
    "semicolons and decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "separator line": "sep=;\n" + GERMAN,
    "UTF-16": GERMAN.replace(";", "\t").encode("utf-16"),
    "code page": PLAIN.replace("volts", "µV").encode("cp1252"),
    "blank rows": PLAIN.replace("\n", "\r\n\r\n"),
    "rows of commas": PLAIN.replace("\n", "\n,\n"),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "one column": "1.5\n-0.245\n1234.5\n3",
    "one column of decimal commas": "volts\n1,5\n-0,245\n1234,5\n3,0",
    "one row": "1.5,-0.245,1234.5,3",
    "row numbers": ",time,volts\n0,0,1.5\n1,2,-0.245\n2,4,1234.5\n3,6,3",
    "times last": "volts,time\n1.5,0\n-0.245,1\n1234.5,2\n3,3",
    "numbered columns": ",0\n0,1.5\n1,-0.245\n2,1234.5\n3,3",
    "title over one column": 'Bench 2\n""\nvolts\n-\n1.5\n-0.245\n1234.5\n3',
    "full-width digits": PLAIN.replace("1.5", "１．５"),
    "labels": "who,volts\na,1.5\nb,-0.245\nc,1234.5\nd,3",
    "months": "date,v\n2024-01-01,1.5\n2024-02-01,-0.245\n2024-03-01,1234.5\n2024-04-01,3",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_is_the_same_signal(load, name):
    dataset = load(SPELLINGS[name])
    assert (dataset.data.tolist(), dataset.channel_axis) == (SIGNAL, None)


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "nan", "#N/A", "#DIV/0!", '""'])
@pytest.mark.parametrize("row", range(4))
def test_missing_cells(load, cell, row):
    cells = [cell if index == row else str(value) for index, value in enumerate(SIGNAL)]
    expected = np.where(np.arange(4) == row, NAN, SIGNAL)
    np.testing.assert_array_equal(load("t,v\n" + "".join(f"{t},{v}\n" for t, v in enumerate(cells))).data, expected)
    if cell:
        np.testing.assert_array_equal(load("\n".join(["v", *cells])).data, expected)


def test_a_blank_line_in_a_lone_column_is_skipped_with_a_warning(load):
    with pytest.warns(UserWarning, match="first line 3"):
        assert load("1\n2\n\n4\n5\n").data.tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize(
    "times",
    [
        ["0.1", "0.2", "0.5", "0.6"],
        ["900", "890", "860", "850"],
        ["1700000000.01", "1700000000.02", "1700000000.05", "1700000000.06"],
        ["10:59:58", "10:59:59", "11:00:02", "11:00:03"],
        ["2024-02-27", "2024-02-28", "2024-03-02", "2024-03-03"],
        ["2/27/2024", "2/28/2024", "3/2/2024", "3/3/2024"],
        ["01.02.2024 9:00", "02.02.2024 9:00", "05.02.2024 9:00", "06.02.2024 9:00"],
    ],
)
def test_skipped_steps_are_missing(load, times):
    dataset = load("".join(f"{time},{value}\n" for time, value in zip(times, [5, 7, 2, 4], strict=True)))
    np.testing.assert_array_equal(dataset.data, [5, 7, NAN, NAN, 2, 4])
    assert len(dataset.metadata["times"]) == 6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t,v\n0,1\n1,5\n1,2\n2,7", "line 4 repeats"),
        ("t,v\n2024-01-30,1\n2024-01-31,5\n2024-01-32,2", "'2024-01-32' on line 4 is not understood"),
        ("t,v\n0,1\n1,5\n2,2,9\n3,7", "Line 4 has 3 cells"),
        ('t,v,note\n0,1,\n1,5,"open\n2,2,\n3,7,', "Line 3 opens a quotation"),
        ("t,v\n12:40,1\n12:50,5\n1:00,2\n1:10,4", "line 4 repeats or is out of order"),
        ("t,v\n0,1\n,5\n2,2", "Line 3 has a value but no time"),
        ("t,v\n0,1\n1,oops\n2,2", "'oops' on line 3"),
        ("t,v\n0,oops\n1,1\n2,2", "'oops' on line 2"),
        ("t,v\nzero,1\n1,1\n2,2", "'zero' on line 2"),
        ("v\nabout 1.5\n1\n2", "'about 1.5' on line 2"),
        ("t;v\n0;1,5\n1;2.5", "mixes decimal points and commas"),
        ("5,5\n2,25\n7,1", "two columns or one number"),
        ("t,v\n01/02/2024,1\n02/02/2024,2", "the day or the month first"),
        ("0 1 2\n1 5\n2 3 4\n3 3 4", "Line 2 has 2 cells"),
        ("", "no rows of numbers"),
        ("only,words\n", "no rows of numbers"),
    ],
)
def test_what_cannot_be_read_safely_gets_a_message(load, content, cause):
    with pytest.raises(ValueError, match=cause):
        load(content)


def test_columns_are_channels_and_one_can_be_chosen(load):
    table = "left,right\n3,4\n1,\n5,6\n"
    dataset = load(table)
    np.testing.assert_array_equal(dataset.data, [[3, 4], [1, NAN], [5, 6]])
    assert (dataset.channel_axis, dataset.metadata["band_names"]) == (1, ["left", "right"])
    assert load(table, variable="left").data.tolist() == [3, 1, 5]


@pytest.mark.parametrize("table", ["t (s),µV\n0,1.5\n0.25,NaN\n0.5,2.0\n", "day,v\n2024-01-01 00:00:00,1.0\n"])
def test_names_and_times_are_written_back(load, tmp_path, table):
    write(tmp_path / "out.csv", load(table))
    assert (tmp_path / "out.csv").read_text(encoding="utf-8") == table


@pytest.mark.parametrize(("shape", "channel_axis"), [((9,), None), ((9, 2), 1), ((9, 3), None), ((9, 20), None)])
def test_a_rising_first_column_does_not_come_back_as_times(tmp_path, shape, channel_axis):
    data = np.arange(np.prod(shape)).reshape(shape) ** 2 / 7
    write(tmp_path / "out.csv", data, channel_axis=channel_axis)
    np.testing.assert_array_equal(read(tmp_path / "out.csv").data, data)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.lists(st.floats(-1e30, 1e30) | st.just(NAN), min_size=3, max_size=12).filter(lambda v: not np.isnan(v).all()),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["", "A title, with a comma\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_any_signal_in_any_dialect(tmp_path_factory, values, dialect, title, encoding):
    delimiter, mark = dialect
    rows = [("t", "v"), *((index / 4, value) for index, value in enumerate(values))]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_text(title + "".join(f"{t}{delimiter}{v}\n".replace(".", mark) for t, v in rows), encoding=encoding)
    np.testing.assert_array_equal(read(path).data, values)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 1000), st.floats(0.05, 1), st.sampled_from([(360, 5), (44100, 7), (3, 2), (0.1, 0)]))
def test_rounded_times_of_sparse_samples_find_their_places(tmp_path_factory, seed, share, clock):
    rate, digits = clock
    kept = np.union1d([0, 1], np.flatnonzero(np.random.default_rng(seed).random(1000) < share))
    path = tmp_path_factory.getbasetemp() / "sparse.csv"
    path.write_text("time,v\n" + "".join(f"{index / rate:.{digits}f},1\n" for index in kept))
    np.testing.assert_array_equal(np.flatnonzero(read(path).data == 1), kept)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.text('0129,;.\n\n "-e:t#', max_size=30))
def test_any_text_is_read_or_refused_with_a_reason(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_text(text)
    with warnings.catch_warnings(action="ignore"):
        try:
            outcome = read(path).data.size > 0
        except ValueError as error:
            outcome = "of another format" not in str(error)
    assert outcome
