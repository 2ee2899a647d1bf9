"""The architecture page's recipes: a new frame or weighting is one class, and one line in its table."""

import numpy as np
import pytest
from scipy import fft
from scipy.optimize import linprog

import napari_wl1 as wl1
from napari_wl1.core._paper.frames import FRAMES, Frame
from napari_wl1.core._paper.weights import WEIGHTINGS, Weighting
from napari_wl1.core._settings.methods import presets

MISSING = wl1.random_mask((64,), keep=0.4, rng=0)
SIGNAL = np.random.default_rng(0).standard_normal(64).cumsum()
PLAIN = {"periodic": True, "center": False, "levels": 3}


class Cosines(Frame):
    label = "cosines"

    def analyse(self, values):
        return fft.dctn(values, axes=range(1, values.ndim), norm="ortho").reshape(len(values), -1)

    def synthesise(self, coefficients):
        packed = coefficients.reshape(-1, *self.domain.shape)
        return fft.idctn(packed, axes=range(1, packed.ndim), norm="ortho")


class Ramp(Weighting):
    label = "Ramp-weighted {frame}"
    options = ("alpha",)

    def first(self, dtype):
        distance = 1 + np.indices(self.frame.domain.shape).sum(axis=0)
        return self.frame.atom_weights((distance**self.settings.alpha).astype(dtype))


def assert_optimal(result, analysis, weights):
    sampling = analysis.T[~MISSING]
    optimum = linprog(np.tile(weights, 2), A_eq=np.hstack([sampling, -sampling]), b_eq=SIGNAL[~MISSING]).fun
    assert result.converged
    assert weights @ np.abs(analysis @ result.data) == pytest.approx(optimum, rel=1.1e-3)


def test_a_new_frame(monkeypatch, tmp_path):
    monkeypatch.setitem(FRAMES, "cosine", Cosines)

    result = wl1.reconstruct(SIGNAL, MISSING, frame="cosine", **PLAIN)
    assert_optimal(result, fft.dct(np.eye(64), axis=0, norm="ortho"), result.weights)
    assert presets()["Weighted cosines"] == ("cosine", "scale")
    result.settings.save(tmp_path / "settings.json")
    assert wl1.Settings.load(tmp_path / "settings.json").frame == "cosine"
    with pytest.raises(ValueError, match="wavelet has no effect"):
        wl1.Settings(frame="cosine", wavelet="haar")


@pytest.mark.parametrize("options", [{}, {"sigma": 0.05}, {"lam": 1e-5}, {"weights": "reweighted"}, {"tol": 1e-6}])
def test_the_plain_iteration_serves_every_fidelity_and_weighting(options, monkeypatch):
    monkeypatch.setitem(FRAMES, "cosine", Cosines)
    rows, columns = (np.indices((16, 16)) + 0.5) * np.pi / 16
    truth = np.stack([np.cos(rows) * np.cos(2 * columns), np.cos(3 * rows)])
    missing = wl1.random_mask((16, 16), keep=0.5, rng=0)
    result = wl1.reconstruct(truth, missing, frame="cosine", channel_axis=0, **PLAIN, **options)
    assert result.converged
    assert wl1.rmse(truth, result.data) < options.get("sigma", 0) * 1.3 + 0.005


def test_a_new_weighting(monkeypatch, wavelet_matrix):
    monkeypatch.setitem(WEIGHTINGS, "ramp", Ramp)

    result = wl1.reconstruct(SIGNAL, MISSING, frame="wavelet", weights="ramp", alpha=0.5, **PLAIN)
    assert_optimal(result, wavelet_matrix((64,), "db3", 3), np.arange(1, 65) ** 0.5)
    assert presets()["Ramp-weighted wavelets"] == ("wavelet", "ramp")
