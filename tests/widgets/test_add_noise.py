import numpy as np

import napari_wl1 as wl1


def test_each_kind_of_noise_is_added_and_its_psnr_reported(viewer, dock, press):
    ramp = np.arange(900.0).reshape(30, 30)
    viewer.add_image(ramp)
    widget = dock("Add noise")
    widget._seed.value = "3"
    for options in ({"psnr": 26}, {"sigma": 10}, {"gain": 1, "sigma": 10}, {"salt_pepper": 0.05}):
        widget._kind.value = tuple(options)
        press(widget, "Add noise")
        expected = wl1.add_noise(ramp, rng=3, **options)
        assert np.array_equal(viewer.layers[-1].data, expected)
        assert f"{wl1.psnr(ramp, expected):.2f} dB" in widget._status.text()

    widget._fields["salt_pepper"].value = "many"
    press(widget, "Add noise")
    assert "must be a number" in widget._status.text()
