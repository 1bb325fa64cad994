"""Newton-Raphson with step halving: the one solver, for every family."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from logist_cli.common import messages
from logist_cli.common.arrays import Array
from logist_cli.models.algebra import SINGULAR, inverse

CONVERGED, SEPARATION, NOT_CONVERGED = "converged", "separation", "not_converged"

# No estimate is further from the maximum than √decrement standard errors.
TOLERANCE = 1e-12
MOST_HALVINGS = 60
# On the way to an infinite estimate its variance grows e-fold at each step. Near a finite one it settles.
DRIFT = 1.5
LONG_DRIFT = 10
# True Newton steps finish within this many, so any more are those of slow scoring.
PATIENCE = 8


@dataclass(frozen=True)
class Likelihood:
    value: float
    score: Array
    information: Array
    # The size of the sums behind the information's diagonal, against which rounding is judged.
    scale: Array
    # The matrix to take steps with, where the information is not the second derivative.
    curvature: Array | None = None
    # A decrement this small is only rounding.
    noise: float = 0.0
    # σ², for the normal model.
    dispersion: float | None = None


Objective = Callable[[Array], Likelihood]


@dataclass(frozen=True)
class Rule:
    maxiter: int = 50
    gconv: float | None = None
    # The weight of a typical row, if below 1, so that tiny weights cannot pass for convergence.
    unit: float = 1.0
    # Whether to take one more step than the tolerance needs, so that all the digits users compare are right.
    polish: bool = False


class Iteration(NamedTuple):
    loglik: float
    decrement: float
    halvings: int


@dataclass(frozen=True)
class Point:
    at: Array
    likelihood: Likelihood
    covariance: Array

    @classmethod
    def of(cls, at: Array, likelihood: Likelihood, tolerance: float = SINGULAR) -> "Point | None":
        """None where no step could be taken."""
        covariance = (
            inverse(likelihood.information, likelihood.scale, tolerance) if np.isfinite(likelihood.value) else None
        )
        return None if covariance is None else cls(at, likelihood, covariance)

    @property
    def decrement(self) -> float:
        return float(self.likelihood.score @ self.covariance @ self.likelihood.score)


@dataclass(frozen=True)
class Solution:
    point: Point
    before: Point | None
    history: tuple[Iteration, ...]
    status: str


def maximise(
    objective: Objective, start: Point, rule: Rule, trust_start: bool = False, first_step: Array | None = None
) -> Solution:
    """Only a trusted start may count as converged with no step taken: the far side of separation is flat too."""
    here, before, drifts = start, None, 0
    history = [Iteration(here.likelihood.value, here.decrement, 0)]
    while True:
        messages.progress(f"Fitting, iteration {len(history)}")
        may_step = len(history) <= rule.maxiter
        if _is_close(here, rule) and (before or trust_start or not may_step):
            status = _verdict_when_close(objective, here, rule) if drifts else CONVERGED
            if status != CONVERGED or not (may_step and _needs_polish(here, before, rule)):
                return Solution(here, before, tuple(history), status)
        # Once the likelihood has all but stopped rising, or after a long drift, a singular matrix is the end.
        is_flat = here.decrement < max(1e-3 * rule.unit, 1e-9 * abs(here.likelihood.value))
        is_escaping = (drifts > 0 and is_flat) or (drifts >= LONG_DRIFT and may_step)
        is_crawling = len(history) > PATIENCE and not drifts and rule.gconv is None
        step = first_step if before is None and first_step is not None else _step(here, before if is_crawling else None)
        after, halvings = _climb(objective, here, step, is_escaping) if may_step else (None, 0)
        if after is None:
            status = SEPARATION if is_escaping else CONVERGED if _is_close(here, rule) else NOT_CONVERGED
            return Solution(here, before, tuple(history), status)
        before, here = here, after
        drifts = drifts + 1 if drifting(here.covariance, before.covariance).any() else 0
        history.append(Iteration(here.likelihood.value, here.decrement, halvings))


def drifting(covariance: Array, earlier: Array) -> Array:
    return np.diag(covariance) > DRIFT * np.diag(earlier)


def _is_close(here: Point, rule: Rule) -> bool:
    if rule.gconv is not None and here.decrement / (abs(here.likelihood.value) + 1e-6) < rule.gconv:
        return True
    return rule.gconv is None and here.decrement <= max(TOLERANCE * rule.unit, here.likelihood.noise)


def _needs_polish(here: Point, before: Point | None, rule: Rule) -> bool:
    is_rough = here.decrement > max(TOLERANCE**1.5 * rule.unit, here.likelihood.noise)
    return rule.polish and rule.gconv is None and is_rough and not (before and _is_close(before, rule))


def _verdict_when_close(objective: Objective, here: Point, rule: Rule) -> str:
    """Variances still grow. SAS's rule may just have stopped short of a large effect, so look further."""
    if rule.gconv is None:
        return SEPARATION
    further = maximise(objective, here, Rule(unit=rule.unit))
    return CONVERGED if further.status == CONVERGED else SEPARATION


def _step(here: Point, before: Point | None) -> Array:
    likelihood = here.likelihood
    if likelihood.curvature is None and before is None:
        return here.covariance @ likelihood.score
    curvature = likelihood.information if likelihood.curvature is None else likelihood.curvature
    if before is not None:
        curvature = _secant(curvature, here.at - before.at, before.likelihood.score - likelihood.score)
    inverted = inverse(curvature)
    return (here.covariance if inverted is None else inverted) @ likelihood.score


def _secant(curvature: Array, moved: Array, fall: Array) -> Array:
    """Scoring can crawl. The BFGS update corrects the matrix by how far the score really fell on the last step."""
    expected = curvature @ moved
    if not (moved @ fall > 0 and moved @ expected > 0):
        return curvature
    return curvature - np.outer(expected, expected) / (moved @ expected) + np.outer(fall, fall) / (moved @ fall)


def _climb(objective: Objective, here: Point, step: Array, stop_at_edge: bool) -> tuple[Point | None, int]:
    """The first of the step, its half, its quarter... that does not lower the likelihood."""
    floor = here.likelihood.value - 1e-11 * abs(here.likelihood.value) - here.likelihood.noise
    for halvings in range(MOST_HALVINGS):
        at = here.at + step / 2**halvings
        likelihood = objective(at)
        if likelihood.value < floor:
            continue
        if point := Point.of(at, likelihood):
            return point, halvings
        if stop_at_edge:
            break
    return None, 0


def restricted(objective: Objective, origin: Array, basis: Array) -> Objective:
    """The same likelihood, over just the points origin + basis·θ."""

    def within(theta: Array) -> Likelihood:
        whole = objective(origin + basis @ theta)
        return replace(
            whole,
            score=basis.T @ whole.score,
            information=basis.T @ whole.information @ basis,
            scale=whole.scale @ basis**2,
            curvature=None if whole.curvature is None else basis.T @ whole.curvature @ basis,
        )

    return within
