import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import zarr
from scipy.io import savemat

import napari_wl1 as wl1
from napari_wl1._batch.inputs import fitted
from napari_wl1.cli import main
from napari_wl1.core._settings.settings import DEFAULTS
from napari_wl1.io import Dataset, _dataset, _store_state, read, write

TRUTH = (120 + 100 * np.outer(np.sin(np.arange(32) / 7), np.cos(np.arange(40) / 9))).astype("uint8")
MISSING = np.random.default_rng(0).random(TRUTH.shape) < 0.5
HOLED = np.where(MISSING, np.nan, TRUTH).astype("float32")


@pytest.fixture(autouse=True)
def in_a_folder_with_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("holed.tif", HOLED)
    write("damaged.png", TRUTH * ~MISSING)
    write("mask.png", MISSING * np.uint8(255))


def run(line):
    """The exit code, with the quickest frame."""
    try:
        return main([*line.split(), "--frame", "wavelet"])
    except SystemExit as stop:
        return stop.code


def filled(data=HOLED, missing=None, **options):
    return wl1.inpaint(data, missing, frame="wavelet", **options)


def test_inpaint_gives_what_the_library_gives_and_records_how():
    assert run("inpaint damaged.png --mask mask.png --wavelet db2 --no-center --axes -2,-1 -o new/out.tif") == 0
    dataset = read("new/out.tif")
    np.testing.assert_array_equal(dataset.data, filled(wavelet="db2", center=False))
    assert dataset.metadata["settings"] == wl1.Settings(frame="wavelet", wavelet="db2", center=False, axes=(-2, -1))


@pytest.mark.parametrize(
    "flags", ["--missing-value 0", "--mask seen.npy --invert-mask", "--mask red.png", "--mask masks", "--mask gis.hdr"]
)
def test_ways_to_say_what_is_missing(flags):
    Path("masks").mkdir()
    write("masks/damaged.npy", MISSING)
    write("seen.npy", ~MISSING)
    write("gis.hdr", MISSING.astype("uint8"), metadata={"nodata": 0})
    write("red.png", (MISSING[..., None] * [255, 0, 0, 0] + [0, 0, 0, 255]).astype("uint8"))
    assert run(f"inpaint damaged.png {flags} -o out.png") == 0
    np.testing.assert_array_equal(read("out.png").data, np.rint(filled()).astype("uint8"), strict=True)


def test_denoise_estimates_the_noise(capsys):
    noisy = TRUTH + np.random.default_rng(0).normal(0, 10, TRUTH.shape)
    write("noisy.npy", noisy)
    assert run("denoise noisy.npy -o out.npy") == 0
    assert wl1.rmse(TRUTH, np.load("out.npy")) < 7
    assert "sigma" in capsys.readouterr().out


def test_a_cube_keeps_its_bands_and_its_map_and_loses_its_gaps():
    cube = np.stack([HOLED, HOLED / 2])
    metadata = {"wavelengths": [500, 600], "map_info": "Arbitrary, 1, 1, 5, 6, 2, 2", "nodata": -9999}
    write("cube.hdr", cube, channel_axis=0, metadata=metadata)
    assert run("inpaint cube.hdr cube.img -o out") == 0
    dataset = read("out/cube.hdr")
    np.testing.assert_array_equal(dataset.data, filled(cube, channel_axis=0))
    assert (dataset.metadata["wavelengths"].tolist(), dataset.metadata["map_info"]) == (
        [500, 600],
        metadata["map_info"],
    )


def test_the_same_dtype_is_the_files_own():
    write("counts.hdr", HOLED, dtype="int16", metadata={"nodata": -9999})
    assert run("inpaint counts.hdr --dtype same -o out.npy") == 0
    np.testing.assert_array_equal(np.load("out.npy"), np.rint(filled()).astype("int16"), strict=True)


def test_alpha_passes_through():
    alpha = np.random.default_rng(1).integers(0, 255, TRUTH.shape, dtype="uint8")
    write("rgba.png", np.dstack([TRUTH * ~MISSING] * 3 + [alpha]))
    assert run("inpaint rgba.png --mask mask.png -o out.png") == 0
    np.testing.assert_array_equal(read("out.png").data[..., 3], alpha)
    assert wl1.rmse(TRUTH, read("out.png").data[..., 0]) < 5


