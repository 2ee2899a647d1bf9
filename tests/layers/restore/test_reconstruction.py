import json

import dask.array as da
import numpy as np
import pytest
import zarr
from napari.components import ViewerModel

import napari_wl1 as wl1
from napari_wl1 import _samples, layers
from napari_wl1.core._contract.steps import finish
from napari_wl1.layers._base import arrays as _work
from napari_wl1.layers._base import levels as _levels
from napari_wl1.layers._base.records import clean_reference, settings_of
from napari_wl1.layers._base.snapshot import Snapshot
from napari_wl1.layers._restore.assessment import Assessment
from napari_wl1.layers._restore.wording import result_name

PHOTO = _samples.camera()[100:148, 200:264]
MISSING = wl1.random_mask(PHOTO.shape, 0.5)
PAPER = {"frame": "wavelet"}


@pytest.fixture
def viewer():
    return ViewerModel()


def restore(viewer, data, **keywords):
    image = viewer.add_image(data, **keywords)
    return layers.add_reconstruction(viewer, image, viewer.add_labels(MISSING), **PAPER)


def test_the_output_holds_the_result_and_its_settings(viewer):
    output = restore(viewer, PHOTO, metadata={"map_info": "here"})
    assert np.array_equal(output.data, wl1.inpaint(PHOTO, MISSING, **PAPER))
    assert settings_of(output) == wl1.Settings(frame="wavelet", axes=(0, 1))
    assert json.loads(json.dumps(output.metadata["wl1"]))["converged"]
    assert output.metadata["map_info"] == "here"
    assert "wl1" not in viewer.layers[0].metadata


@pytest.mark.parametrize("planes", [(), (2,)])
def test_mask_and_result_overlay_a_transformed_layer_exactly(viewer, planes):
    place = {"scale": (2, 0.5), "translate": (7, -3), "rotate": 20, "affine": [[1, 0.2, 5], [-0.1, 1, 9], [0, 0, 1]]}
    image = viewer.add_image(np.broadcast_to(PHOTO, planes + PHOTO.shape), units="um", **place)
    image.axis_labels = ("t", "y", "x")[-image.ndim :]
    mask = layers.add_mask(viewer, image, keep=0.5)
    for layer in (
        mask,
        layers.add_reconstruction(viewer, image, mask, **PAPER),
        layers.add_noisy(viewer, image, sigma=1),
    ):
        for point in ((0, 0), (47, 0), (13, 63)):
            np.testing.assert_allclose(layer.data_to_world(point)[-2:], image.data_to_world(point)[-2:], atol=1e-9)
        assert layer.units[-2:] == image.units[-2:]
        assert layer.axis_labels[-2:] == ("y", "x")


@pytest.mark.parametrize("wrap", [lambda a: [a, a[::2, ::2]], lambda a: da.from_array(a, 16), zarr.array])
def test_lazy_and_multiscale_layers_are_restored_at_full_resolution_and_keep_their_look(viewer, wrap):
    data = 500 + PHOTO * np.float32(500 / 255)
    output = restore(viewer, wrap(data), colormap="viridis")
    assert np.array_equal(output.data, wl1.inpaint(data, MISSING, **PAPER))
    assert output.contrast_limits == viewer.layers[0].contrast_limits
    assert 500 <= output.contrast_limits[0] < output.contrast_limits[1] <= 1000
    assert output.colormap.name == "viridis"


def test_a_cube_of_four_bands_stays_a_cube(viewer):
    cube = np.moveaxis(_samples.indian_pines()[0][::50, :64, :64], 0, -1)
    image = viewer.add_image(cube, rgb=False)
    mask = layers.add_mask(viewer, image, keep=0.5)
    output = layers.add_reconstruction(viewer, image, mask, **PAPER)
    assert (output.rgb, output.ndim) == (False, 3)
    assert np.array_equal(output.data, wl1.inpaint(cube, mask.data[..., 0], channel_axis=-1, **PAPER))


