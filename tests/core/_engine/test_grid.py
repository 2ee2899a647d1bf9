from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_wl1 as wl1
from napari_wl1.core._engine.tiling import grid
from napari_wl1.core._engine.tiling.grid import Grid, shape_of
from napari_wl1.core._input.layout import Layout


def grid_of(shape, in_memory=True, **options):
    chosen = wl1.Settings(**options)
    return Grid.of(Layout.of(shape, chosen), chosen, np.dtype(np.float32), in_memory)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(1, 20_000), min_size=1, max_size=3), st.integers(1, 300), st.integers(1, 3))
def test_blocks_cover_the_data_once_within_the_memory_budget(spatial, bands, planes):
    spatial = [min(size, 300) for size in spatial] if len(spatial) == 3 else [min(size, 5000) for size in spatial]
    shape = (planes, *spatial, bands)
    cut = grid_of(shape, in_memory=False, channel_axis=-1, axes=range(1, len(spatial) + 1))
    blocks = cut.blocks()
    assert sum(prod(shape_of(block)) for block in blocks) == prod(shape)
    assert len({cut.position(block) for block in blocks}) == len(blocks)
    assert [block[0].start for block in blocks] == sorted(block[0].start for block in blocks)
    assert all(block[axis].start % max(1, cut.halos[0]) == 0 for block in blocks for axis in cut.layout.axes)
    assert cut.block_bytes < 3 * grid.TILE_BYTES


def test_only_large_planes_are_tiled(monkeypatch):
    monkeypatch.setattr(grid, "available_memory", lambda: 8e9)
    assert not grid_of((1024, 1024, 3), channel_axis=2).tiled
    assert not grid_of((1024, 1024), in_memory=False).tiled
    assert not grid_of((4096, 4096), frame="wavelet").tiled
    assert grid_of((4096, 4096)).block_shape == (1024, 1024)
    assert grid_of((3, 10**7)).block_shape[0] == 3


def test_many_small_planes_share_a_block():
    assert grid_of((100_000, 100), axes=1).block_shape == (256, 100)
    assert grid_of((20, 64, 64), axes=(1, 2)).block_shape == (1, 64, 64)


def test_a_result_too_big_for_memory_is_refused_at_once():
    huge = np.broadcast_to(np.float32(1), (10**6, 10**6))
    with pytest.raises(ValueError, match=r"needs about 4,000\.0 GB.*reconstruct_to_zarr"):
        wl1.iterate(huge, frame="wavelet")


def test_options_that_cannot_be_tiled_run_whole_or_are_refused(tiles_of):
    tiles_of(64**2)
    assert not grid_of((512, 512), frame="wavelet", periodic=True).tiled
    assert not grid_of((512, 512), frame="wavelet", weights=np.ones(4)).tiled
    with pytest.raises(ValueError, match=r"periodic=True .* cannot be tiled.* GB"):
        grid_of((2**20, 2**20), in_memory=False, frame="wavelet", periodic=True)
