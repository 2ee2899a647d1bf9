import dask.array as da
import h5py
import numpy as np
import pytest
import zarr

import napari_wl1 as wl1


def counted(values, chunks, reads):
    def read(block, block_id=None):
        reads.append(block_id)
        return block

    return da.from_array(values, chunks).map_blocks(read, meta=values[:0])


def damaged(shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=shape).astype(np.float32), rng.random(shape) < 0.3


def test_only_a_sample_is_read_until_asked_and_then_only_what_is_needed(tiles_of, local_method):
    tiles_of(128**2)
    (data, missing), reads = damaged((1536, 1536)), []
    lazy = counted(data, 128, reads)
    result = wl1.inpaint(lazy, missing)
    assert isinstance(result, da.Array)
    assert (result.chunks, result.dtype) == (lazy.chunks, np.float32)
    assert 0 < len(reads) <= 5
    assert len(local_method) == 1
    reads.clear()
    result[:10, :10].compute()
    assert sorted(reads) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert len(local_method) == 2


def test_each_chunk_and_tile_is_computed_once(tiles_of, local_method):
    tiles_of(64**2)
    (data, missing), reads = damaged((192, 192)), []
    result = wl1.reconstruct(counted(data, 50, reads), missing)
    reads.clear()
    da.compute(result.data, result.uncertainty)
    assert len(reads) == len(set(reads)) == 16
    assert len(local_method) == 1 + 9


def test_small_planes_are_solved_whole_and_only_when_asked(local_method):
    data, missing = damaged((6, 40, 40))
    result = wl1.inpaint(da.from_array(data, (1, 16, 16)), missing[0], axes=(1, 2))
    assert not local_method
    plane = result[4].compute()
    assert len(local_method) == 1
    np.testing.assert_array_equal(plane, wl1.inpaint(data[4], missing[0]))


def test_iterate_ends_with_a_lazy_result(local_method):
    data, missing = damaged((40, 40))
    steps = list(wl1.iterate(da.from_array(data, 16), missing))
    assert all(isinstance(step.estimate, da.Array) for step in steps)
    assert (steps[-1].fraction, steps[-1].result.estimated_rmse) == (1, 0.5)
    steps[-1].result.data.compute()
    assert len(local_method) == 1


@pytest.mark.parametrize("kind", ["dask", "masked dask", "zarr", "hdf5"])
def test_every_kind_of_lazy_array_gives_what_numpy_does(kind, tiles_of, local_method, tmp_path):
    tiles_of(64**2)
    data, missing = damaged((2, 140, 150))
    data, missing = (data * 100).astype(">i2"), missing[0]
    with h5py.File(tmp_path / "data.h5", "w") as file:
        arguments = {
            "dask": lambda: (da.from_array(data, (1, 33, 150)), da.from_array(255 * missing, 70)),
            "masked dask": lambda: (da.from_array(np.ma.array(data, mask=[missing, missing]), 60),),
            "zarr": lambda: (zarr.array(data, chunks=(1, 50, 50)), zarr.array(missing)),
            "hdf5": lambda: (file.create_dataset("data", data=data), file.create_dataset("mask", data=missing)),
        }[kind]()
        result = wl1.inpaint(*arguments, channel_axis=0)
        assert isinstance(result, da.Array)
        np.testing.assert_array_equal(result.compute(), wl1.inpaint(data, missing, channel_axis=0))


def test_changing_the_mask_later_does_not_change_the_result(local_method):
    data, missing = damaged((40, 40))
    expected, result = wl1.inpaint(data, missing), wl1.inpaint(da.from_array(data), missing)
    missing[:] = False
    np.testing.assert_array_equal(result.compute(), expected)


def test_bad_lazy_input_is_refused_at_once():
    with pytest.raises(ValueError, match="Nothing is observed"):
        wl1.iterate(da.full((100, 100), np.nan))
    with pytest.raises(ValueError, match="Nothing is observed"):
        wl1.iterate(da.ones((10**4, 64, 64)), np.ones((64, 64), bool), axes=(1, 2))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        wl1.iterate(da.arange(9)[da.arange(9) > 2])
