"""The paper's problem: weighted ℓ1 minimisation.

    minimise over a:   Σ_ν ω_ν‖a_ν‖ + F(RΦa − f)

f holds the observed samples, and R picks them out. Φ synthesises from a *frame* (`frames/`), in which a_ν is one
coefficient's row over the bands. A *weighting* (`weights/`) gives ω, and may update it and ask for another round. The
*fidelity* F (`fidelity.py`) says how closely to follow the samples. With its λ, this is the paper's

    minimise over c:   λ·Σ_ν ω_ν‖c_ν‖ + ‖Ac − f/√m‖²,   where c = a/√N and A = √(N/m)·RΦ,

for m observed samples of N. `iteration.py` has the update rule that solves it.

J. Daws, A. Petrosyan, H. Tran and C. Webster, "A Weighted ℓ1-Minimization Approach for Wavelet Reconstruction of
Signals and Images".
"""

from collections.abc import Generator
from functools import partial
from math import prod

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, during, relay
from .._machine.memory import require_memory
from .._numerics.smooth import interpolate
from .formulation import Formulation
from .frames import FRAMES
from .shrinkage import magnitudes
from .solvers import Optimum, solver_for
from .weights import weighting_for

_BYTES = 32  # A solve holds this much for each coefficient.


def solve(problem: Problem, settings: Options, posed: Formulation) -> Generator[Step, None, Solution]:
    shape, units = problem.values.shape[1:], posed.units

    frame = FRAMES[settings.frame](settings, shape, posed.levels, posed.gap)
    weighting = weighting_for(settings.weights)(settings, frame, posed.samples)
    fidelities = posed.fidelities(problem, settings.lam, weighting.rounds(settings))

    count = len(problem.values) * units.parts * frame.atoms * prod(frame.domain.shape)
    require_memory(_BYTES * count, f"Solving shape {shape} with {count:,} coefficients", frame.remedy)
    values, missing = units.normalise(problem)
    start = interpolate(values.astype(np.float32, copy=False), ~missing, 0.0, 0)
    yield Step(0.0, "Starting", partial(units.restore, start))
    solver = solver_for(frame, fidelities, values, missing, start)
    del values, start

    weights, rounds = weighting.first(solver.dtype), len(fidelities)
    optima: list[Optimum] = []
    for number, fidelity in enumerate(fidelities):
        if optima:
            solver.resume_from(optima[-1].coefficients)
            weights = weighting.after(magnitudes(optima[-1].coefficients).reshape(weights.shape)).astype(solver.dtype)
            optima[-1] = optima[-1]._replace(coefficients=np.zeros(0))  # Only the last round's are worth their memory.
        stage = f"Reweighting {number} of {rounds - 1}" if number else "Solving"
        shown = during(number / rounds, (number + 1) / rounds, units.restore, stage)
        optima.append((yield from relay(solver.solve(weights, fidelity), shown)))
    del solver

    picture = frame.picture(optima[-1].coefficients)
    yield Step(0.99, "Finishing", partial(units.restore, picture))  # The caller now lets go of the solver's last step.
    real = problem.values.real.dtype
    return posed.solution(frame, optima, picture, weights.astype(real) if rounds > 1 else weighting.first(real))
