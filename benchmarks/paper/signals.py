"""The paper's experiments on signals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from skimage.restoration import denoise_wavelet

import napari_wl1 as wl1
from napari_wl1 import _samples, trees
from napari_wl1.core._paper.wavelets import analyse
from napari_wl1.core._scores.compare import PANEL

from .report import BOTH, NOISY_PSNR, Report, Run

SEEDS = 21
SAMPLES = 80
LARGE = 0.01  # the paper's threshold on the coefficients c = a/√N
TREE, TREE_NODES, TREE_SAMPLES = trees.Tree(512), 90, 179
PLAIN = {"periodic": True, "center": False}  # the paper's own problem, whose coefficients compare with the truth's


def piecewise(run: Run) -> Report:
    paper = {"large coefficients, true": "95 or 66", "large coefficients, uniform": "123"}
    report = Report("A piecewise-smooth signal from 80 samples, and its db3 coefficients", paper)
    truth = _samples.heavisine()
    tree = trees.Tree(len(truth))
    axes = report.panels(2, 2, 2.4)
    for seed in run.seeds(SEEDS):
        missing = _mask(len(truth), SAMPLES, seed)
        results = {name: run.solve(truth, missing, levels=tree.levels, **PLAIN, **own) for name, own in BOTH.items()}
        coefficients = {"true": analyse(truth[None], "db3", tree.levels)[0]}
        for name, result in results.items():
            report.add(f"RMSE, {name}", wl1.rmse(truth, result.data))
            coefficients[name] = result.coefficients
        for row, (name, values) in enumerate(coefficients.items()):
            large = abs(values) > LARGE * np.sqrt(len(truth))
            report.add(f"large coefficients, {name}", large.sum())
            report.add(f"their closed share, {name}", tree.closed_share(large))
            if seed == 0:
                axes[2].plot(values / np.sqrt(len(truth)) - row, label=name, linewidth=0.8)
                axes[3].plot(np.flatnonzero(large), [name] * large.sum(), "|", markersize=18)
        if seed == 0:
            _draw(axes[:2], truth, missing, {name: result.data for name, result in results.items()})
    axes[2].set(title="Coefficients, shifted apart", xlabel="index, coarse to fine")
    axes[2].legend(loc="upper right", ncols=3)
    axes[3].set(title=f"Coefficients above {LARGE}", xlabel="index, coarse to fine", ylim=(2.5, -0.5))
    return report


def closed_tree(run: Run) -> Report:
    report = Report("A closed tree of 90 among 512 db3 coefficients, from 179 samples: recovered against true")
    axes = report.panels(2, len(PANEL), 1.8, sharex="row", sharey="row").reshape(2, -1)
    for seed in run.seeds(SEEDS):
        true, results = _tree_trial(run, PANEL, seed)
        for (name, result), (whole, small) in zip(results.items(), axes.T, strict=True):
            report.add(f"relative error, {name}", np.linalg.norm(result.coefficients - true) / np.linalg.norm(true))
            if seed == 0:
                x, y = true / np.sqrt(len(true)), result.coefficients / np.sqrt(len(true))
                whole.loglog(abs(x[x != 0]), np.maximum(abs(y[x != 0]), 1e-3), ".", markersize=3)
                whole.axline((1, 1), (2, 2), color="red", linewidth=0.6)
                whole.set_title(name, fontsize=9)
                small.plot(x, y, ".", markersize=3)
                small.axline((0, 0), slope=1, color="red", linewidth=0.6)
                small.set(xlim=(-1, 1), ylim=(-1, 1))
    axes[0, 0].set_ylabel("magnitudes")
    axes[1, 0].set_ylabel("values in [-1, 1]")
    return report


def reweighting(run: Run) -> Report:
    report = Report("The weights after five reweightings, on the closed tree")
    chosen = {name: PANEL[name] for name in ("α = 1", "reweighted", "wavelet-reweighted")}
    (axes,) = report.panels(1, 1, 3)
    finest, coarse = slice(TREE.shape[0] // 2, None), slice(16)
    for seed in run.seeds(SEEDS):
        for name, result in _tree_trial(run, chosen, seed)[1].items():
            report.add(f"mean weight on the finest level, {name}", result.weights[finest].mean())
            report.add(f"mean weight of the 16 coarsest, {name}", result.weights[coarse].mean())
            if seed == 0:
                axes.semilogy(result.weights, "-" if name == "α = 1" else ".", label=name, markersize=3)
    axes.set(xlabel="index, coarse to fine", ylabel="weight")
    axes.legend()
    return report


def runge(run: Run) -> Report:
    report = Report(
        "Runge's function from 80 of 1024 samples, coif3", {"RMSE, uniform": "0.3100", "RMSE, weighted": "0.0072"}
    )
    return _recover(run, report, _samples.runge(), {name: {"wavelet": "coif3", **own} for name, own in BOTH.items()})


def framelets(run: Run) -> Report:
    frames = {"Haar": {"wavelet": "haar"}, "framelets": {"frame": "haar-framelet"}}
    methods = {f"{name} {frame}": {**own, **base} for frame, base in frames.items() for name, own in BOTH.items()}
    return _recover(
        run, Report("HeaviSine from 80 samples: Haar against Haar framelets"), _samples.heavisine(), methods
    )


def heavisine_denoising(run: Run) -> Report:
    paper = {"PSNR, noisy": "26.02", "PSNR, BayesShrink": "29.25 (wden)", "PSNR, weighted": "27.66"}
    report = Report("Denoising HeaviSine with db3", paper)
    truth = _samples.heavisine()
    sigma = np.ptp(truth) * 10 ** (-NOISY_PSNR / 20)
    for seed in run.seeds(SEEDS):
        noisy = wl1.add_noise(truth, sigma=sigma, rng=seed)
        estimates = {"noisy": noisy}
        for rule in ("BayesShrink", "VisuShrink"):
            estimates[rule] = denoise_wavelet(noisy, sigma, wavelet="db3", method=rule)
        estimates["weighted"] = run.solve(noisy, sigma=sigma).data
        for name, estimate in estimates.items():
            report.add(f"PSNR, {name}", wl1.psnr(truth, estimate))
        if seed == 0:
            _draw(report.panels(2, 2, 2.2), truth, np.ones(len(truth), bool), estimates)
    return report


def _recover(run: Run, report: Report, truth: np.ndarray, methods: Mapping[str, dict[str, Any]]) -> Report:
    for seed in run.seeds(SEEDS):
        missing = _mask(len(truth), SAMPLES, seed)
        estimates = {name: run.solve(truth, missing, **options).data for name, options in methods.items()}
        for name, estimate in estimates.items():
            report.add(f"RMSE, {name}", wl1.rmse(truth, estimate))
        if seed == 0:
            _draw(report.panels(len(methods) // 2, 2, 2.4), truth, missing, estimates)
    return report


def _tree_trial(
    run: Run, methods: Mapping[str, dict[str, Any]], seed: int
) -> tuple[np.ndarray, dict[str, wl1.Reconstruction]]:
    generator = np.random.default_rng(seed)
    signal, true = trees.random_signal(TREE, TREE_NODES, rng=generator)
    missing = _mask(len(signal), TREE_SAMPLES, generator)
    return true, {name: run.solve(signal, missing, levels=TREE.levels, **PLAIN, **own) for name, own in methods.items()}


def _mask(length: int, samples: int, rng: Any) -> np.ndarray:
    return wl1.random_mask(length, keep=samples / length, rng=rng)


def _draw(panels: np.ndarray, truth: np.ndarray, missing: np.ndarray, estimates: Mapping[str, np.ndarray]) -> None:
    for axes, (name, estimate) in zip(panels, estimates.items(), strict=True):
        axes.plot(truth, color="0.7", linewidth=2.5, label="truth")
        axes.plot(estimate, linewidth=0.9, label="estimate")
        if not missing.all():
            axes.plot(np.flatnonzero(~missing), truth[~missing], "k.", markersize=4, label="samples")
        axes.set_title(f"{name}: RMSE {wl1.rmse(truth, estimate):.2g}")
    panels[0].legend(fontsize=8)


EXPERIMENTS = {
    "piecewise": piecewise,
    "closed-tree": closed_tree,
    "reweighting": reweighting,
    "runge": runge,
    "heavisine-denoising": heavisine_denoising,
    "framelets": framelets,
}
