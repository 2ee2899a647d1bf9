import gzip
import pickle
import warnings

import numpy as np
import psutil
import pytest
import spectral
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_wl1 as wl1
from napari_wl1.io import _dataset, _envi_header, read, write

CUBE = (np.arange(3 * 4 * 5).reshape(3, 4, 5) * 300 - 5000).astype("<i2")  # (band, y, x)
HEADER = "ENVI\nsamples = 5\nlines = 4\nbands = 3\ndata type = 2\ninterleave = bsq\nbyte order = 0\n"
RICH = HEADER + (
    "wavelength units = nm\nwavelength = {\n 400.5, 500,\n 600}\nfwhm = {10, 10, 12}\nbbl = {1, 0, 1}\n"
    "band names = {blue, water, red}\nsensor type = AVIRIS\ndescription = {a = b,\n more}\n"
    "map info = {UTM, 1, 1, 380952.37, 5820372.35, 30, 20, 33, North, WGS-84, units=Meters}\n"
    'coordinate system string = {PROJCS["UTM_Zone_33N",UNIT["Meter",1.0]]}\n'
)


@pytest.fixture
def save(tmp_path):
    def save(header=HEADER, content=None, name="cube.img", header_name="cube.hdr"):
        (tmp_path / header_name).write_bytes(header if isinstance(header, bytes) else header.encode())
        (tmp_path / name).write_bytes(CUBE.tobytes() if content is None else content)
        return tmp_path / header_name

    return save


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("byteorder", [0, 1])
def test_every_layout_that_spectral_writes_is_the_same_cube(tmp_path, monkeypatch, interleave, byteorder):
    path = str(tmp_path / "cube.hdr")
    spectral.envi.save_image(path, np.moveaxis(CUBE, 0, -1), interleave=interleave, byteorder=byteorder)
    dataset = read(path)
    np.testing.assert_array_equal(dataset.data, CUBE)
    assert dataset.channel_axis == 0
    assert not any(file.path.endswith("cube.img") for file in psutil.Process().open_files())
    assert type(dataset.data) is np.ndarray
    monkeypatch.setattr(_dataset, "LARGE", 10)
    mapped = read(path).data
    assert isinstance(mapped, np.memmap)
    np.testing.assert_array_equal(mapped, CUBE)


@pytest.mark.parametrize("zipped", [False, True])
def test_header_offset_and_gzip(save, zipped):
    content = b"preface" + CUBE.tobytes()
    header = HEADER + f"header offset = 7\nfile compression = {int(zipped)}\n"
    np.testing.assert_array_equal(read(save(header, gzip.compress(content) if zipped else content)).data, CUBE)


@pytest.mark.parametrize(
    ("name", "header_name"),
    [("a", "a.hdr"), ("a.raw", "a.hdr"), ("a.img", "a.img.hdr"), ("a.1.dat", "a.1.hdr"), ("A.BSQ", "A.HDR")],
)
def test_opens_by_either_file(save, name, header_name):
    header = save(name=name, header_name=header_name)
    for path in (header, header.with_name(name)):
        np.testing.assert_array_equal(read(path).data, CUBE)


@pytest.mark.parametrize(
    "header",
    [
        HEADER.upper(),
        HEADER.replace("lines", "; lines = {9\n  lines"),
        HEADER + "sensor type =\nwavelength = {}\ndata ignore value = \nheader offset =\n",
        HEADER.replace("\n", "\r\n"),
        HEADER.encode("utf-8-sig"),
        HEADER.encode("utf-16"),
        (HEADER + "description = {5 µm}").encode("cp1252"),
        HEADER.replace("byte order = 0\n", ""),
    ],
    ids=["capitals", "comments", "empty values", "CRLF", "mark", "UTF-16", "code page", "no byte order"],
)
def test_untidy_headers(save, header):
    np.testing.assert_array_equal(read(save(header)).data, CUBE)


def test_metadata(save):
    metadata = read(save(RICH)).metadata
    assert metadata["wavelengths"].tolist() == [400.5, 500, 600]
    assert (metadata["wavelength_units"], metadata["bad_bands"]) == ("nm", [1])
    assert (metadata["pixel_size"], metadata["pixel_units"]) == ((20, 30), "Meters")
    assert metadata["envi"] == {"sensor type": "AVIRIS", "description": "{a = b, more}"}


def test_a_list_of_the_wrong_length_does_not_cost_the_cube(save):
    with pytest.warns(UserWarning, match="2 entries for 3 bands"):
        assert "wavelengths" not in read(save(HEADER + "wavelength = {1, 2}")).metadata


@pytest.mark.parametrize("large", [False, True])
def test_no_data_is_missing(save, monkeypatch, large):
    if large:
        monkeypatch.setattr(_dataset, "LARGE", 10)
    holed = np.where(CUBE % 900 == 100, -9999, CUBE).astype("<i2")
    data = read(save(HEADER + "data ignore value = -9999", holed.tobytes())).data
    assert isinstance(data, np.ndarray) != large
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(data)), np.where(holed == -9999, np.nan, CUBE))


