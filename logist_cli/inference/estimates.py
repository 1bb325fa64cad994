"""Estimates with their covariance, and the Wald tests and limits that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError
from logist_cli.inference.distributions import Test, critical_value
from logist_cli.inference.sandwich import sandwich
from logist_cli.models.algebra import quadratic_form
from logist_cli.models.fitting import Fit


@dataclass(frozen=True)
class Estimates:
    """Kept for the centred columns, since uncentring first would lose digits far from the origin."""

    labels: list[str]
    centred: Array
    centred_covariance: Array
    uncentring: Array
    residual_df: float | None = None

    @cached_property
    def values(self) -> Array:
        return self.uncentring @ self.centred

    @cached_property
    def covariance(self) -> Array:
        product = self.uncentring @ self.centred_covariance @ self.uncentring.T
        return (product + product.T) / 2

    def combinations(self, weights: Array) -> tuple[Array, Array]:
        """The estimate and standard error of each row of `weights` times the coefficients."""
        centred = weights @ self.uncentring
        variances = np.einsum("ij,ij->i", centred @ self.centred_covariance, centred)
        return centred @ self.centred, np.sqrt(np.maximum(variances, 0))

    def limits(self, weights: Array, alpha: float) -> Array:
        values, errors = self.combinations(weights)
        return values + np.outer([-1, 1], critical_value(alpha, self.residual_df) * errors)

    def wald(self, weights: Array, targets: Array | float = 0.0) -> Test:
        """That `weights`, whose rows are independent, times the coefficients equal `targets`."""
        centred = weights @ self.uncentring
        return self._test(centred @ self.centred - targets, centred @ self.centred_covariance @ centred.T)

    def wald_of(self, indices: list[int]) -> Test:
        return self._test(self.values[indices], self.covariance[np.ix_(indices, indices)])

    def wald_of_slopes(self, first: int) -> Test:
        return self._test(self.centred[first:], self.centred_covariance[first:, first:])

    def _test(self, differences: Array, covariance: Array) -> Test:
        """Missing when the covariance is singular, as a robust one is with fewer clusters than parameters."""
        chi_square, rank = quadratic_form(differences, covariance)
        return Test(chi_square if rank == len(differences) else np.nan, len(differences), self.residual_df)


def estimates_of(fit: Fit, robust: bool = False, clustered: bool = False) -> Estimates:
    coefficients = len(fit.point.at)
    residual_df = fit.family.residual_df(coefficients)
    if residual_df is not None and residual_df <= 0:
        raise DataError("There are no more observations than coefficients, so no variance can be estimated.")
    if robust or clustered:
        covariance = sandwich(fit, clustered)
    else:
        covariance = fit.point.covariance * fit.family.variance_factor(coefficients)
    return Estimates(fit.labels, fit.point.at, covariance, fit.uncentring, residual_df)
