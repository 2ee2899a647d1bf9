"""What holds for every format."""

import errno
import os
import pickle
import warnings

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr

import napari_wl1 as wl1
from napari_wl1.io import Dataset, _dataset, _formats, _metadata, read, write
from napari_wl1.io._blocks import lazy_like

CUBE = np.random.default_rng(0).integers(0, 255, (3, 6, 7), dtype="uint8")
METADATA = {
    "wavelengths": np.array([450.25, 550.0, 1e3 / 3]),
    "wavelength_units": "µm",
    "bad_bands": [2],
    "band_names": ["a", "b c", "λ"],
    "map_info": "UTM, 1.0, 1.0, 10.0, 20.0, 30.0, 30.0, 33, North, WGS-84, units=Meters",
    "pixel_size": (30.0, 30.0),
    "pixel_units": "Meters",
    "settings": wl1.Settings(frame="wavelet", sigma=(1, 2, 3), channel_axis=0, weights=np.ones((40, 40))),
}
WRITTEN = ["hdr", "tif", "png", "npy", "npz", "csv", "zarr", "nc", "h5", "mrc"]

pytestmark = pytest.mark.filterwarnings("ignore:Other programs")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("suffix", ["hdr", "tif", "png", "npz", "zarr", "h5", "ome.tif", "ome.zarr"])
@pytest.mark.parametrize("axis", [0, -1])
def test_a_saved_result_reads_back_whole(tmp_path, suffix, axis):
    write(tmp_path / f"a.{suffix}", np.moveaxis(CUBE, 0, axis), channel_axis=axis, metadata=METADATA)
    dataset = read(tmp_path / f"a.{suffix}")
    np.testing.assert_array_equal(np.moveaxis(np.asarray(dataset.data), dataset.channel_axis, 0), CUBE, strict=True)
    np.testing.assert_equal({key: dataset.metadata[key] for key in METADATA}, METADATA)


@pytest.mark.parametrize("suffix", ["tif", "npy", "npz", "zarr"])
@pytest.mark.parametrize("shape", [(7,), (1, 7), (6, 7, 3), (3, 6, 7), (2, 1, 3, 4, 5)])
@pytest.mark.parametrize("dtype", [">f8", "complex64"])
def test_shapes_and_types(tmp_path, suffix, shape, dtype):
    data = np.random.default_rng(0).random(shape).astype(dtype)
    write(tmp_path / f"a.{suffix}", data)
    dataset = read(tmp_path / f"a.{suffix}")
    assert (dataset.data.shape, dataset.channel_axis) == (shape, None)
    np.testing.assert_array_equal(dataset.data, data)


@pytest.mark.parametrize("suffix", ["hdr", "bip", "tif", "npy", "zarr", "nc", "h5", "mrc"])
@pytest.mark.parametrize("chunks", [(2, 4, 3), (3, 2, 7), (1, 6, 7), (3, 6, (1, 4, 2))])
def test_lazy_arrays_are_written_block_by_block(tmp_path, suffix, chunks):
    write(tmp_path / f"a.{suffix}", da.from_array(CUBE + 0.25, chunks), channel_axis=0, dtype="int16")
    np.testing.assert_array_equal(read(tmp_path / f"a.{suffix}").data, CUBE)


@pytest.mark.parametrize("suffix", ["hdr", "bil", "bip"])
def test_a_lazy_view_of_a_mapped_cube_carries_no_data(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(_dataset, "LARGE", 100)
    cube = np.random.default_rng(0).random((3, 100, 120))
    write(tmp_path / f"a.{suffix}", cube, channel_axis=0)
    view = lazy_like(read(tmp_path / f"a.{suffix}").data)
    assert len(pickle.dumps(view)) < cube.nbytes / 10
    np.testing.assert_array_equal(view, cube)
    np.testing.assert_array_equal(lazy_like(read(tmp_path / f"a.{suffix}").data[1:]), cube[1:])
    write(tmp_path / "b.nc", read(tmp_path / f"a.{suffix}").data[1:])
    np.testing.assert_array_equal(read(tmp_path / "b.nc").data, cube[1:])


@pytest.mark.parametrize("suffix", WRITTEN[:-1])  # MRC has no uint8.
@pytest.mark.parametrize(("dtype", "top"), [("uint8", 255), ("uint16", 65535)])
def test_whole_numbers_are_rounded_and_clipped(tmp_path, suffix, dtype, top):
    write(tmp_path / f"a.{suffix}", [[-3.0, 0.4, 99.6, top + 0.6, 1e30, np.inf]], dtype=dtype)
    assert np.ravel(np.asarray(read(tmp_path / f"a.{suffix}").data)).tolist() == [0, 0, 100, top, top, top]


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [([-1, 300], "uint8", [0, 255]), ([-1e30, 1e30], "int64", [-(2**63), 2**63 - 1024]), ([True, False], "i2", [1, 0])],
)
def test_no_conversion_wraps(tmp_path, values, dtype, expected):
    write(tmp_path / "a.npy", values, dtype=dtype)
    assert np.load(tmp_path / "a.npy").tolist() == expected


