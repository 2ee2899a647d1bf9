"""The paper's panel of weightings, run on the user's data and scored."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from math import prod
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_timer

from .._api import iterate
from .._auto.inpainting.holdout import hide
from .._contract.steps import Step, finish
from .._input.arrays import as_array, result_dtype
from .._input.labels import aligned_by_label
from .._input.layout import Layout
from .._input.roles import with_roles
from .._machine.memory import require_memory
from .._paper.frames import FRAMES
from .._paper.weights import weighting_for
from .._results import Reconstruction
from .._settings.settings import Settings, applies, changed_options, resolve
from .._settings.values import checked
from .metrics import peak_of, psnr, rmse, ssim

PANEL: dict[str, dict[str, Any]] = {
    "uniform": {"weights": "uniform"},
    "α = ½": {"alpha": 0.5},
    "α = 1": {},
    "α = 3/2": {"alpha": 1.5},
    "α = 2": {"alpha": 2.0},
    "reweighted": {"weights": "reweighted"},
    "wavelet-reweighted": {"weights": "wavelet-reweighted"},
}
AUTOMATIC = "Automatic"


class Trial(NamedTuple):
    """One weighting's result and scores."""

    name: str
    psnr: float
    ssim: float  # It is NaN on hidden samples, which form no picture.
    rmse: float
    seconds: float
    result: Reconstruction


@dataclass(frozen=True)
class Comparison:
    """What `compare` found. Iterate over it for the trials, or print it for a table."""

    trials: tuple[Trial, ...]
    hidden: int  # This many held-back values were scored, or none if there was a reference.
    _automatic: Trial | None = None  # The viewer tries the automatic method too.
    _input_psnr: float | None = None  # An input without gaps can itself be scored against a reference.

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    def __str__(self) -> str:
        lines = [f"{name:<20}" + "".join(f"{cell:>11}" for cell in cells) for name, *cells in table(self)]
        return "\n".join([*lines, caption(self)])


def compare(
    data: Any, missing: Any = None, *, reference: Any = None, settings: Settings | None = None, **options: Any
) -> Comparison:
    """Restore an array with each of the paper's seven weightings, and score the results.

    They are uniform weights, scale weights with α = ½, 1, 3/2 and 2, reweighted and wavelet-reweighted.

    Parameters
    ----------
    data, missing : array
        As for `reconstruct`.
    reference : array, optional
        The truth. Without it each weighting is run once more with up to a tenth of the observed samples
        hidden, in the pattern of the real gaps, and scored on those.
    settings : Settings, optional
        Stored options. Their weighting, and whatever belongs to ``frame="auto"``, is set aside.
    **options
        Any field of `Settings` but `weights` and `alpha`. The frame is ``"wavelet"`` unless another is named.

    Returns
    -------
    Comparison
        Seven trials, each with `name`, `psnr`, `ssim`, `rmse`, `seconds` and its `result`.

    Examples
    --------
    >>> truth = np.sin(np.linspace(0, 6, 128))
    >>> trials = compare(truth, np.arange(128) % 4 > 0, reference=truth, reweightings=1)
    >>> uniform, _, weighted, *_ = trials
    >>> weighted.name, weighted.rmse < uniform.rmse
    ('α = 1', True)
    """
    return finish(comparing(data, missing, reference, settings, options))