def test_no_data_is_left_out_of_noise_estimates(tmp_path):
    noisy = np.random.default_rng(0).normal(500, 10, (64, 64)).astype("f4")
    noisy[wl1.random_mask(noisy.shape, keep=0.9, rng=0)] = -9999
    spectral.envi.save_image(str(tmp_path / "a.hdr"), noisy, metadata={"data ignore value": -9999})
    assert wl1.estimate_sigma(read(tmp_path / "a.hdr").data) == pytest.approx(10, rel=0.15)


def test_the_lowest_float_is_no_data_though_printed_short(save):
    cube = np.where(CUBE < 0, np.finfo("f4").min, CUBE).astype("<f4")
    header = HEADER.replace("type = 2", "type = 4") + "data ignore value = -3.40282e+38"
    np.testing.assert_array_equal(np.isnan(read(save(header, cube.tobytes())).data), CUBE < 0)


@pytest.mark.parametrize("content", [b"", CUBE.tobytes()[:-1], gzip.compress(CUBE.tobytes())[:60]])
def test_truncated_data(save, content):
    with pytest.raises(ValueError, match=r"cube\.img is truncated.* 120 bytes"):
        read(save(content=content))


def test_absent_data(save):
    with pytest.raises(FileNotFoundError, match=r"cube\.img.* 120 bytes"):
        read(save(name="other.img"))


@pytest.mark.parametrize("content", [None, gzip.compress(bytes(1000))])
def test_an_absurd_size_is_refused(save, content):
    with pytest.raises(ValueError, match="promises 24,000,000,000,000,000,000,000 bytes"):
        read(save(HEADER.replace("samples = 5", f"samples = {10**21}"), content))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENVI", "#?RADIANCE", "not an ENVI header"),
        ("lines = 4", "lines = -4", "'lines'"),
        ("bands = 3", "bands = __import__('os')", "'bands'"),
        ("type = 2", "type = 7", "'data type'"),
        ("bsq", "tiled", "'interleave'"),
        ("order = 0", "order = 0\nfwhm = {1,", "never closed"),
    ],
)
def test_bad_headers_name_the_cause(save, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(save(HEADER.replace(old, new)))


@pytest.mark.parametrize("name", ["out.hdr", "out.img", "out.bil", "out.bip"])
def test_spectral_reads_what_is_written(save, tmp_path, name):
    write(tmp_path / name, read(save(RICH)), metadata={"settings": wl1.Settings(effort="fast")})
    data_name = name.replace(".hdr", ".img")
    image = spectral.envi.open(str(tmp_path / "out.hdr"), str(tmp_path / data_name))
    np.testing.assert_array_equal(image.open_memmap(), np.moveaxis(CUBE, 0, -1))
    assert image.bands.centers == [400.5, 500, 600]
    assert image.metadata["bbl"] == [1, 0, 1]
    assert image.metadata["map info"][3] == "380952.37"
    assert image.metadata["sensor type"] == "AVIRIS"


def test_a_cube_beside_another_of_the_same_stem_keeps_its_own_header(save, tmp_path):
    header = save(name="cube.dat")
    write(tmp_path / "cube.img", np.ones((2, 2)))
    np.testing.assert_array_equal(read(header).data, CUBE)
    np.testing.assert_array_equal(read(tmp_path / "cube.img").data, np.ones((2, 2)))


def test_an_open_cube_can_replace_itself(save):
    header = save(name="cube.dat")
    write(header, read(header).data + 1, overwrite=True)
    np.testing.assert_array_equal(read(header.with_suffix(".dat")).data, CUBE + 1)


words = st.text("abcxyz019µ.-", min_size=1, max_size=8)
values = words | st.lists(words, min_size=1, max_size=6).map(lambda items: "{" + ", ".join(items) + "}")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.dictionaries(st.text("abc", min_size=1, max_size=5), values, max_size=6),
    st.sampled_from(["\n", "\r\n", "\r", "\n; a = {comment\n", "  \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_fields_survive_any_spelling(tmp_path_factory, fields, ending, encoding):
    text = _envi_header.render({name.upper(): value for name, value in fields.items()})
    path = tmp_path_factory.getbasetemp() / "spelled.hdr"
    path.write_bytes(text.replace(", ", ",\n").replace("\n", ending).encode(encoding))
    assert _envi_header.load(path) == fields


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(0, len(RICH)), st.integers(0, 12), st.text("{}=,;\n -9e.x\0", max_size=5))
def test_a_damaged_header_is_read_or_refused_by_name(tmp_path_factory, start, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.hdr"
    path.write_text(RICH[:start] + noise + RICH[start + length :])
    path.with_suffix(".img").write_bytes(CUBE.tobytes())
    with warnings.catch_warnings(action="ignore"):
        try:
            outcome = read(path).data.size <= CUBE.size
        except ValueError as error:
            outcome = "damaged.hdr" in str(error) and "of another format" not in str(error)
    assert outcome