@pytest.mark.parametrize("suffix", ["hdr", "tif", "png", "zarr"])
def test_missing_samples_stay_missing_and_real_ones_real(tmp_path, suffix):
    write(tmp_path / f"a.{suffix}", [[np.nan, 0.2, 9.0]], dtype="uint8", metadata={"nodata": 0})
    np.testing.assert_array_equal(read(tmp_path / f"a.{suffix}").data, [[np.nan, 1, 9]])


def test_missing_samples_with_nowhere_to_go_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="written as 0"):
        write(tmp_path / "a.npy", np.ma.array([1, 2], mask=[True, False]), dtype="uint8")
    assert np.load(tmp_path / "a.npy").tolist() == [0, 2]


def test_a_reconstruction_brings_its_own_settings_and_findings(tmp_path):
    result = wl1.Reconstruction(
        CUBE, wl1.Settings(channel_axis=0), True, 1, (), 0.0, findings=("Replaced 3 outliers.",)
    )
    write(tmp_path / "a.tif", result, metadata=METADATA)
    dataset = read(tmp_path / "a.tif")
    assert (dataset.channel_axis, dataset.metadata["settings"]) == (0, result.settings)
    assert dataset.metadata["findings"] == ["Replaced 3 outliers."]


@pytest.mark.parametrize("suffix", WRITTEN)
def test_nothing_is_overwritten_unless_asked(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    write(path, CUBE[0])
    with pytest.raises(FileExistsError, match="overwrite"):
        write(path, CUBE[1])
    np.testing.assert_array_equal(read(path).data, CUBE[0])
    write(path, CUBE[1], overwrite=True)
    np.testing.assert_array_equal(read(path).data, CUBE[1])


def test_a_folder_that_is_no_store_is_never_replaced(tmp_path):
    (tmp_path / "notes.zarr").mkdir()
    with pytest.raises(FileExistsError, match="never replaced"):
        write(tmp_path / "notes.zarr", CUBE, overwrite=True)


@pytest.mark.parametrize("suffix", WRITTEN)
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failed_write_leaves_everything_as_it_was(tmp_path, monkeypatch, suffix, fault):
    write(tmp_path / f"old.{suffix}", CUBE[0])
    before, kind = contents(tmp_path), _formats.SUFFIXES[f".{suffix}"]
    writer = _formats.WRITERS[kind]

    def failing(*paths, dataset):
        writer(*paths, dataset=Dataset(dataset.data[:2]))
        raise fault

    monkeypatch.setitem(_formats.WRITERS, kind, failing)
    for name in ("old", "new"):
        with pytest.raises(type(fault)):
            write(tmp_path / f"{name}.{suffix}", CUBE[1], overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(4))
def test_an_interrupted_exchange_of_two_files_is_undone(tmp_path, monkeypatch, failing_move):
    write(tmp_path / "a.hdr", CUBE[0])
    before, moves, move = contents(tmp_path), iter(range(99)), os.replace

    def replace(source, destination):
        if next(moves) == failing_move:
            raise KeyboardInterrupt
        move(source, destination)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "a.hdr", CUBE, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("first_failure", range(1, 4))
def test_both_old_files_survive_when_renaming_starts_to_fail(tmp_path, monkeypatch, first_failure):
    write(tmp_path / "a.hdr", CUBE[0])
    before, moves, move = contents(tmp_path), iter(range(99)), os.replace

    def replace(source, destination):
        if next(moves) >= first_failure:
            raise OSError(errno.EIO, "Input/output error")
        move(source, destination)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OSError, match=r"Input/output error.*old a\.hdr") as caught:
        write(tmp_path / "a.hdr", CUBE, overwrite=True)
    (aside,) = tmp_path.glob("a.hdr.old-*")
    assert str(aside) in str(caught.value)
    for path, content in before.items():
        assert (
            aside / path.name if path.name in str(caught.value).partition("Find")[2] else path
        ).read_bytes() == content


@pytest.mark.parametrize(
    "suffix", ["tif", "png", "jpg", "npy", "npz", "mat", "csv", "hdr", "img", "xyz", "nc", "h5", "mrc", "wav", "bmp"]
)
@pytest.mark.parametrize("content", [b"", bytes(range(256))])
def test_rubbish_is_a_value_error_that_names_the_file(tmp_path, suffix, content):
    (tmp_path / f"junk.{suffix}").write_bytes(content)
    with pytest.raises(ValueError, match=f"Cannot read .*junk.{suffix}"):
        read(tmp_path / f"junk.{suffix}")


