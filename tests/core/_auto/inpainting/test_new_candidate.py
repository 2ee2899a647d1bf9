"""The recipe for a new blend candidate: one class, and one line in the efforts."""

import numpy as np

import napari_wl1 as wl1
from napari_wl1.core._auto.inpainting.candidates import Candidate
from napari_wl1.core._auto.inpainting.efforts import EFFORTS


class Mirror(Candidate):
    """A missing sample is like its mirror image."""

    def adapted(self, field, phase):
        return self if len(field.shape) == 2 else None

    def run(self, field, phase):
        yield 0.0
        return [phase.surface[..., ::-1]]


def test_a_new_candidate_takes_part_in_the_blend(monkeypatch):
    half = np.random.default_rng(0).random((64, 32))
    truth = np.hstack([half, half[:, ::-1]])
    missing = wl1.random_mask(truth.shape, 0.95, rng=1)
    without = wl1.reconstruct(truth, missing, effort="fast")

    monkeypatch.setitem(EFFORTS, "fast", (*EFFORTS["fast"], Mirror({"mirror": 0.1})))

    result = wl1.reconstruct(truth, missing, effort="fast")
    assert result.blend["mirror"] > 0.8
    assert wl1.rmse(truth, result.data) < 0.4 * wl1.rmse(truth, without.data)
    assert "mirror" not in wl1.reconstruct(truth[0], np.arange(64) == 9, effort="fast").blend
