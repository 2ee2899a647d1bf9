import json
import os
import signal

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster

import napari_wl1 as wl1
from napari_wl1.core._engine.tiling import grid
from napari_wl1.io import _store_state, reconstruct_to_zarr
from napari_wl1.io._store import iterate_to_zarr
from napari_wl1.io._zarr import is_unfinished

OPTIONS = {"frame": "wavelet", "tol": 0.1}


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(grid, "TILE_SAMPLES", 64**2)
    monkeypatch.setattr(grid, "WHOLE_BYTES", 0)
    monkeypatch.setitem(grid.HALOS, 2, (8, 8))


@pytest.fixture
def job():
    rows, columns = np.indices((250, 250), np.float32)
    return np.sin(rows / 9) * np.cos(columns / 13), np.random.default_rng(0).random(rows.shape) < 0.4


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def written(monkeypatch):
    numbers, write = [], _store_state.Store.write

    def recording(self, number, *arguments):
        write(self, number, *arguments)
        numbers.append(number)

    monkeypatch.setattr(_store_state.Store, "write", recording)
    return numbers


def interrupt(data, store, missing, **options):
    steps = iterate_to_zarr(data, store, missing, **OPTIONS, **options)
    step = next(step for step in steps if step.fraction > 0.3)
    steps.close()
    return step


def test_the_store_holds_the_result_its_settings_and_the_users_attributes(job, store):
    data, missing = job
    result = reconstruct_to_zarr(zarr.array(data, chunks=(99, 99)), store, missing, attributes={"unit": "K"}, **OPTIONS)
    expected, stored = wl1.reconstruct(data, missing, **OPTIONS), zarr.open_array(store)
    np.testing.assert_array_equal(stored[:], expected.data)
    np.testing.assert_array_equal(result.data.compute(), expected.data)
    assert (result.converged, result.iterations) == (True, expected.iterations)
    assert (stored.attrs["unit"], stored.attrs["wl1"]["settings"]["tol"]) == ("K", 0.1)
    assert stored.attrs["wl1_run"]["version"] == 1
    assert not is_unfinished(stored.attrs)


def test_a_cancelled_run_resumes_where_it_stopped(job, store, written):
    data, missing = job
    step = interrupt(data, store, missing)
    assert is_unfinished(zarr.open_array(store).attrs)
    assert 0 < np.isnan(step.estimate.compute()).mean() < 1
    result = reconstruct_to_zarr(
        da.from_array(np.where(missing, 7, data), 100), store, missing, progress=True, **OPTIONS
    )
    np.testing.assert_array_equal(result.data.compute(), wl1.inpaint(data, missing, **OPTIONS))
    reconstruct_to_zarr(data, store, missing, **OPTIONS)
    assert sorted(written) == list(range(16))


def test_a_lost_chunk_and_a_torn_journal_line_are_redone(job, store, written):
    expected = reconstruct_to_zarr(job[0], store, job[1], **OPTIONS).data.compute()
    journal = store / _store_state.JOURNAL
    last = json.loads(journal.read_text().splitlines()[-1])["block"]
    journal.write_bytes(journal.read_bytes()[:-20])
    (store / "c" / "0" / "1").unlink()
    written.clear()
    np.testing.assert_array_equal(reconstruct_to_zarr(job[0], store, job[1], **OPTIONS).data.compute(), expected)
    assert sorted(written) == sorted({1, last})


def test_resuming_with_anything_else_is_refused(job, store):
    data, missing = job
    interrupt(data, store, missing)
    before = zarr.open_array(store)[:]
    with pytest.raises(FileExistsError, match=r"other settings \(wavelet\)"):
        iterate_to_zarr(data, store, missing, wavelet="haar", **OPTIONS)
    for other in ((data + 1, missing), (data, ~missing), (data[:200], missing[:200])):
        with pytest.raises(FileExistsError, match="other data, or with another mask"):
            iterate_to_zarr(other[0], store, other[1], **OPTIONS)
    np.testing.assert_array_equal(zarr.open_array(store)[:], before)