@pytest.mark.parametrize("suffix", ["tif", "png", "npy", "npz"])
def test_truncated_files_are_refused(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    write(path, np.random.default_rng(0).integers(0, 255, (64, 64), dtype="uint8"))
    os.truncate(path, 2000)
    with pytest.raises(ValueError, match=r"truncated|damaged"):
        read(path)


@pytest.mark.parametrize(("save", "name"), [(np.save, "a.npy"), (np.savez, "a.npz")])
def test_nothing_is_unpickled(tmp_path, save, name):
    save(tmp_path / name, np.array([{}, []], dtype=object))
    with pytest.raises(ValueError, match="never loaded"):
        read(tmp_path / name)


def test_absurd_sizes_are_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)})
    zarr.create_array(tmp_path / "a.zarr", shape=(10**9, 10**9), chunks=(10, 10), dtype="f8")
    for name in ("a.npy", "a.zarr"):
        with pytest.raises(ValueError, match="8,000,000,000,000,000,"):
            read(tmp_path / name)


def test_metadata_of_a_later_version_does_not_cost_the_data(tmp_path):
    write(tmp_path / "a.zarr", CUBE, channel_axis=0, metadata=METADATA)
    attributes = zarr.open(tmp_path / "a.zarr").attrs
    attributes["wl1_metadata"] = {**attributes["wl1_metadata"], "version": 2}
    with pytest.warns(UserWarning, match="upgrade"):
        np.testing.assert_array_equal(read(tmp_path / "a.zarr").data, CUBE)


@pytest.mark.parametrize("suffix", ["png", "npz", "zarr", "hdr", "h5", "nc", "tif", "ome.tif"])
def test_a_record_of_endless_brackets_does_not_cost_the_data(tmp_path, monkeypatch, suffix):
    brackets = '{"shape":' + "[" * 200_000
    with monkeypatch.context() as patch:
        patch.setattr(_metadata, "to_json", lambda *_, **__: brackets)
        patch.setattr(_metadata, "to_record", lambda *_, **__: brackets)
        write(tmp_path / f"a.{suffix}", CUBE[0])
    if suffix == "tif":
        tifffile.tiffcomment(tmp_path / "a.tif", brackets)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(read(tmp_path / f"a.{suffix}").data, CUBE[0])


@pytest.mark.parametrize(
    ("suffix", "words"),
    [
        ("dm4", "Gatan.*Fiji"),
        ("czi", "Zeiss.*OME"),
        ("nd2", "Nikon"),
        ("lif", "Leica"),
        ("fits", "astropy"),
        ("xlsx", "CSV"),
    ],
)
def test_a_foreign_format_is_named_with_a_way_in(tmp_path, suffix, words):
    (tmp_path / f"a.{suffix}").write_bytes(bytes(99))
    with pytest.raises(ValueError, match=words):
        read(tmp_path / f"a.{suffix}")


def test_what_the_caller_changed_in_the_metadata_or_the_data_is_obeyed(tmp_path):
    write(tmp_path / "a.tif", CUBE, metadata={"axes": "ZYX", "pixel_size": (2, 1, 1), "pixel_units": "um"})
    metadata = read(tmp_path / "a.tif").metadata
    write(tmp_path / "b.tif", CUBE, metadata={**metadata, "pixel_size": (5, 4, 4)})
    write(tmp_path / "c.tif", CUBE[0], metadata=metadata)
    for name, spacing, dots in (("b.tif", 5, 0.25), ("c.tif", None, 1)):
        with tifffile.TiffFile(tmp_path / name) as file:
            notes = file.imagej_metadata
            assert (notes.get("spacing"), notes["unit"], file.pages[0].resolution[0]) == (spacing, "um", dots)


def test_ome_zarr_gives_its_full_resolution(tmp_path):
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("full", data=CUBE)
    group.create_array("half", data=CUBE[:, ::2, ::2])
    with pytest.raises(ValueError, match="'full', 'half'"):
        read(tmp_path / "a.zarr")
    axes = [{"name": "c", "type": "channel"}, *({"name": name, "unit": "micrometer"} for name in "yx")]
    levels = [{"path": "full", "coordinateTransformations": [{"scale": [1, 2, 3]}]}, {"path": "half"}]
    group.attrs["ome"] = {"multiscales": [{"axes": axes, "datasets": levels}]}
    dataset = read(tmp_path / "a.zarr")
    assert (dataset.data.shape, dataset.channel_axis, dataset.metadata["pixel_size"]) == (CUBE.shape, 0, (2, 3))
