"""The model as a whole, against the null model."""

from functools import cached_property, partial
from math import expm1, log, nan

import numpy as np

from logist_cli.inference.distributions import Test
from logist_cli.models.algebra import quadratic_form
from logist_cli.models.family import Family
from logist_cli.models.fitting import Fit, zero_slopes
from logist_cli.models.newton import Likelihood, Point, Rule, maximise, restricted


def aic(loglik: float, parameters: int) -> float:
    return -2 * loglik + 2 * parameters


def bic(loglik: float, parameters: int, family: Family) -> float:
    return -2 * loglik + parameters * log(family.bic_size)


class Summary:
    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    @property
    def null_loglik(self) -> float:
        family = self._fit.family
        return self._at_null.value if family.is_penalised else family.null.point.likelihood.value

    @property
    def likelihood_ratio(self) -> Test:
        slopes = len(self._fit.design)
        return Test(2 * (self._fit.loglik - self.null_loglik) if slopes else 0.0, slopes)

    @property
    def score(self) -> Test:
        if not len(self._fit.design):
            return Test(0.0, 0)
        null = self._at_null
        return Test(quadratic_form(null.score, null.information, null.scale)[0], len(self._fit.design))

    def indices(self) -> dict[str, float]:
        """As the columns of the `fit` table."""
        fit, family, chi_square = self._fit, self._fit.family, self.likelihood_ratio.chi_square
        null_parameters = fit.parameter_count - len(fit.design)
        spare = family.effective_size - len(fit.point.at)
        r_square = -expm1(min(-chi_square / family.n, 700))
        most = -expm1(2 * self.null_loglik / family.n) if not family.nuisance and self.null_loglik < 0 else nan
        return {
            "m2ll_null": -2 * self.null_loglik,
            "m2ll": -2 * fit.loglik,
            "aic": aic(fit.loglik, fit.parameter_count),
            "bic": bic(fit.loglik, fit.parameter_count, family),
            "d": chi_square / (chi_square + spare) if spare >= 0 and chi_square + spare > 0 else nan,
            "n_effective": family.effective_size,
            "r_square": r_square,
            "max_rescaled_r_square": r_square / most,
            "aic_null": aic(self.null_loglik, null_parameters),
            "bic_null": bic(self.null_loglik, null_parameters, family),
        }

    @cached_property
    def _at_null(self) -> Likelihood:
        """The whole model's likelihood at slopes of zero. A penalty stays that of the whole model."""
        fit = self._fit
        objective, at = partial(fit.family.evaluate, fit.design), zero_slopes(fit.family, fit.design)
        if not fit.family.is_penalised:
            return fit.at_zero or objective(at)
        basis = np.eye(len(at))[:, : len(fit.family.intercepts)]
        within, origin = restricted(objective, at, basis), np.zeros(basis.shape[1])
        start = Point.of(origin, within(origin))
        assert start is not None
        return objective(at + basis @ maximise(within, start, Rule(), trust_start=True).point.at)
