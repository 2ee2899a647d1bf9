import importlib
import re
from pathlib import Path

import imageio.v3 as iio
import pytest

pytest.importorskip("matplotlib")


@pytest.fixture
def command(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return importlib.import_module("benchmarks.paper.__main__")


def medians(printed):
    return {name: float(value) for name, value in re.findall(r"^\| (.+?) \|.*?\| ([\d.e-]+) \|", printed, re.MULTILINE)}


def test_experiments_print_a_table_and_draw_a_figure(command, tmp_path, capsys):
    names = ["piecewise", "reweighting", "cube", "cartoon"]
    command.main([*names, "--quick", "-o", str(tmp_path)])
    sections = capsys.readouterr().out.split("## ")[1:]
    for name, section in zip(names, sections, strict=True):
        (figure,) = tmp_path.glob(f"paper-{name}.*")
        assert iio.imread(figure)[..., :3].std() > 5
        assert len(medians(section)) >= 2


def test_the_weights_matter_as_the_paper_says(command, tmp_path, capsys):
    command.main(["runge", "framelets", "-o", str(tmp_path)])
    found = medians(capsys.readouterr().out)
    assert found["RMSE, weighted"] <= min(0.0072, found["RMSE, uniform"] / 10)
    assert found["RMSE, weighted framelets"] < min(found["RMSE, uniform framelets"], found["RMSE, weighted Haar"])


def test_an_unknown_name_lists_the_experiments(command, capsys):
    with pytest.raises(SystemExit):
        command.main(["lighthouse"])
    assert "closed-tree" in capsys.readouterr().err
