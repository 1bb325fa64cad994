"""AIC, BIC, NIC and NICc, each with the standard error that --one-se uses."""

from functools import partial
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from logist_cli.blocks.block import Columns
from logist_cli.common.arrays import Array
from logist_cli.inference.sandwich import copies_of, independent_units
from logist_cli.models.fitting import Fit


class Shares(NamedTuple):
    """The shares of a criterion that fall to the clusters, or to the rows."""

    units: float
    total: float
    squares: float

    @classmethod
    def of(cls, shares: Array, copies: Array) -> "Shares":
        return cls(copies.sum(), np.dot(copies, shares), np.dot(copies, shares**2))

    @property
    def standard_error(self) -> float:
        """√M times the standard deviation of the M shares."""
        if self.units < 2:
            return nan
        return sqrt(self.units * max(self.squares - self.total**2 / self.units, 0) / (self.units - 1))


def network_shares(fit: Fit, clustered: bool) -> Shares:
    """Of -2ℓ + 2 tr(VK), since the trace is the sum of each unit's s'Vs."""
    extra = fit.family.nuisance_variances(fit.point)
    covariance = np.diag(np.append(np.zeros(len(fit.point.at)), extra))
    covariance[: len(fit.point.at), : len(fit.point.at)] = fit.point.covariance
    return independent_units(fit.family.scores(fit.design, fit.point), clustered).total(partial(_penalised, covariance))


def deviance_shares(fit: Fit, clustered: bool) -> Shares:
    """Of -2ℓ. A fixed penalty falls on all units alike, so it adds nothing to their spread."""
    return independent_units(fit.family.scores(fit.design, fit.point), clustered).total(deviances)


def deviances(units: Columns) -> Shares:
    return Shares.of(-2 * units["loglik"], copies_of(units))


def _penalised(covariance: Array, units: Columns) -> Shares:
    penalties = np.einsum("ij,ij->j", covariance @ units["score"], units["score"])
    return Shares.of(2 * (penalties - units["loglik"]), copies_of(units))