def test_a_signal_with_skipped_steps():
    Path("signal.csv").write_text("t;v\n" + "".join(f"{t};{t},5\n" for t in range(40) if t != 20))
    assert run("inpaint signal.csv -o out.csv") == 0
    np.testing.assert_allclose(pd.read_csv("out.csv", sep=";", decimal=",").iloc[20], [20, 20.5], atol=0.5)


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_a_table_at_irregular_times_takes_a_mask_of_its_rows_and_is_answered_at_them(capsys, suffix):
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 80)).round(3)
    spoilt = np.arange(80) % 9 == 4
    pd.DataFrame({"t": times, "who": "me", "v": np.where(spoilt, 9, np.sin(times))}).to_csv("in.csv", index=False)
    write("spoilt.npy", spoilt)
    assert run(f"inpaint in.csv --mask spoilt.npy -o out.{suffix}") == 0
    shown = capsys.readouterr()
    assert "not restored: 'who'." in shown.out
    assert ("lacks 'who'" in shown.err) == (suffix == "npz")
    table = (
        pd.read_csv("out.csv")
        if suffix == "csv"
        else {"t": read("out.npz").metadata["times"], "v": read("out.npz").data}
    )
    np.testing.assert_allclose(table["t"], times)
    np.testing.assert_allclose(table["v"], np.sin(times), atol=0.3)


@pytest.mark.parametrize("output", ["out.npy", "out.zarr"])
def test_only_the_region_changes(output):
    left = np.indices(TRUTH.shape)[1] < 20
    write("left.png", left * np.uint8(255))
    assert run(f"inpaint holed.tif --region left.png -o {output}") == 0
    np.testing.assert_array_equal(read(output).data, np.where(left, filled(), HOLED))


@pytest.mark.parametrize(("output", "large"), [("out.tif", False), ("out.zarr", True), ("out.hdr", True)])
def test_gaps_can_be_kept_while_the_rest_is_denoised_and_the_mask_is_filled(monkeypatch, output, large):
    monkeypatch.setattr(_dataset, "LARGE", 100 if large else 2**28)
    noisy = TRUTH + np.random.default_rng(0).normal(0, 10, TRUTH.shape)
    noisy[:4], noisy[-4:], noisy[15, 15] = np.nan, -1, 999
    write("noisy.npy", noisy)
    write("hot.npy", noisy == 999)
    assert run(f"denoise noisy.npy --keep-gaps --missing-value -1 --mask hot.npy -o {output}") == 0
    result = np.asarray(read(output).data)
    np.testing.assert_array_equal(result[np.r_[:4, -4:0]], noisy[np.r_[:4, -4:0]])
    assert wl1.rmse(TRUTH[4:-4], result[4:-4]) < 7


def test_a_store_can_hold_the_uncertainty():
    assert main(["inpaint", "holed.tif", "--effort", "fast", "--uncertainty", "-o", "out.zarr"]) == 0
    uncertainty = zarr.open("out.zarr/uncertainty")[:]
    assert 0.2 < uncertainty[MISSING].mean() / wl1.rmse(TRUTH[MISSING], zarr.open("out.zarr")[:][MISSING]) < 5


def test_a_hyperstack_needs_no_flags_and_stays_ome():
    stack = np.broadcast_to(HOLED[:16, :16], (2, 4, 2, 16, 16))
    tifffile.imwrite("cells.ome.tif", stack, photometric="minisblack", metadata={"axes": "TZCYX"})
    assert run("inpaint cells.ome.tif -o out") == 0
    with tifffile.TiffFile("out/cells.ome.tif") as file:
        assert (file.is_ome, file.series[0].axes) == (True, "TZCYX")
        np.testing.assert_array_equal(file.asarray(), filled(stack, channel_axis=2, axes=(1, 3, 4)))


def test_a_guess_is_printed_and_does_not_spoil_a_rerun(capsys):
    write("two.npy", np.stack([HOLED, HOLED / 1000]))
    for expected in ("Name --channel-axis", "skipped"):
        assert run("inpaint two.npy -o out --format npz") == 0
        assert expected in capsys.readouterr().out


def test_messages_name_flags_and_leave_file_names_alone(capsys):
    write("sigma=2.npy", np.ones((2, 2, 2, 2)))
    assert run("inpaint sigma=2.npy -o out.npy") == 1
    assert re.search("error: sigma=2.npy: .* such as --axes -2,-1, .* --channel-axis", capsys.readouterr().err)


