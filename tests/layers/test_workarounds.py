"""Each test fails if napari changes what a workaround leans on. The guard on redraws needs a real viewer."""

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.utils._proxies import PublicOnlyProxy

from napari_wl1.layers._workarounds import fit_view, unproxied


def test_the_proxy_comes_off():
    viewer = ViewerModel()
    assert unproxied(PublicOnlyProxy(viewer)) is viewer
    assert unproxied(viewer) is viewer


def test_some_layers_are_fitted_as_napari_would_fit_them_alone():
    viewer = ViewerModel()
    image = viewer.add_image(np.ones((30, 80)), scale=(2, 0.5), translate=(7, -3))
    viewer.fit_to_view()
    camera = viewer.scene.camera
    alone = (*camera.center, camera.zoom)
    viewer.add_image(np.ones((4, 500, 500)))
    fit_view(viewer, [image])
    assert (*camera.center, camera.zoom) == pytest.approx(alone)
