"""Tables, labelled arrays and other libraries' containers keep their meaning."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.nddata import CCDData
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_wl1 as wl1

pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:pydantic")

IMAGE = data.camera()[100:140, 200:240] / 255
MISSING = wl1.random_mask(IMAGE.shape, 0.6, rng=0)
SPOILED = np.where(MISSING, 1.5, IMAGE)
QUICK = {"frame": "wavelet"}
HOURS = np.arange(400)
WEATHER = pd.DataFrame(
    {
        "temperature": 12 + 5 * np.sin(HOURS / 9),
        "pressure": 1e5 + 900 * np.cos(HOURS / 31),
        "humidity": 0.008 + 0.002 * np.sin(HOURS / 13),
    }
)
LOST = wl1.random_mask(WEATHER.shape, 0.8, rng=1)


@pytest.mark.parametrize(
    "hold",
    [
        lambda: Masked(SPOILED, mask=MISSING),
        lambda: CCDData(SPOILED, mask=MISSING, unit="adu"),
        lambda: CCDData(np.where(MISSING, np.nan, IMAGE), unit="adu"),
        lambda: list(np.ma.array(SPOILED, mask=MISSING)),
        lambda: pint.Quantity(np.where(MISSING, np.nan, IMAGE), "m"),
        lambda: xr.DataArray(pint.Quantity(np.where(MISSING, np.nan, IMAGE), "m")),
    ],
    ids=["Masked", "CCDData", "CCDData with NaN", "list", "Quantity", "Quantity in xarray"],
)
def test_masks_are_honoured_and_the_result_is_plain(hold):
    filled = wl1.inpaint(hold(), **QUICK)
    assert type(filled) is np.ndarray
    assert_array_equal(filled, wl1.inpaint(IMAGE, MISSING, **QUICK))


@pytest.mark.parametrize("table", [WEATHER.mask(LOST), WEATHER.mask(LOST).convert_dtypes()], ids=["float", "nullable"])
def test_a_tables_columns_are_its_bands(table):
    result = wl1.reconstruct(table)
    assert result.settings.channel_axis == 1
    assert (np.abs(result.data - WEATHER).max() < 0.05 * WEATHER.std()).all()


def test_a_nullable_series_of_whole_numbers_is_a_signal():
    assert_allclose(wl1.inpaint(pd.Series([0, 10, None, 30, 40], dtype="Int64")), [0, 10, 20, 30, 40], atol=1)


def test_columns_that_are_not_numbers_are_named():
    with pytest.raises(TypeError, match="'site', 'day'"):
        wl1.inpaint(WEATHER.assign(site="roof", day=pd.Timestamp("2020-01-01")))


def test_a_tables_mask_is_aligned_by_its_labels():
    mask = pd.DataFrame(LOST, columns=WEATHER.columns).iloc[::-1, ::-1]
    assert_array_equal(wl1.inpaint(WEATHER, mask, **QUICK), wl1.inpaint(WEATHER.mask(LOST), **QUICK))


def test_an_xarrays_mask_and_region_are_aligned_by_name_and_coordinate():
    def labelled(array):
        return xr.DataArray(array, {"y": np.arange(40), "x": np.arange(40) / 2})

    region = np.indices(IMAGE.shape)[0] < 25
    mask = labelled(MISSING).T.isel(y=slice(None, None, -1))
    filled = wl1.inpaint(labelled(SPOILED), mask, region=labelled(region).isel(x=0, drop=True), **QUICK)
    assert_array_equal(filled, wl1.inpaint(SPOILED, MISSING, region=region, **QUICK))
    with pytest.raises(ValueError, match="along 'x' do not match"):
        wl1.inpaint(labelled(SPOILED), mask.assign_coords(x=np.arange(40) + 100))
    with pytest.raises(ValueError, match="has no 'row'"):
        wl1.inpaint(labelled(SPOILED), mask.rename(y="row"))


def test_names_give_five_axes_their_roles():
    film = xr.DataArray(np.random.default_rng(0).random((2, 8, 3, 8, 8)), dims=list("tzcyx"))
    settings = wl1.reconstruct(film, sigma=0.1, **QUICK).settings
    assert (settings.channel_axis, settings.axes) == (2, (1, 3, 4))


def test_channels_of_unlike_scale_are_bands_and_that_is_said():
    colour = data.astronaut()[100:148, 200:248] * [1, 0.02, 40]
    missing = wl1.random_mask(colour.shape, 0.6, rng=0)
    result = wl1.reconstruct(colour, missing, effort="fast")
    assert_array_equal(result.data, wl1.inpaint(colour, missing, channel_axis=2, effort="fast"))
    assert "axis 2" in result.findings[0]
    with pytest.warns(UserWarning, match="treated as bands"):
        wl1.inpaint(colour, missing[..., 0], **QUICK)
    assert wl1.reconstruct(colour, missing, axes=(0, 1, 2), **QUICK).settings.channel_axis is None
    assert wl1.reconstruct(colour / [1, 0.02, 40], missing, **QUICK).settings.channel_axis is None
