import dataclasses
import json

import numpy as np
import pytest

import napari_wl1 as wl1

SIGNAL = [0.0, 1.0, np.nan, 3.0]
VERSION_1 = """{"format": "napari-wl1 settings", "version": 1, "settings": {"frame": "wavelet", "sigma": [0.1, 2e-10],
"noise": "auto", "channel_axis": 0, "axes": [1, 2], "wavelet": "sym4", "levels": null, "weights": "wavelet-reweighted",
"alpha": 1.5, "reweightings": 2, "lam": null, "center": false, "periodic": true, "tol": 0.001, "max_iter": 50, "rng": 3,
"progress": false}}"""


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"wavelet": "db3"}, ValueError, 'no effect with frame="auto"'),
        ({"frame": "wavelet", "effort": "best"}, ValueError, "effort has no effect"),
        ({"frame": "wavelet", "weights": "uniform", "alpha": 2}, ValueError, 'no effect with weights="uniform"'),
        ({"frame": "wavelet", "wavelet": "bior2.2"}, ValueError, "not its adjoint"),
        ({"frame": "wavelet", "wavelet": "dmey"}, ValueError, "not its adjoint"),
        ({"frame": "wavelet", "lam": 0.1, "sigma": 0.1}, ValueError, "only one"),
        ({"frame": "wavelet", "weights": [-1.0, 1.0]}, ValueError, "not negative"),
        ({"noise": "poisson-gaussian", "sigma": 0.1}, ValueError, 'sigma="auto"'),
        ({"effort": "max"}, ValueError, "must be one of"),
        ({"sigma": np.nan}, ValueError, "finite"),
        ({"max_iter": 2.5}, TypeError, "whole number"),
        ({"sigm": 1}, TypeError, "Did you mean 'sigma'"),
    ],
)
def test_bad_options_name_their_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        wl1.iterate(SIGNAL, **options)


def test_settings_can_be_spelled_out_or_overridden():
    settings = wl1.Settings(effort="fast", rng=np.random.default_rng(0))
    assert wl1.reconstruct(SIGNAL, **dataclasses.asdict(settings)).settings == settings
    assert wl1.reconstruct(SIGNAL, settings=settings, rng=4).settings == wl1.Settings(effort="fast", rng=4)


@pytest.mark.parametrize("options", [{}, {"sigma": "auto", "axes": (1, 2)}, {"frame": "wavelet", "weights": np.eye(2)}])
def test_a_saved_file_loads_as_it_was(options, tmp_path):
    wl1.Settings(**options).save(tmp_path / "settings.json")
    assert wl1.Settings.load(tmp_path / "settings.json") == wl1.Settings(**options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_files_load(encoding, tmp_path):
    (tmp_path / "settings.json").write_text(VERSION_1, encoding)
    loaded = wl1.Settings.load(tmp_path / "settings.json")
    for name, value in json.loads(VERSION_1)["settings"].items():
        assert getattr(loaded, name) == (tuple(value) if isinstance(value, list) else value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid JSON"),
        pytest.param("[" * 200_000, "not valid JSON", id="deeply nested"),
        ("[]", "no napari-wl1 settings"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "upgrade"),
    ],
)
def test_other_files_are_refused(text, cause, tmp_path):
    (tmp_path / "settings.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        wl1.Settings.load(tmp_path / "settings.json")
