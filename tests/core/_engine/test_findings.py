"""Findings and maps are gathered from every plane."""

import json
from dataclasses import asdict
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_wl1 as wl1
from napari_wl1.core._contract.problem import Solution
from napari_wl1.core._contract.steps import Step
from napari_wl1.core._engine import plane
from napari_wl1.core._engine.findings import keyed
from napari_wl1.core._engine.report import Report, merge

STACK = np.random.default_rng(0).random((3, 40, 40))
STACK[1:, 5, 5:9] = 2


@pytest.fixture
def despeckler(monkeypatch):
    def solve(problem, settings, choices=None):
        yield Step(0.5, "Looking")
        hot = problem.values > 1
        findings = {"law": f"The mean is {problem.values.mean():.4f}.", "shape": "It is square."}
        if not hot.any():
            return Solution(problem.values.copy(), sigma=0.5, findings=findings)
        maps = {"outliers": hot, "sigma_map": problem.values.copy()}
        return Solution(problem.values * ~hot, sigma=0.5, findings=findings | {"hot": "Some pixels are hot."}, **maps)

    monkeypatch.setattr(plane, "method_for", lambda frame: SimpleNamespace(solve=solve))


def test_findings_say_for_how_many_planes_they_hold(despeckler):
    result = wl1.reconstruct(STACK, sigma="auto", axes=(1, 2))
    assert result.findings == (
        f"The mean is {STACK[0].mean():.4f} (in all 3 planes; the figures are those of the first).",
        "It is square.",
        "Some pixels are hot (in 2 of 3 planes).",
        "Replaced 8 outliers.",
    )
    assert_array_equal(result.outliers, STACK > 1)
    assert_array_equal(result._sigma_map, [np.full((40, 40), 0.5), *STACK[1:]])
    assert wl1.reconstruct(STACK[0], sigma="auto").outliers is None


def test_a_lazy_result_has_all_the_outliers_and_says_that_its_findings_are_a_sample(despeckler):
    result = wl1.reconstruct(da.from_array(STACK), sigma="auto", axes=(1, 2))
    assert_array_equal(result.outliers.compute(), STACK > 1)
    assert "from a sample" in result.findings[0]


def test_outliers_outside_the_region_stay_and_are_not_counted(despeckler):
    result = wl1.reconstruct(STACK[1], sigma="auto", region=np.indices((40, 40))[1] < 6)
    assert result.findings[-1] == "Replaced 1 outlier."
    assert np.count_nonzero(result.data > 1) == 3


def test_reports_survive_json():
    report = Report(solved=1, sigma=[0.5], findings=keyed({"law": "Shot noise, 40 units a photon."}))
    stored = Report(**json.loads(json.dumps(asdict(report))))
    for reports in ([stored], [stored, report]):
        assert merge(reports).result(None, wl1.Settings()).findings == ("Shot noise, 40 units a photon.",)
