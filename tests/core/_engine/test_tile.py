"""The cutting and joining, seen through a method so local that tiles must match the whole exactly."""

import dask.array as da
import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

import napari_wl1 as wl1
from napari_wl1.core._engine.tiling.overview import may_be_needed, share


def scattered(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape), rng.random(shape) < 0.3


def ramp(shape=(384, 384)):
    rows, columns = np.indices(shape)
    return (rows + 2 * columns) / sum(shape)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((9001,), {}),
        ((150, 203), {}),
        ((3, 9000), {}),
        ((40, 37, 50), {}),
        ((150, 3, 140), {"channel_axis": 1}),
        ((150, 2, 140, 2), {"channel_axis": 3, "axes": (0, 2)}),
    ],
)
def test_tiles_fit_together(shape, options, lazy, tiles_of, local_method):
    data, missing = scattered(shape)
    whole = wl1.reconstruct(data, missing, **options)
    solves = len(local_method)
    tiles_of(64**2)
    tiled = wl1.reconstruct(da.from_array(data, 1000 if len(shape) == 1 else 47) if lazy else data, missing, **options)
    values, uncertainty = da.compute(tiled.data, tiled.uncertainty)
    assert len(local_method) > 3 * solves
    np.testing.assert_allclose(values, whole.data, atol=1e-9)
    np.testing.assert_array_equal(values[~missing], data[~missing])
    np.testing.assert_array_equal(uncertainty, whole.uncertainty)
    assert (tiled.sigma, tiled.estimated_rmse, tiled.blend) == (0.25, pytest.approx(0.5), {"mean": 1.0})


def test_each_plane_chooses_once_and_each_tile_is_solved_once(tiles_of, local_method):
    tiles_of(64**2)
    wl1.inpaint(*scattered((2, 256, 256)), axes=(1, 2))
    assert [choices for _, choices in local_method] == [None, *["choices 1"] * 16, None, *["choices 18"] * 16]
    assert local_method[0][0].joins.any()


def test_wholly_observed_tiles_are_skipped_unless_noisy(tiles_of, local_method):
    tiles_of(64**2)
    data = ramp((192, 192))
    data[70:72, 70:72] = np.nan
    result = wl1.reconstruct(data)
    assert len(local_method) == 2
    np.testing.assert_array_equal(result.uncertainty, 0.5 * np.isnan(data))
    wl1.denoise(data)
    assert len(local_method) == 2 + 10


def test_a_gap_that_the_sample_misses_is_still_filled(tiles_of, local_method):
    tiles_of(128**2)
    truth = ramp((1280, 1280))
    data = truth.copy()
    data[5, 5] = np.nan
    assert wl1.inpaint(data)[5, 5] == pytest.approx(truth[5, 5])
    assert [choices for _, choices in local_method] == [None]


def test_a_tile_unlike_the_sample_makes_its_own_choices(tiles_of, local_method):
    tiles_of(128**2)
    data, missing = scattered((2, 630, 640))
    data[1, :600] /= 10
    wl1.inpaint(data, missing[0], channel_axis=0)
    assert local_method[0][0].values[1].max() < 1
    assert [choices for _, choices in local_method[1:]] == ["choices 1"] * 20 + [None] * 5


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_wholly_missing_tiles_are_bridged_smoothly(unit, tiles_of, local_method):
    tiles_of(64**2)
    truth, missing = unit * ramp((704, 704)), np.zeros((704, 704), bool)
    missing[120:590, 120:590] = True
    result = wl1.reconstruct(truth, missing)
    middle = np.s_[256:448, 256:448]
    assert np.abs(result.data - truth)[middle].max() < 0.03
    assert np.abs(np.diff(result.data[middle])).max() < 0.01
    assert result.uncertainty[middle].min() > 0.1


@pytest.mark.parametrize("lazy", [False, True])
def test_empty_planes_and_bands_and_unfinished_tiles_warn_once(lazy, tiles_of, local_method):
    tiles_of(64**2)
    data, missing = scattered((3, 2, 140, 140))
    missing[1] = missing[2, 0] = True
    with pytest.warns(UserWarning, match="wholly missing") as caught:
        result = np.asarray(wl1.inpaint(da.from_array(data) if lazy else data, missing, channel_axis=1, axes=(2, 3)))
    assert sorted(str(warning.message)[:7] for warning in caught) == ["1 band(", "1 plane"]
    np.testing.assert_array_equal(np.isnan(result), np.broadcast_to(missing.all((2, 3), keepdims=True), data.shape))
    with pytest.warns(wl1.ConvergenceWarning):
        assert not wl1.reconstruct(
            da.from_array(data[0, 0]) if lazy else data[0, 0], missing[0, 0], max_iter=1
        ).converged


def test_live_steps_show_the_tiles_so_far_and_stop_when_closed(tiles_of, local_method):
    tiles_of(64**2)
    data, missing = scattered((192, 192))
    steps = list(wl1.iterate(data, missing))
    gaps = [np.isnan(step.estimate).sum() for step in steps]
    assert gaps == sorted(gaps, reverse=True)
    assert (gaps[0], gaps[-1], len(set(gaps))) == (missing.sum(), 0, 10)
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    local_method.clear()
    running = wl1.iterate(data, missing)
    next(step for step in running if step.fraction > 0.2)
    running.close()
    assert len(local_method) <= 4


@pytest.mark.parametrize("shape", [(700,), (150, 150), (40, 40, 40)])
def test_the_quick_test_for_wide_gaps_misses_none(shape):
    rng, halo = np.random.default_rng(0), 16
    window, core = tuple(slice(100, 100 + size) for size in shape), (slice(halo, -halo),) * len(shape)
    found = []
    for radius in range(2, 14):
        centre = np.ones(shape, bool)
        centre[tuple(rng.choice([halo, size - halo - 1]) for size in shape)] = False
        gap = distance_transform_edt(centre) < radius
        found.append(share(gap, window, (1000,) * len(shape))[core].any())
        assert may_be_needed(gap[None], halo)[0] or not found[-1]
    assert set(found) == {False, True}
