"""Without the optional packages, plain files work, and no other is misread."""

import sys

import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr

from napari_wl1.io import read, write

IMAGE = np.arange(12, dtype="uint16").reshape(3, 4)
UTM = "UTM, 1, 1, 10, 20, 30, 30, 33, North, WGS-84"


@pytest.fixture
def block(monkeypatch):
    def block(*packages):
        for package in packages or (
            "rasterio",
            "xarray",
            "h5py",
            "h5netcdf",
            "mrcfile",
            "yaozarrs",
            "zarr",
            "imagecodecs",
        ):
            monkeypatch.setitem(sys.modules, package, None)

    return block


@pytest.mark.parametrize("suffix", ["tif", "ome.tif", "png", "hdr", "csv", "npz"])
@pytest.mark.filterwarnings("ignore:Other programs")
def test_plain_files_need_no_extra(tmp_path, block, suffix):
    block()
    write(tmp_path / f"a.{suffix}", IMAGE[:, ::-1] % 5, metadata={"value_units": "K"})
    np.testing.assert_array_equal(read(tmp_path / f"a.{suffix}").data, IMAGE[:, ::-1] % 5)


def test_envi_keeps_its_position_alone_and_says_what_tiff_would_need(tmp_path, block):
    block()
    write(tmp_path / "a.hdr", IMAGE, metadata={"map_info": UTM})
    write(tmp_path / "b.hdr", read(tmp_path / "a.hdr"))
    assert f"map info = {{{UTM}}}" in (tmp_path / "b.hdr").read_text()
    with pytest.warns(UserWarning, match="the position") as caught:
        write(tmp_path / "b.tif", read(tmp_path / "a.hdr"))
    assert "pip install rasterio" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("feature", ["position", "scale", "mask", "world file"])
def test_a_tiff_that_only_gdal_understands_is_refused(tmp_path, block, feature):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 4, 3, 1, dtype="uint16") as file:
        file.write(IMAGE, 1)
        if feature == "position":
            file.transform = rasterio.Affine.scale(2, -2)
        elif feature == "scale":
            file.scales = [0.5]
        elif feature == "mask":
            file.write_mask(IMAGE > 3)
        else:
            (tmp_path / "a.TFW").write_text("2\n0\n0\n-2\n0\n0\n")
    block()
    with pytest.raises(ImportError, match=r"a\.tif.*pip install rasterio"):
        read(tmp_path / "a.tif")


def test_statistics_beside_a_tiff_need_no_gdal(tmp_path, block):
    tifffile.imwrite(tmp_path / "a.tif", IMAGE)
    (tmp_path / "a.tif.aux.xml").write_text('<PAMDataset><MDI key="STATISTICS_MEAN">5.5</MDI></PAMDataset>')
    block()
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, IMAGE)


@pytest.mark.parametrize(
    ("name", "package"), [("a.nc", "xarray"), ("a.nc", "h5netcdf"), ("a.h5", "h5py"), ("a.mrc", "mrcfile")]
)
def test_a_format_names_the_package_that_it_needs(tmp_path, block, name, package):
    write(tmp_path / name, IMAGE)
    block(package)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        read(tmp_path / name)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        write(tmp_path / f"new{name}", IMAGE)


def test_zarr_with_conventions_is_not_taken_for_plain(tmp_path, block):
    xr.Dataset({"a": (("y", "x"), IMAGE)}).to_zarr(tmp_path / "a.zarr", consolidated=False)
    block("xarray", "yaozarrs")
    with pytest.raises(ImportError, match="pip install xarray"):
        read(tmp_path / "a.zarr")
    with pytest.raises(ImportError, match="pip install yaozarrs"):
        write(tmp_path / "b.ome.zarr", IMAGE)
