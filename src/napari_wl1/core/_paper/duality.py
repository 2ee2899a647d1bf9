"""Bounds on the optimum from one iterate, by weak duality.

The dual problem is to maximise ⟨u, f⟩ − F*(u) subject to ‖(ΦᵀRᵀu)_ν‖ ≤ ω_ν. An iteration's misfit gives a point u that
nearly meets those constraints, and scaling it down meets them.
"""

from typing import NamedTuple

import numpy as np

from .iteration import Iteration
from .shrinkage import energies


class Bounds(NamedTuple):
    """What one iterate says of the optimum."""

    upper: float  # The objective of the primal estimate, which is feasible.
    lower: float  # The dual objective, once the dual estimate is scaled down to be feasible.
    middle: float  # The dual objective before that, which is no bound but is closer than either.
    violation: float  # The largest ‖v‖/ω − 1.
    primal_error: float  # These two are rough guides to what each estimate adds to the gap.
    dual_error: float


def bound(iteration: Iteration, least_weight: float) -> Bounds:
    """No scaling meets the constraint of a zero weight. Its excess is charged as if ‖a‖ could double."""
    norm, ratio, unbounded, *errors = iteration.measure(least_weight)
    ratio, factors, misfit = max(1.0, ratio), -iteration.shares / iteration.step, iteration.misfit  # u = factors·r
    products = np.vecdot(misfit, iteration.samples).reshape(len(misfit), -1).sum(axis=1, dtype=float)
    support, penalty = iteration.fidelity.conjugate(factors**2 * energies(misfit))
    linear = factors @ products - support
    lower = (linear - 2 * unbounded) / ratio - penalty / ratio**2
    return Bounds(*map(float, (norm + penalty, lower, linear - penalty, ratio - 1, *errors)))
