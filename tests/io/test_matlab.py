import h5py
import numpy as np
import pytest
from scipy.io import savemat

from napari_wl1.io import _dataset, read

CUBE = np.random.default_rng(0).random((20, 15, 4))


def save_v73(path, variables):
    """As MATLAB does: HDF5 after a 512-byte preface, with the axes reversed and structures as groups."""

    def fill(group, variables):
        for name, value in variables.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
                continue
            kind = "char" if isinstance(value, str) else "double"
            array = np.atleast_2d([ord(letter) for letter in value] if kind == "char" else value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            group.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file, variables)
    with path.open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=["v7", "v7.3", "large v7.3"])
def load(request, tmp_path, monkeypatch):
    if request.param == "large v7.3":
        monkeypatch.setattr(_dataset, "LARGE", 100)

    def load(variables, **options):
        (savemat if request.param == "v7" else save_v73)(tmp_path / "data.mat", variables)
        return read(tmp_path / "data.mat", **options)

    return load


@pytest.mark.parametrize("array", [CUBE, CUBE[..., 0], CUBE[:, 0, 0], CUBE[..., 0] + 1j * CUBE[..., 1]])
def test_orientation_is_matlabs(load, array):
    dataset = load({"x": array, "note": "not numbers", "gain": 2.0})
    np.testing.assert_array_equal(dataset.data, array, strict=False)
    assert dataset.data.shape == array.shape
    assert dataset.channel_axis == (2 if array.ndim == 3 else None)


@pytest.mark.parametrize("transposed", [False, True])
def test_bands_by_pixels_with_counts_whose_product_overflows(load, transposed):
    matrix = CUBE.reshape(-1, 4, order="F").T
    counts = {"nRow": np.uint8(20), "nCol": np.uint8(15)}
    dataset = load({"Y": matrix.T if transposed else matrix, **counts, "wavelength": [4.0, 5, 6, 7], "kept": [1, 2]})
    np.testing.assert_array_equal(dataset.data, CUBE)
    assert (dataset.channel_axis, dataset.metadata["wavelengths"].tolist()) == (2, [4, 5, 6, 7])


def test_the_user_chooses_among_several(load):
    variables = {"scene": CUBE, "truth": {"labels": CUBE[..., 0]}}
    with pytest.raises(ValueError, match=r"several arrays: 'scene', 'truth.labels'.*variable"):
        load(variables)
    np.testing.assert_array_equal(load(variables, variable="truth.labels").data, CUBE[..., 0])
    with pytest.raises(ValueError, match="no array 'sceen', only 'scene'"):
        load(variables, variable="sceen")


def test_no_array(load):
    with pytest.raises(ValueError, match="no array of numbers"):
        load({"note": "words"})


def test_an_absurd_size_is_refused(tmp_path):
    with h5py.File(tmp_path / "huge.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", (10**8, 10**8), "f8", chunks=(10, 10))
    with pytest.raises(ValueError, match="claims shape"):
        read(tmp_path / "huge.mat")
