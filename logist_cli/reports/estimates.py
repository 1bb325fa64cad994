"""Each parameter with its Wald test and limits, and the Wald test of each whole term."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import exp, log, nan
from typing import Any

import numpy as np

from logist_cli.common.distributions import Test
from logist_cli.common.tables import NUMBER, STATISTIC, Field, Schema, Table
from logist_cli.fitting.estimates import Estimates
from logist_cli.fitting.family import Family
from logist_cli.fitting.parameters import Parameters
from logist_cli.inference.covariance import estimates_of
from logist_cli.inference.profile import Limits
from logist_cli.inference.summary import Summary
from logist_cli.inference.terms import type_3_hypothesis
from logist_cli.options.core import ALPHA, CLPARM
from logist_cli.options.option import Group, Option, Options
from logist_cli.output.result import Section
from logist_cli.output.sections import grid, shown, tests_grid
from logist_cli.reports.analysis import Regression
from logist_cli.reports.report import Report
from logist_cli.reports.schemas import CHI_SQUARE, DF, ESTIMATE, F_VALUE, LIMITS, PARAMETER, RESPONSE, TERM, P
from logist_cli.selection.search import Model
from logist_cli.statement.terms import term_label

CL = Option[bool]("cl/waldcl", Group.PRINTING, "List the confidence limits of the parameters.")
ESTIMATES = Schema(
    "estimates",
    "Analysis of Maximum Likelihood Estimates",
    "Each parameter, with its Wald test and its limits.",
    (
        *(PARAMETER, TERM, DF, *ESTIMATE, Field("chi_square", STATISTIC, "Wald\nChi-Square"), P, *LIMITS),
        Field("log10_p", NUMBER, "Log10 p"),
        Field("t_value", STATISTIC, "t Value", optional=True),
        RESPONSE,
    ),
)
EFFECTS = Schema(
    "effects", "Type 3 Analysis of Effects", "The Wald test of each whole term.", (TERM, DF, CHI_SQUARE, P, F_VALUE)
)


class ParameterEstimates(Report[Regression[Family]]):
    needs_single_rows = False
    options = (CL,)
    tables = (ESTIMATES, EFFECTS)

    @classmethod
    def implied(cls, options: Options) -> Mapping[Option[Any], object]:
        return {CL: True} if options.is_given(CLPARM) else {}

    @cached_property
    def estimates_table(self) -> Table:
        analysis = self.analysis
        return _estimates_table(analysis.requested, analysis.fit.parameters, analysis.estimates, analysis.limits)

    @cached_property
    def effects_table(self) -> Table:
        analysis, rows = self.analysis, []
        for term in analysis.terms:
            weights = type_3_hypothesis(analysis.requested, analysis.fit.parameters, term)
            test = Test(nan, 0, analysis.estimates.residual_df) if weights is None else analysis.estimates.wald(weights)
            rows.append({"term": term_label(term), **test.cells_with_f})
        return EFFECTS.of_rows(rows)

    def sections(self) -> Iterator[Section]:
        analysis = self.analysis
        # Otherwise each term has one slope, and its test is there.
        has_classes = any(analysis.whole.design.bases[name].categories for term in analysis.terms for name in term)
        if has_classes or any(len(indices) > 1 for indices in analysis.requested.term_indices.values()):
            yield tests_grid(self.effects_table)
        yield _estimates_section(self.estimates_table, is_penalised=analysis.family.penalty is not None)
        # Users report the limits of ratios where there are any, so these are then left out unless asked for.
        if analysis.options[CL] or not analysis.coefficients_with_ratios:
            others = set(self.estimates_table.names) - {"parameter", "estimate", "lower", "upper"}
            headings = analysis.limit_headings(with_method=analysis.estimates.residual_df is None)
            yield grid(self.estimates_table, others, "Confidence Limits for the Parameters", headings)

    def sections_at_step(self, model: Model, step: int) -> Iterator[Section]:
        options, summary = self.analysis.options, Summary(model.fit)
        estimates = estimates_of(model.fit, options)
        limits = partial(estimates.limits, alpha=options[ALPHA])
        table = _estimates_table(model.fit.parameters.of_terms(model.terms), model.fit.parameters, estimates, limits)
        test, indices = summary.likelihood_ratio, summary.indices()
        remark = (
            f"-2 Log L = {indices['m2ll']:.3f}; model chi-square = {test.chi_square:.4f} on {test.df} DF; "
            f"D = {shown(indices['d'], STATISTIC)}."
        )
        yield replace(_estimates_section(table), title=f"Estimates after Step {step}", remarks=[remark])


def _estimates_table(requested: Parameters, estimated: Parameters, estimates: Estimates, limits: Limits) -> Table:
    """A row for each parameter that was requested. One that was not estimated has no df, and missing values."""
    found = np.vstack([estimates.values, estimates.errors, limits(np.eye(len(estimated)))])
    values, errors, lower, upper = requested.taken_from(estimated, found, nan)
    ratios = values / errors
    log_p = [Test(float(ratio**2), 1, estimates.residual_df).log_p for ratio in ratios]
    return ESTIMATES.of_columns(
        parameter=requested.labels,
        term=requested.term_labels,
        df=(~np.isnan(values)).astype(int),
        estimate=values,
        std_error=errors,
        chi_square=ratios**2,
        p_value=[exp(value) for value in log_p],
        lower=lower,
        upper=upper,
        log10_p=[value / log(10) for value in log_p],
        **({} if estimates.residual_df is None else {"t_value": ratios}),
        **({"response": list(map(requested.response_of, requested.coefficients))} if requested.equations else {}),
    )


def _estimates_section(table: Table, is_penalised: bool = False) -> Section:
    hidden = {"term", "lower", "upper", "log10_p", "response"}
    if "t_value" in table.names:
        return grid(table, hidden | {"chi_square"}, "Parameter Estimates", {"p_value": "Pr > |t|"})
    return grid(table, hidden, "Analysis of Penalized Maximum Likelihood Estimates" if is_penalised else None)