@pytest.mark.parametrize("limit", [100, 2**28])
def test_a_filled_hole_becomes_opaque(monkeypatch, limit):
    monkeypatch.setattr(_dataset, "LARGE", limit)
    write("rgba.png", np.dstack([TRUTH] * 3 + [~MISSING * np.uint8(255)]))
    assert run("inpaint rgba.png --mask mask.png -o out.png") == 0
    assert (read("out.png").data[..., 3] == 255).all()


def test_a_variable_can_be_chosen(capsys):
    savemat("two.mat", {"a": TRUTH, "b": HOLED})
    assert run("inpaint two.mat -o out.npy") == 1
    assert "--variable" in capsys.readouterr().err
    assert run("inpaint two.mat --variable b -o out.npy") == 0
    np.testing.assert_allclose(np.load("out.npy"), filled())


def test_flags_override_a_settings_file():
    wl1.Settings(frame="wavelet", wavelet="haar", alpha=0.5, sigma=2).save("settings.json")
    assert run("denoise holed.tif -o out.tif --settings settings.json --alpha 2") == 0
    assert read("out.tif").metadata["settings"] == wl1.Settings(frame="wavelet", wavelet="haar", alpha=2, sigma=2)


@pytest.mark.parametrize(
    ("stored", "shape", "bands", "expected"),
    [
        ((0, (1, 2)), (9, 9, 5), 2, (2, (0, 1))),  # a cube's layer has its bands first, and MATLAB has them last
        ((None, (0, 1)), (9, 9, 3), 2, (2, (0, 1))),
        ((None, (0, 1)), (5, 9, 9), 0, (0, (1, 2))),
        ((2, (0, 1)), (9, 9), None, (None, None)),
        ((None, (0, 1)), (9,), None, (None, None)),  # a signal's layer is 1×N
        ((None, (1, 2)), (5, 9, 9), 0, (None, (1, 2))),
        ((None, (0, 1, 2)), (5, 9, 9), 0, (None, (0, 1, 2))),
        ((0, (1, 2)), (5, 9, 9), None, (0, (1, 2))),
    ],
)
def test_stored_axes_follow_the_file(stored, shape, bands, expected):
    settings = fitted(wl1.Settings(channel_axis=stored[0], axes=stored[1]), {}, Dataset(np.zeros(shape), bands), "NPY")
    assert (settings.channel_axis, settings.axes) == expected