def test_one_changed_sample_anywhere_in_the_finished_part_is_noticed(store):
    data = np.ones((640, 640), np.float32)
    reconstruct_to_zarr(data, store, **OPTIONS)
    data[3, 3] = 2
    steps = iterate_to_zarr(data, store, **OPTIONS)  # the quick check sees only a few crops
    with pytest.raises(FileExistsError, match="other data"):
        list(steps)


def test_nothing_is_overwritten_unless_asked_and_never_a_plain_folder(job, store, tmp_path):
    data, missing = job
    source = zarr.create_array(store, data=data)
    with pytest.raises(FileExistsError, match="already holds"):
        reconstruct_to_zarr(data, store, missing, **OPTIONS)
    with pytest.raises(FileExistsError, match="not a Zarr store"):
        reconstruct_to_zarr(data, tmp_path, missing, overwrite=True, **OPTIONS)
    np.testing.assert_array_equal(source[:], data)
    reconstruct_to_zarr(data + 1, store, overwrite=True, **OPTIONS)
    np.testing.assert_array_equal(zarr.open_array(store)[:], data + 1)
    assert list(tmp_path.iterdir()) == [store]


def test_a_change_in_the_halo_of_a_finished_block_is_noticed(store):
    data = np.ones((640, 640), np.float32)
    reconstruct_to_zarr(data, store, **OPTIONS)
    journal = store / _store_state.JOURNAL
    journal.write_text(next(line for line in journal.read_text().splitlines() if line.startswith('{"block": 0,')))
    data[3, zarr.open_array(store).chunks[1]] = 2
    steps = iterate_to_zarr(data, store, **OPTIONS)
    with pytest.raises(FileExistsError, match="other data"):
        list(steps)


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.filterwarnings("ignore:1 plane")
def test_a_store_whose_first_plane_is_blank_is_restored_onto_itself(job, store, tmp_path, linked):
    data = np.stack([np.full((40, 40), np.nan, "f4"), np.where(job[1], np.nan, job[0])[:40, :40]])
    zarr.create_array(store, data=data, fill_value=np.nan)
    path = tmp_path / "link.zarr" if linked else store
    if linked:
        path.symlink_to(store)
    source, options = da.from_zarr(zarr.open_array(path)) + 0, {"axes": (1, 2), **OPTIONS}
    for step in iterate_to_zarr(source, store, overwrite=True, **options):
        if step.result is None:
            np.testing.assert_array_equal(zarr.open_array(store)[:], data)
    np.testing.assert_array_equal(zarr.open_array(path)[:], wl1.inpaint(data, **options))
    np.testing.assert_array_equal(step.result.data, zarr.open_array(store)[:])
    assert set(tmp_path.iterdir()) == {store, path}


@pytest.mark.parametrize("changed", [False, True])
def test_an_interrupted_replacement_resumes_unless_its_input_changed(job, store, written, changed):
    data, missing = job
    zarr.create_array(store, data=np.arange(3))
    interrupt(data, store, missing, overwrite=True)
    assert zarr.open_array(store)[:].tolist() == [0, 1, 2]
    earlier = len(written)
    data[:, 1::16] *= 1 + changed
    result = reconstruct_to_zarr(data, store, missing, overwrite=True, **OPTIONS)
    np.testing.assert_array_equal(result.data, wl1.inpaint(data, missing, **OPTIONS))
    assert len(written) == 16 + earlier * changed


def test_a_draft_whose_input_changed_in_one_sample_starts_afresh(store, monkeypatch):
    data = np.ones((640, 640), np.float32)
    zarr.create_array(store, data=np.arange(3))
    with monkeypatch.context() as patch, pytest.raises(AttributeError):  # noqa: PT012
        patch.delattr(_store_state.Store, "complete")
        reconstruct_to_zarr(data, store, overwrite=True, **OPTIONS)
    data[3, 3] = 2
    np.testing.assert_array_equal(reconstruct_to_zarr(data, store, overwrite=True, **OPTIONS).data, data)