@pytest.mark.parametrize("channels", [3, 4])
def test_colour_takes_a_flat_mask_and_alpha_passes_through(viewer, channels):
    data = np.dstack([_samples.astronaut()[:48, :64], PHOTO])[..., :channels]
    output = restore(viewer, data, rgb=True)
    assert output.rgb
    assert np.array_equal(output.data[..., :3], wl1.inpaint(data[..., :3], MISSING, channel_axis=-1, **PAPER))
    assert np.array_equal(output.data[..., 3:], data[..., 3:])
    assert output.thumbnail[16, :, :3].mean() == pytest.approx(data[24, :, :3].mean(), rel=0.2)


def test_a_transparent_hole_is_opaque_once_it_is_filled(viewer):
    rgba = np.dstack([_samples.astronaut()[:16, :16], np.full((16, 16), 255)]).astype(np.float32)
    rgba[4:6, 4:6] = np.nan
    assert (layers.add_reconstruction(viewer, viewer.add_image(rgba, rgb=True), **PAPER).data[..., 3] == 255).all()


def test_a_mask_for_each_colour_reaches_its_colour(viewer):
    image = viewer.add_image(_samples.astronaut()[:32, :32], rgb=True)
    mask = layers.add_mask(viewer, image, keep=0.5, shared=False)
    expected = wl1.inpaint(image.data, np.moveaxis(mask.data, 0, -1), channel_axis=-1, **PAPER)
    assert np.array_equal(layers.add_reconstruction(viewer, image, mask, **PAPER).data, expected)


def test_a_flat_mask_serves_a_volume(viewer):
    volume = np.stack([PHOTO, PHOTO + 1, PHOTO + 2, PHOTO + 3])
    output = restore(viewer, volume, axis_labels=("z", "y", "x"))
    assert np.array_equal(output.data, wl1.inpaint(volume, np.broadcast_to(MISSING, volume.shape), **PAPER))


def test_land_stays_nan_while_clouds_are_filled(viewer):
    sea = np.arange(64) < np.full((48, 1), 40)
    image = viewer.add_image(np.where(sea & ~MISSING, PHOTO, np.nan))
    output = layers.add_reconstruction(viewer, image, region=viewer.add_labels(sea), **PAPER)
    assert np.array_equal(np.isfinite(output.data), sea)


def test_the_estimated_error_is_that_of_the_region(viewer):
    calm = np.arange(64) < np.full((48, 1), 24)
    truth = np.random.default_rng(5).normal(size=calm.shape) * np.where(np.arange(64) < 40, 1, 100)
    image = viewer.add_image(np.where(MISSING, np.nan, truth))
    output = layers.add_reconstruction(viewer, image, region=viewer.add_labels(calm), effort="fast")
    result = output.metadata["wl1_result"]
    assert result.estimated_rmse == pytest.approx(np.sqrt(np.mean(result.uncertainty[calm & MISSING] ** 2)))
    assert output.metadata["wl1"]["estimated_rmse"] < wl1.reconstruct(image.data, effort="fast").estimated_rmse / 2


def test_a_call_that_changes_nothing_says_so(viewer):
    with pytest.warns(UserWarning, match='sigma="auto" to denoise'):
        layers.add_reconstruction(viewer, viewer.add_image(PHOTO))