def comparing(
    data: Any, missing: Any, reference: Any, settings: Settings | None, options: dict[str, Any], automatic: bool = False
) -> Generator[Step, None, Comparison]:
    """`compare`, yielding the share done and the weighting at work. It can score the automatic method as well."""
    missing, reference = aligned_by_label(missing, data, "missing"), aligned_by_label(reference, data, "reference")
    panel = {name: with_roles(data, missing, each)[0] for name, each in panel_settings(settings, options).items()}
    first = panel["uniform"]
    if automatic:
        panel[AUTOMATIC] = _automatic_settings(first)
    contest = _Contest.of(data, missing, reference, first)
    for _ in islice(iterate(contest.data, contest.missing, settings=replace(first, progress=False)), 2):
        yield Step(0.0, "Preparing")  # What the weightings share is set up before any is timed.
    ends = np.cumsum([0, *map(_solves, panel.values())]) / sum(map(_solves, panel.values()))
    trials = {}
    for (name, chosen), (start, stop) in zip(panel.items(), pairwise(ends.tolist()), strict=True):
        trials[name] = yield from contest.trying(name, chosen, start, stop)
    hidden = 0 if contest.hidden is None else int(contest.hidden.sum())
    input_psnr = None if contest.absent.any() or hidden else psnr(contest.truth, contest.data, data_range=contest.peak)
    return Comparison(tuple(trials[name] for name in PANEL), hidden, trials.get(AUTOMATIC), input_psnr)


@dataclass(frozen=True)
class _Contest:
    """The job that every method gets, and what its result is scored against."""

    data: np.ndarray
    missing: np.ndarray | None
    absent: np.ndarray  # These samples are missing, masked or not finite.
    axes: tuple[int, ...]
    truth: np.ndarray  # This is the reference, or else the data.
    hidden: np.ndarray | None  # Without a reference, these samples are held back and scored.
    peak: float

    @classmethod
    def of(cls, data: Any, missing: Any, reference: Any, settings: Settings) -> "_Contest":
        data = as_array(data)
        layout = Layout.of(data.shape, settings)
        _require_memory(data)
        data = np.asanyarray(data)
        absent = np.ma.getmaskarray(data) | ~np.isfinite(np.ma.getdata(data))
        if missing is not None:
            missing = np.asarray(layout.align(missing)) != 0
            absent |= missing
        if not absent.any() and settings.sigma == 0 and settings.lam is None:
            raise ValueError(
                "Nothing is missing and no noise is to be removed, so all results would be equal. "
                'Give a mask, or remove noise (sigma="auto").'
            )
        if reference is None:
            hidden, peak = _hide(absent, layout, settings.rng), peak_of(np.ma.array(data, mask=absent))
            return cls(data, missing, absent, layout.axes, np.ma.getdata(data), hidden, peak)
        reference = np.asanyarray(as_array(reference, "reference"))
        if reference.shape != data.shape:
            raise ValueError(f"The reference has shape {reference.shape}, but must have the data's, {data.shape}.")
        return cls(data, missing, absent, layout.axes, reference, None, peak_of(reference))

    def trying(self, name: str, settings: Settings, start: float, stop: float) -> Generator[Step, None, Trial]:
        """Run and score one method, as the share done goes from `start` to `stop`."""
        share = (stop - start) / (1 if self.hidden is None else 2)
        result, seconds = yield from _timed(self.data, self.missing, settings, name, start, share)
        if self.hidden is None:
            truth, estimate = np.ma.array(self.truth, mask=np.isnan(result.data)), result.data
            similarity = ssim(truth, estimate, axes=self.axes, data_range=self.peak)
        else:
            blind, _ = yield from _timed(self.data, self.absent | self.hidden, settings, name, start + share, share)
            truth, estimate, similarity = self.truth[self.hidden], blind.data[self.hidden], np.nan
        scores = psnr(truth, estimate, data_range=self.peak), similarity, rmse(truth, estimate)
        return Trial(name, *scores, seconds, result)


def panel_settings(settings: Settings | None, options: dict[str, Any]) -> dict[str, Settings]:
    """Each weighting's settings."""
    for name in ("weights", "alpha"):
        if name in options:
            raise ValueError(f"compare tries each weighting in turn; leave {name} out.")
    stored = changed_options(resolve(settings, {}))
    frame = checked("frame", options.get("frame", stored.get("frame", "wavelet")))
    if not applies("weights", frame):
        raise ValueError(f'frame="{frame}" has no weights to compare; use {" or ".join(map(repr, FRAMES))}.')
    kept = {name: value for name, value in stored.items() if applies(name, frame) and name not in ("alpha", "noise")}
    shared = changed_options(resolve(None, {**kept, **options, "frame": frame, "weights": "reweighted"}))
    shared["reweightings"] = options.get("reweightings", stored.get("reweightings", Settings.reweightings))
    panel = {}
    for name, own in PANEL.items():
        weights = own.get("weights", "scale")
        usable = {option: value for option, value in shared.items() if applies(option, frame, weights)}
        panel[name] = Settings(**{**usable, **own, "weights": weights})
    return panel