def test_every_option_is_a_flag_with_help(capsys):
    assert run("denoise --help") == 0
    text = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in text for name in DEFAULTS)
    assert "The exponent of the scale weights." in " ".join(text.split())


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("inpaint holed.tif", 2, "required"),
        ("inpaint holed.tif -o out.tif --sigma -1", 2, "sigma must be"),
        ("inpaint holed.tif -o out.tif --levels many", 2, "whole number"),
        ("inpaint holed.tif -o out.tif --effort fast", 2, "no effect"),
        ("inpaint holed.tif -o out.tif --settings mask.png", 2, "settings file"),
        ("inpaint holed.tif -o out.gif", 2, "must end in"),
        ("inpaint holed.tif mask.png -o out.tif", 2, "must name a folder"),
        ("inpaint absent.tif -o out.tif", 1, "no such file"),
        ("inpaint holed.tif -o out.tif --channel-axis 5", 1, "axis 5"),
        ("inpaint holed.tif -o out.png --dtype float32", 1, "PNG"),
        ("inpaint holed.tif -o mask.png", 1, "use --overwrite."),
        ("inpaint holed.tif -o out.tif --uncertainty", 1, "--uncertainty needs a .zarr"),
        ("inpaint holed.tif --region mask.png -o mask.png --overwrite", 1, "replace an input"),
        ("inpaint holed.tif -o holed.tif --overwrite", 1, "replace an input"),
    ],
)
def test_errors_are_one_line_and_change_nothing(capsys, line, code, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(line) == code
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("suffix", ["tif", "npy", "zarr"])
def test_a_batch_goes_on_after_a_bad_file_and_a_rerun_skips_the_finished(capsys, suffix):
    Path("in").mkdir()
    Path("in/a.npy").write_text("rubbish")
    write("in/b.npy", HOLED)
    line = f"inpaint in -o out --format {suffix}"
    assert run(line) == 1
    assert "a.npy" in capsys.readouterr().err
    written = Path(f"out/b.{suffix}").stat().st_mtime_ns
    write("in/a.npy", HOLED, overwrite=True)
    assert run(line + " --progress") == 0
    shown = capsys.readouterr()
    assert (shown.out.count("skipped"), "100%" in shown.err) == (1, True)
    assert Path(f"out/b.{suffix}").stat().st_mtime_ns == written
    np.testing.assert_array_equal(read(f"out/a.{suffix}").data, read(f"out/b.{suffix}").data)


def test_an_output_from_other_settings_is_neither_skipped_nor_replaced(capsys):
    assert run("inpaint holed.tif -o out") == 0
    assert run("inpaint holed.tif -o out --wavelet haar") == 1
    assert "not from these settings" in capsys.readouterr().err
    assert run("inpaint holed.tif -o out --wavelet haar --overwrite") == 0
    assert read("out/holed.tif").metadata["settings"].wavelet == "haar"


@pytest.mark.parametrize("suffix", ["tif", "csv", "zarr"])
def test_a_rerun_refuses_another_mask_missing_value_or_input(capsys, suffix):
    write("other.png", ~MISSING * np.uint8(255))
    line = f"inpaint damaged.png -o out --format {suffix} --mask "
    assert run(line + "mask.png") == 0
    write("copy.png", MISSING * np.uint8(255))
    assert run(line + "copy.png") == 0
    assert "skipped" in capsys.readouterr().out
    for flags, cause in [
        ("other.png", "this mask."),
        ("mask.png --missing-value 0", "this choice of --missing-value."),
    ]:
        assert run(line + flags) == 1
        assert f"not from {cause}" in capsys.readouterr().err
    write("damaged.png", TRUTH // 2, overwrite=True)
    assert run(line + "mask.png") == 1
    assert "not from this input." in capsys.readouterr().err


def test_files_of_unknown_kinds_are_listed(capsys):
    Path("in").mkdir()
    write("in/a.hdr", HOLED)
    for name in ("b.czi", "notes.docx", ".hidden"):
        Path("in", name).write_text("?")
    assert run("inpaint in -o out") == 0
    assert capsys.readouterr().err.endswith(f"left out: {Path('in/b.czi')}, {Path('in/notes.docx')}\n")


def test_side_files_and_the_mask_in_a_folder_are_not_inputs():
    Path("in").mkdir()
    write("in/scene.hdr", TRUTH)
    write("in/mask.npy", MISSING)
    Path("in/scene.sta").write_text("statistics")
    assert run("inpaint in --mask in/mask.npy -o out") == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["scene.hdr", "scene.img"]


def test_two_inputs_never_share_an_output(capsys):
    write("holed.npy", HOLED)
    assert run("inpaint holed.* -o out --format npy") == 1
    assert "also that of" in capsys.readouterr().err


@pytest.mark.parametrize("output", ["out.zarr", "out.hdr"])
def test_a_large_job_streams_and_can_be_taken_up_again(monkeypatch, output):
    monkeypatch.setattr(_dataset, "LARGE", 100)
    write("big.zarr", HOLED, metadata={"pixel_size": (2.0, 2.0)})

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_store_state.Store, "complete", interrupt)
        assert run(f"inpaint big.zarr -o {output}") == 130
    with pytest.raises((ValueError, FileNotFoundError), match=r"unfinished|no such file"):
        read(output)
    assert run(f"inpaint big.zarr -o {output} --wavelet haar") == 1
    monkeypatch.delattr(_store_state.Store, "write")  # no block is solved twice
    assert run(f"inpaint big.zarr -o {output}") == 0
    dataset = read(output)
    assert wl1.rmse(TRUTH, np.asarray(dataset.data)) < 5
    assert (dataset.metadata["pixel_size"], dataset.metadata["settings"].frame) == ((2, 2), "wavelet")
    assert not list(Path().glob(".*"))


def test_a_scheduler_does_the_work():
    from distributed import LocalCluster

    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert run(f"inpaint holed.tif -o out.zarr --scheduler {cluster.scheduler_address}") == 0
        assert cluster.scheduler.n_tasks > 0
    assert wl1.rmse(TRUTH, zarr.open("out.zarr")[:]) < 5


def test_neither_qt_nor_napari_is_needed():
    block = "import sys; sys.modules.update(dict.fromkeys(['napari', 'qtpy', 'PyQt6', 'PySide6']))"
    program = f"{block}; import napari_wl1.cli.__main__"
    arguments = ["inpaint", "holed.tif", "--frame", "wavelet", "-o", "out.npy"]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
    np.testing.assert_array_equal(np.load("out.npy"), filled())
