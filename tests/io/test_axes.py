"""Any axes, in any order, come back from any format that has a record."""

import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.core._input.axes import Axis
from napari_wl1.io import read, write
from napari_wl1.io._units import converted

AXES = [
    Axis("time", "t", 2.5, "min"),
    Axis("band", "c"),
    Axis("depth", "z", 0.3, "µm", 6.0),
    Axis("y", "y", 65.0, "nm"),
    Axis("x", "x", 40.0, "nm", -80.0),
]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.sampled_from(AXES[:3]), unique=True).flatmap(lambda more: st.permutations([*more, *AXES[3:]])),
    st.lists(st.integers(1, 4), min_size=5, max_size=5),
    st.sampled_from(["tif", "ome.tif", "zarr", "ome.zarr", "nc", "h5", "npz"]),
    st.sampled_from(["uint16", "float64"]),
)
def test_each_axis_keeps_its_samples_and_its_step(tmp_path_factory, axes, sizes, suffix, dtype):
    shape = [size + (axis.role in "yx") for axis, size in zip(axes, sizes, strict=False)]
    data = np.arange(np.prod(shape), dtype=dtype).reshape(shape)
    path = tmp_path_factory.mktemp("axes") / f"a.{suffix}"
    with warnings.catch_warnings(action="ignore"):
        write(path, data, metadata={"dimensions": axes})
    dataset = read(path)
    found = {axis.role: axis for axis in dataset.metadata["dimensions"]}
    order = [list(found).index(axis.role) for axis in axes]
    np.testing.assert_array_equal(np.transpose(dataset.data, order), data)
    for axis, size in zip(axes, shape, strict=True):
        if axis.step and size > 1:
            back = found[axis.role]
            numbers = [converted(value, back.unit, axis.unit) for value in (back.step, back.origin)]
            np.testing.assert_allclose(numbers, [axis.step, axis.origin], rtol=1e-6)