def all_trials(comparison: Comparison) -> list[Trial]:
    """The seven weightings, and after them the automatic method if it was tried."""
    return [*comparison, *filter(None, [comparison._automatic])]


def table(comparison: Comparison) -> list[list[str]]:
    """The scores as text, under a row of headings."""
    rows = [["Method" if comparison._automatic else "Weights", "PSNR", "SSIM", "RMSE", "Time"]]
    for trial in all_trials(comparison):
        name = trial.name + ("" if trial.result.converged else " *")
        rows.append(
            [
                name,
                f"{trial.psnr:.2f}",
                f"{trial.ssim:.3f}",
                f"{trial.rmse:#.3g}".rstrip("."),
                f"{trial.seconds:.{2 if trial.seconds < 10 else 0}f}s",
            ]
        )
    return [row[:2] + row[3:] for row in rows] if comparison.hidden else rows


def caption(comparison: Comparison) -> str:
    """What the scores were measured on."""
    basis = f"on {comparison.hidden:,} hidden samples" if comparison.hidden else "against the reference"
    before = "" if comparison._input_psnr is None else f" The input has {comparison._input_psnr:.2f} dB."
    stopped = "" if all(trial.result.converged for trial in all_trials(comparison)) else " * Did not converge."
    return f"Scored {basis}.{before}{stopped}"


def _timed(
    data: np.ndarray, missing: np.ndarray | None, settings: Settings, name: str, start: float, share: float
) -> Generator[Step, None, tuple[Reconstruction, float]]:
    """One reconstruction, and the time spent in it rather than in the caller or the compiler."""
    seconds, resumed, compiling = 0.0, perf_counter(), list[float]()
    with install_timer("numba:compiler_lock", compiling.append):
        for progress in iterate(data, missing, settings=settings):
            seconds += perf_counter() - resumed
            yield Step(start + share * progress.fraction, name if name == AUTOMATIC else f"Weights: {name}")
            resumed = perf_counter()
    assert progress.result is not None
    return progress.result, max(0.0, seconds - sum(compiling))


def _automatic_settings(paper: Settings) -> Settings:
    """The automatic method for the same job. It has no λ, so it finds the noise itself."""
    shared = {name: value for name, value in changed_options(paper).items() if applies(name, "auto")}
    shared |= {"frame": "auto"} if paper.lam is None else {"frame": "auto", "sigma": "auto"}
    return Settings(**shared)


def _solves(settings: Settings) -> int:
    return weighting_for(settings.weights).rounds(settings)


def _hide(absent: np.ndarray, layout: Layout, seed: int) -> np.ndarray:
    """Some of each plane's observed samples, in the pattern of its gaps."""
    generator = np.random.default_rng([seed, 1])  # The plain seed may have drawn a simulated mask.
    hidden = np.zeros(absent.shape, bool)
    for index in np.ndindex(layout.batch_shape):
        known = ~layout.planes(absent)[index]
        if known.any():
            layout.planes(hidden)[index] = hide(known[:1] if (known == known[0]).all() else known, generator)
    if not hidden.any():
        raise ValueError("Too few samples are observed to hide some for scoring; give a reference.")
    return hidden


def _require_memory(data: Any) -> None:
    copies = 3 * len(PANEL) + 4  # Each result has its coefficients and weights, and the solver its own arrays.
    needed = copies * prod(data.shape) * result_dtype(data.dtype).itemsize
    require_memory(needed, f"Comparing shape {tuple(data.shape)}", "Crop it first.")
