import numpy as np
import pytest
from skimage import data

import napari_wl1 as wl1
from napari_wl1.cli import main


def plan(flags):
    """The command's exit code."""
    try:
        return main(["plan", "whole.png", *flags.split()])
    except SystemExit as stop:
        return stop.code


@pytest.fixture
def picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = data.astronaut()[60:188:4, 160:320:4]
    wl1.io.write("whole.png", values, channel_axis=-1)
    return values


def test_the_next_positions_are_listed_in_scan_order_and_drawn(picture):
    missing = wl1.random_mask(picture.shape[:2], 0.2)
    np.save("gaps.npy", missing)
    assert plan("--mask gaps.npy --count 25 -o next.csv -o next.png") == 0
    expected = wl1.next_samples(picture, missing, count=25, channel_axis=-1)
    table = np.genfromtxt("next.csv", int, delimiter=",", names=True)
    assert table.dtype.names == ("y", "x")
    assert table.tolist() == [(y, x) for y in range(32) for x in range(40) if expected[y, x]]
    assert np.array_equal(wl1.io.read("next.png").data, 255 * expected)


def test_a_rehearsal_gives_the_quality_that_its_mask_really_has(picture, capsys):
    assert plan("--rehearse 25 --pattern lines -o doses.csv -o guided.tif") == 0
    last, measured = np.genfromtxt("doses.csv", delimiter=",", names=True)[-1], wl1.io.read("guided.tif").data > 0
    assert last["dose_percent"] == 100 * measured.mean() == 25
    filled = wl1.inpaint(picture, ~measured, channel_axis=-1, effort="fast")
    assert last["guided_psnr_db"] == pytest.approx(wl1.psnr(picture, filled), abs=0.01)
    assert f"A random scan of 25% gives {last['random_psnr_db']:.1f} dB." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--count 5 -o whole.png --overwrite", 2, "is an input"),
        ("--count 5", 2, "with -o"),
        ("--count 5 -o next.doc", 2, "next.doc"),
        ("--count 5 -o next.csv", 1, "Nothing is left to measure"),
        ("--rehearse 100", 1, "not all"),
    ],
)
def test_what_cannot_be_done_is_said_and_nothing_is_written(picture, tmp_path, capsys, flags, code, message):
    assert plan(flags) == code
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["whole.png"]
    assert np.array_equal(wl1.io.read("whole.png").data, picture)
