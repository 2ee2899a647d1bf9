import numpy as np
import pytest

from napari_wl1.core._input.axes import Axis, describe, describe_xarray, solving_axes


@pytest.mark.parametrize(
    ("names", "units", "roles"),
    [
        ("tczyx", None, "time band depth y x"),
        ("QYXS", None, "unknown y x band"),
        (["valid_time", "plev", "Latitude", "lon"], None, "time depth y x"),
        (["Wavelength (nm)", "a", "b"], ["nm", "µm", "µm"], "band y x"),
        (["a", "b", "c2"], ["days since 2001-1-1", "degrees_east", "degrees_north"], "time x y"),
        (["-3", "-2", "-1"], ["pixel"] * 3, "unknown unknown unknown"),
        (["-3", "y", "x"], ["micrometer", "pixel", "pixel"], "depth y x"),
        (["year", "month", "station"], None, "time unknown band"),
    ],
)
def test_roles(names, units, roles):
    assert [axis.role for axis in describe(names, units)] == roles.split()


@pytest.mark.parametrize(
    ("names", "shape", "options"),
    [
        ("TZCYX", (3, 4, 2, 8, 9), (2, (1, 3, 4))),
        ("TCZYX", (1, 2, 4, 8, 9), (1, None)),
        ("TZYX", (3, 4, 8, 9), (None, (1, 2, 3))),
        ("CYXS", (2, 8, 9, 3), (3, (1, 2))),
        ("TQYX", (3, 4, 8, 9), (None, (2, 3))),
        ("QQQQ", (3, 4, 8, 9), (None, None)),
        (["wavelength"], (600,), (None, None)),
        (["time", "station"], (600, 5), (1, None)),
    ],
)
def test_options(names, shape, options):
    assert solving_axes(describe(names), shape) == options


def test_only_even_coordinates_have_a_step():
    assert Axis().at(np.arange(3600, dtype="f4") / 100 + 300).step == pytest.approx(0.01)
    assert Axis().at([5, 3, 1]).step == -2
    assert Axis().at([0, 1, 3]).step is Axis().at([7]).step is None


def test_xarray_coordinates_and_cf_attributes():
    xr = pytest.importorskip("xarray")
    days = np.array(["1970-01-02", "1970-01-03"], "M8[ns]")
    coords = {"a": days, "b": ("b", [1.0, 3.0], {"axis": "X", "units": "km"}), "band": ["u", "v"]}
    axes = describe_xarray(xr.DataArray(np.zeros((2, 2, 2, 2)), coords, ("a", "b", "band", "y")))
    assert [(axis.role, axis.step, axis.origin) for axis in axes] == [
        ("time", 86400, 86400),
        ("x", 2, 1),
        ("band", None, 0),
        ("y", None, 0),
    ]
