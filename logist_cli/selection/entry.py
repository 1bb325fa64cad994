"""Rao's score statistic for every candidate, from one pass."""

from collections.abc import Sequence
from math import nan

import numpy as np

from logist_cli.design.matrix import term_parameters
from logist_cli.inference.distributions import Test
from logist_cli.models.algebra import COLLINEAR, independent_columns, quadratic_form
from logist_cli.models.fitting import Fit
from logist_cli.statement.terms import Term


def entry_tests(fit: Fit, candidates: Sequence[Term], adjusted: bool) -> list[Test]:
    groups = [term_parameters(term, fit.design.variables) for term in candidates]
    columns = [parameter for group in groups for parameter in group]
    # The 1980 statistic is of the columns as given, but collinearity is only clear in the centred ones.
    as_given = [] if adjusted else [parameter._replace(uncentred=True) for parameter in columns]
    design = fit.design.with_candidates(columns + as_given)
    likelihood = fit.family.evaluate(design, np.append(fit.point.at, np.zeros(len(design) - len(fit.design))))
    k = len(fit.point.at)
    score, scale = likelihood.score[k:], likelihood.scale[k:]
    across, own = likelihood.information[k:, :k], likelihood.information[k:, k:]
    explained = across @ fit.point.covariance
    # Zero at the maximum, but SAS's rule stops a little short of it.
    efficient = score - explained @ likelihood.score[:k]
    # Most candidates are one column, and those are done all at once.
    left = own[:, 0] - np.einsum("ij,ij->i", explained, across)
    tests, start = [], 0
    for group in groups:
        these, size = np.arange(start, start + len(group)), len(group)
        start += size
        if size == 1 and adjusted:
            is_new = left[these[0]] > COLLINEAR * scale[these[0]]
            tests.append(Test(float(efficient[these[0]] ** 2 / left[these[0]]), 1) if is_new else Test(nan, 0))
            continue
        remainder = own[these, :size] - explained[these] @ across[these].T
        if adjusted:
            tests.append(Test(*quadratic_form(efficient[these], remainder, scale[these])))
        else:
            new = np.flatnonzero(independent_columns(remainder, scale[these]))
            given = these[new] + len(columns)
            tests.append(Test(*quadratic_form(score[given], own[np.ix_(given, new)], scale[given])))
    return tests