def test_a_group_that_holds_the_input_is_kept(job, store, tmp_path):
    source = zarr.create_group(store).create_array("0", data=job[0][:40, :40])
    with pytest.warns(UserWarning, match=r"kept as result\.old-"):
        reconstruct_to_zarr(source, store, overwrite=True, **OPTIONS)
    (kept,) = tmp_path.glob("result.old-*.zarr")
    for path in (store, kept / "0"):
        np.testing.assert_array_equal(zarr.open_array(path)[:], job[0][:40, :40])


def test_a_region_is_streamed_with_its_uncertainty_and_findings(job, store):
    data, missing, region = job[0][:48, :48], job[1][:48, :48], np.indices((48, 48))[1] < 24
    options = {"region": region, "uncertainty": True, "effort": "fast"}
    result = reconstruct_to_zarr(data, store, missing, **options)
    expected = wl1.reconstruct(data, missing, region=region, effort="fast")
    np.testing.assert_array_equal(zarr.open_array(store), expected.data)
    np.testing.assert_array_equal(zarr.open_array(store / "uncertainty"), expected.uncertainty)
    np.testing.assert_array_equal(result.uncertainty, expected.uncertainty)
    assert wl1.io.read(store).metadata.get("findings", []) == list(expected.findings)
    with pytest.raises(FileExistsError, match="another mask or region"):
        reconstruct_to_zarr(data, store, missing, **options | {"region": ~region})
    with pytest.raises(FileExistsError, match="with the uncertainty"):
        reconstruct_to_zarr(data, store, missing, **options | {"uncertainty": False})
    reconstruct_to_zarr(data, store, missing, overwrite=True, **options)
    assert list(store.parent.iterdir()) == [store]


def test_no_uncertainty_is_made_up_for_a_method_that_has_none(job, store):
    with pytest.warns(UserWarning, match="no uncertainty"):
        result = reconstruct_to_zarr(job[0][:48, :48], store, job[1][:48, :48], uncertainty=True, **OPTIONS)
    assert result.uncertainty is None
    assert not (store / "uncertainty").exists()


def test_a_run_that_fails_at_once_does_not_block_the_corrected_one(job, store):
    with pytest.raises(ValueError, match="periodic"):
        reconstruct_to_zarr(job[0][:63, :63], store, job[1][:63, :63], periodic=True, **OPTIONS)
    assert not store.exists()


def test_an_empty_plane_warns_and_counts_as_finished(store, written):
    planes = np.ones((3, 16, 16))
    planes[1] = np.nan
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 plane"):
            result = reconstruct_to_zarr(planes, store, axes=(1, 2), **OPTIONS)
    np.testing.assert_array_equal(result.data.compute(), planes)
    assert len(written) == 3


def test_a_cluster_gives_the_threaded_result_even_if_a_worker_is_killed(job, store, tmp_path):
    data, missing = job
    missing[50:80, 50:80] = True  # so wide that tiles ask for the overview
    data, missing = np.stack([data, data.T]), np.stack([missing, np.random.default_rng(1).random(data.shape) < 0.5])
    options = {"axes": (1, 2), **OPTIONS}
    expected = wl1.inpaint(da.from_array(data, 100), missing, **options).compute(scheduler="threads")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        with Client(cluster) as client:
            persisted = da.from_array(data, 100).persist()
            np.testing.assert_array_equal(wl1.inpaint(persisted, missing, **options).compute(), expected)
            steps = iterate_to_zarr(data, store, missing, **options)
            next(step for step in steps if step.fraction > 0.55)
            os.kill(next(iter(client.run(os.getpid).values())), getattr(signal, "SIGKILL", signal.SIGTERM))
            np.testing.assert_array_equal(list(steps)[-1].result.data.compute(scheduler="threads"), expected)
        solved = cluster.scheduler.n_tasks
        result = reconstruct_to_zarr(data, tmp_path / "b.zarr", missing, scheduler=cluster.scheduler_address, **options)
        np.testing.assert_array_equal(result.data.compute(), expected)
        assert cluster.scheduler.n_tasks > solved + 16
