import numpy as np

import napari_wl1 as wl1
from napari_wl1 import _samples


def test_each_kind_of_noise_is_added_and_its_psnr_reported(viewer, dock, press):
    ramp = np.arange(900.0).reshape(30, 30)
    viewer.add_image(ramp)
    widget = dock("Add noise")
    widget._seed.value = "3"
    kinds = [{"psnr": 26}, {"sigma": 10}, {"gain": 1, "sigma": 10}, {"stripes": 10}, {"speckle": 0.3}]
    for options in (*kinds, {"salt_pepper": 0.05}):
        widget._kind.value = tuple(options)
        press(widget, "Add noise")
        expected = wl1.add_noise(ramp, rng=3, **options)
        assert np.array_equal(viewer.layers[-1].data, expected)
        assert f"{wl1.psnr(ramp, expected):.2f} dB" in widget._status.text()

    widget._fields["salt_pepper"].value = "many"
    press(widget, "Add noise")
    assert "must be a number" in widget._status.text()


def test_specks_from_add_noise_go_and_are_marked(viewer, dock, press):
    photo = _samples.camera()[60:156, 180:276]
    viewer.add_image(photo)
    noise, reconstruct = dock("Add noise"), dock("Reconstruct")
    noise._kind.value = ("salt_pepper",)
    press(noise, "Add noise")
    press(reconstruct, "Run")
    _, noisy, output = viewer.layers
    assert wl1.psnr(photo, output.data) > wl1.psnr(photo, noisy.data) + 8
    findings = output.metadata["wl1"]["findings"]
    assert any("outliers" in finding for finding in findings)
    assert reconstruct._findings._facts.text().startswith("\n".join(f"• {one}" for one in findings))
    press(reconstruct, "Replaced samples")
    assert viewer.layers[-1].data[abs(noisy.data - photo) > 60].mean() > 0.8


def test_removed_shot_noise_is_as_strong_in_the_dark_as_in_the_light(viewer, dock, press):
    ramp = np.tile(np.geomspace(20, 2000, 96), (64, 1))
    viewer.add_image(wl1.add_noise(ramp, gain=1))
    widget = dock("Reconstruct")
    press(widget, "Run")
    press(widget, "Removed noise")
    removed = viewer.layers[-1].data
    np.testing.assert_allclose([removed[:, :24].std(), removed[:, -24:].std()], 1, atol=0.25)
    press(widget, "Noise level")
    np.testing.assert_allclose(viewer.layers[-1].data.mean(axis=0), np.sqrt(ramp[0]), rtol=0.3)