def test_data_too_big_for_memory_is_refused_and_can_be_streamed(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(_work, "_MEMORY_SHARE", 0)
    image, mask = viewer.add_image(da.from_array(PHOTO, 16)), viewer.add_labels(MISSING)
    with pytest.raises(ValueError, match="Zarr"):
        layers.add_reconstruction(viewer, image, mask, **PAPER)
    output = layers.add_reconstruction(viewer, image, mask, store=tmp_path / "out.zarr", **PAPER)
    assert isinstance(output.data, da.Array)
    assert np.array_equal(output.data.compute(), zarr.open(tmp_path / "out.zarr")[:])
    assert wl1.psnr(PHOTO, output.data) > wl1.psnr(PHOTO, wl1.inpaint(PHOTO, MISSING, **PAPER)) - 0.5


def test_a_huge_result_becomes_multiscale(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(_levels, "_LARGEST_PLANE", 1000)
    monkeypatch.setattr(_levels, "_COARSEST_PLANE", 200)
    image, mask = viewer.add_image(da.from_array(PHOTO)), viewer.add_labels(MISSING)
    for store in (None, tmp_path / "out.zarr"):
        levels = layers.add_reconstruction(viewer, image, mask, store=store, **PAPER).data
        assert [level.shape for level in levels] == [(48, 64), (24, 32), (12, 16)]
        assert isinstance(levels[-1], np.ndarray)
        assert np.array_equal(levels[-1], np.asarray(levels[0])[::4, ::4])


def test_scores_and_maps_trace_the_damage_back_to_the_clean_image(viewer):
    clean = viewer.add_image(PHOTO)
    noisy = layers.add_noisy(viewer, clean, sigma=20)
    output = layers.add_reconstruction(viewer, noisy, sigma=20, **PAPER)
    clean.name = "renamed"
    assessment = Assessment.of(viewer.layers, output, clean_reference(viewer.layers, noisy))
    scores = finish(assessment.scores())
    assert scores.psnr == pytest.approx((wl1.psnr(PHOTO, noisy.data), wl1.psnr(PHOTO, output.data)))
    assert scores.ssim[1] > scores.ssim[0]
    np.testing.assert_allclose(finish(assessment.error_map()).data, abs(output.data - PHOTO))
    np.testing.assert_allclose(finish(assessment.noise_map()).data, (noisy.data - output.data) / 20, rtol=1e-5)


def test_bad_input_adds_no_layer(viewer):
    image = viewer.add_image(PHOTO)
    with pytest.raises(TypeError, match="Image layer"):
        layers.add_reconstruction(viewer, PHOTO)
    with pytest.raises(ValueError, match="no effect"):
        layers.add_reconstruction(viewer, image, wavelet="db2")
    with pytest.raises(ValueError, match="axis 5"):
        layers.add_reconstruction(viewer, image, channel_axis=5)
    assert list(viewer.layers) == [image]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "camera restored"),
        ({"sigma": "auto", "effort": "fast"}, "camera, fast effort, denoised"),
        ({"frame": "wavelet", "wavelet": "db2"}, "camera, scale weights db2"),
        ({"frame": "wavelet", "weights": "reweighted", "lam": 0.5}, "camera, reweighted db3, λ 0.5"),
        ({"frame": "haar-framelet", "weights": "uniform", "sigma": 5}, "camera, uniform weights Haar framelets, σ 5"),
    ],
)
def test_a_name_says_what_made_the_result(viewer, options, name):
    assert result_name(Snapshot.of(viewer.add_image(PHOTO, name="camera")), wl1.Settings(**options)) == name


def test_layers_on_one_grid_are_restored_as_bands_and_others_alone(viewer):
    colours = np.moveaxis(_samples.astronaut()[:48, :64, :2], -1, 0)
    first, second = viewer.add_image(colours, channel_axis=0, name=["red", "green"])
    moved, mask = viewer.add_image(PHOTO, translate=(5, 0)), viewer.add_labels(MISSING)
    outputs = layers.add_reconstruction(viewer, [first, moved, second], mask, **PAPER)
    joint = wl1.inpaint(colours, MISSING, channel_axis=0, **PAPER)
    for output, expected in zip(outputs, (joint[0], wl1.inpaint(PHOTO, MISSING, **PAPER), joint[1]), strict=True):
        assert np.array_equal(output.data, expected)
    assert [output.metadata["wl1"].get("together_with") for output in outputs] == [["green"], None, ["red"]]
    with pytest.raises(ValueError, match="one for each"):
        layers.add_reconstruction(viewer, [first, second], [mask])
