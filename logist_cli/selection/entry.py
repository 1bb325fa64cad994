"""Rao's score statistic for every candidate, from one pass."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import nan

import numpy as np

from logist_cli.common.arrays import Array
from logist_cli.design.matrix import Parameter, term_parameters
from logist_cli.inference.distributions import Test
from logist_cli.models.algebra import COLLINEAR, independent_columns, quadratic_form
from logist_cli.models.fitting import Fit
from logist_cli.statement.terms import Term


def entry_tests(fit: Fit, candidates: Sequence[Term], adjusted: bool) -> list[Test]:
    groups = [term_parameters(term, fit.design.variables) for term in candidates]
    columns = [parameter for group in groups for parameter in group]
    # The 1980 statistic is of the columns as given, but collinearity is only clear in the centred ones.
    as_given = [] if adjusted else [parameter._replace(uncentred=True) for parameter in columns]
    scores = _CandidateScores(fit, columns + as_given)
    spans = [np.arange(start, stop) for start, stop in pairwise([0, *accumulate(map(len, groups))])]
    return [scores.adjusted(span) if adjusted else scores.unadjusted(span, span + len(columns)) for span in spans]


class _CandidateScores:
    def __init__(self, fit: Fit, columns: Sequence[Parameter]) -> None:
        k, at = len(fit.point.at), np.append(fit.point.at, np.zeros(len(columns)))
        likelihood = fit.family.evaluate(fit.design.with_candidates(columns), at)
        self._score, self._scale = likelihood.score[k:], likelihood.scale[k:]
        self._across, self._own = likelihood.information[k:, :k], likelihood.information[k:, k:]
        self._explained = self._across @ fit.point.covariance
        # The model's own score is zero at the maximum, but SAS's rule stops a little short of that.
        self._efficient = self._score - self._explained @ likelihood.score[:k]

    def adjusted(self, span: Array) -> Test:
        remainder = self._remainder(span)
        if len(span) != 1:
            return Test(*quadratic_form(self._efficient[span], remainder, self._scale[span]))
        is_new = remainder[0, 0] > COLLINEAR * self._scale[span[0]]  # the usual case needs no factorising
        return Test(float(self._efficient[span[0]] ** 2 / remainder[0, 0]), 1) if is_new else Test(nan, 0)

    def unadjusted(self, centred: Array, as_given: Array) -> Test:
        new = np.flatnonzero(independent_columns(self._remainder(centred), self._scale[centred]))
        kept = as_given[new]
        return Test(*quadratic_form(self._score[kept], self._own[np.ix_(kept, new)], self._scale[kept]))

    def _remainder(self, span: Array) -> Array:
        """The information about a candidate that the model's columns do not hold."""
        return self._own[span, : len(span)] - self._explained[span] @ self._across[span].T
