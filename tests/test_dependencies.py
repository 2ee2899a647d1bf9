"""Uses of other libraries that depend on their version. CI also runs these on the lowest ones allowed."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import napari_wl1 as wl1

TRUTH = np.add.outer(np.sin(np.arange(48) / 9), np.cos(np.arange(40) / 7)).astype(np.float32)
HOLED = np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.5, np.nan, TRUTH)


@pytest.fixture(scope="module")
def client():
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("derive", [lambda x: x, lambda x: (x + 1)[::-1]], ids=["itself", "derived"])
def test_an_array_persisted_on_a_cluster_gives_what_numpy_does(client, derive, tmp_path):
    data = derive(client.persist(da.from_array(HOLED, 20) * 2))
    expected = wl1.inpaint(derive(HOLED * 2), frame="wavelet")
    np.testing.assert_allclose(wl1.inpaint(data, frame="wavelet").compute(), expected, atol=1e-5)
    streamed = wl1.io.reconstruct_to_zarr(data, tmp_path / "out.zarr", frame="wavelet")
    np.testing.assert_allclose(streamed.data.compute(), expected, atol=1e-5)
