"""Profile likelihood limits, for any linear combination of the coefficients."""

from functools import partial
from math import copysign, inf, isinf, nan, sqrt

import numpy as np

from logist_cli.common import messages
from logist_cli.common.arrays import Array
from logist_cli.inference.distributions import critical_value
from logist_cli.models.fitting import Fit, zero_slopes
from logist_cli.models.newton import CONVERGED, NOT_CONVERGED, SEPARATION, Point, Rule, maximise, restricted

_MOST_TRIALS = 80


class ProfileLimits:
    """Remembers what it has found, since the estimates and the ratios mostly ask for the same limits."""

    def __init__(self, fit: Fit, alpha: float) -> None:
        self._fit, self._z = fit, critical_value(alpha)
        self._found: dict[bytes, Array] = {}

    def __call__(self, weights: Array) -> Array:
        """Lower and upper limits for each row of `weights`. On the open side of an infinite estimate, infinity."""
        limits = np.full((2, len(weights)), nan)
        if self._fit.status == NOT_CONVERGED:
            return limits
        for index, row in enumerate(weights):
            messages.progress("Profile limits", index / len(weights))
            size = row[np.argmax(np.abs(row))]
            limits[:, index] = (size * self._limits(row / size + 0.0))[:: 1 if size > 0 else -1]
        if np.isnan(limits).any():
            messages.warn("Some profile likelihood limits could not be found, and are missing.")
        return limits

    def _limits(self, weights: Array) -> Array:
        if weights.tobytes() not in self._found:
            profile = _Profile(self._fit, weights @ self._fit.uncentring)
            self._found[weights.tobytes()] = np.array([profile.limit(-self._z), profile.limit(self._z)])
        return self._found[weights.tobytes()]


class _Profile:
    def __init__(self, fit: Fit, weights: Array) -> None:
        self._fit, self._weights = fit, weights
        self._estimate = float(weights @ fit.point.at)
        self._error = sqrt(weights @ fit.point.covariance @ weights)
        # One coordinate follows from the constraint, and the others stay free.
        self._tied = int(np.argmax(np.abs(weights) * np.sqrt(np.diag(fit.point.covariance))))
        basis = np.eye(len(weights))
        basis[self._tied] = -weights / weights[self._tied]
        self._basis = np.delete(basis, self._tied, axis=1)

    def limit(self, z: float) -> float:
        """Newton's method on the signed root of the likelihood ratio, which is nearly a straight line."""
        if self._runs_off(z):
            return copysign(inf, z)
        inside, outside, near = self._estimate, copysign(inf, z), self._fit.point.at
        value = inside + self._first_step(z)
        for _ in range(_MOST_TRIALS):
            found = self._maximum_at(value, near)
            if found is None:
                outside, value = value, (inside + value) / 2
                continue
            near, drop, slope = found
            root = copysign(sqrt(max(2 * drop, 0)), z)
            inside, outside = (value, outside) if abs(root) < abs(z) else (inside, value)
            proposal = value + (root - z) * root / slope if slope and root else nan
            if abs(root - z) < 1e-5 and proposal == proposal:
                return proposal
            value = self._within(proposal, inside, outside)
        return nan

    def _runs_off(self, z: float) -> bool:
        """Whether the estimate is on its way to infinity on this side."""
        before = self._fit.solution.before
        if self._fit.status != SEPARATION or before is None:
            return False
        grows = self._error**2 > 1.5 * (self._weights @ before.covariance @ self._weights)
        if not grows:
            return False
        further = self._maximum_at(
            self._estimate + copysign(abs(self._estimate) + 1e-7 * self._error, z), self._fit.point.at
        )
        return further is not None and further[1] < 1e-4

    def _first_step(self, z: float) -> float:
        """Wald's, unless the standard error is that of an infinite estimate."""
        step = abs(z) * self._error
        return copysign(min(step, abs(self._estimate)) or step if self._fit.status == SEPARATION else step, z)

    def _within(self, proposal: float, inside: float, outside: float) -> float:
        bound = inside + 2 * (inside - self._estimate) if isinf(outside) else outside
        if min(inside, bound) < proposal < max(inside, bound):
            return proposal
        return bound if isinf(outside) else (inside + outside) / 2

    def _maximum_at(self, value: float, near: Array) -> tuple[Array, float, float] | None:
        """With the combination held at `value`: the best point, the drop in ℓ there, and the slope of ℓ."""
        fit, weights = self._fit, self._weights
        origin = np.zeros(len(weights))
        origin[self._tied] = value / weights[self._tied]
        objective = partial(fit.family.evaluate, fit.design)
        within = restricted(objective, origin, self._basis)
        along = fit.point.covariance @ weights / self._error**2
        for guess in (near + along * (value - weights @ near), near, zero_slopes(fit.family, fit.design)):
            free = np.delete(guess, self._tied)
            if (start := Point.of(free, within(free))) is None:
                continue
            solution = maximise(within, start, Rule(100, unit=fit.family.unit), trust_start=True)
            if solution.status == CONVERGED or solution.status == fit.status:
                at = origin + self._basis @ solution.point.at
                whole = objective(at)
                return at, fit.loglik - whole.value, float(whole.score[self._tied] / weights[self._tied])
        return None
