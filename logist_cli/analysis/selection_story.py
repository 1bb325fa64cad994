"""The listing's account of a search for terms, step by step."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from logist_cli.analysis.study import Study
from logist_cli.common.errors import listed
from logist_cli.common.tables import P_VALUE, STATISTIC, Table
from logist_cli.inference.association import fitted
from logist_cli.inference.classification import fitted_classification
from logist_cli.inference.coefficients import Coefficients
from logist_cli.inference.distributions import Test
from logist_cli.inference.summary import Summary
from logist_cli.models.binomial import Binomial
from logist_cli.output.result import Section
from logist_cli.output.sections import abridged, empty_columns, estimates_section, grid, shown
from logist_cli.selection.search import ENTER, Model, Search, Step
from logist_cli.statement.terms import term_label


def selection_story(study: Study, search: Search, tables: Mapping[str, Table]) -> Iterator[Section]:
    options = study.options
    method = {"forward": "Forward Selection", "stepwise": "Stepwise Selection", "backward": "Backward Elimination"}[
        options.selection
    ]
    method = (
        "Fast " * options.fast
        + method
        + (f" by {options.select_by.upper().replace('NICC', 'NICc')}" if options.select_by else "")
    )
    title, lines = f"{method} Procedure", []
    for number, sentence in enumerate([_beginning(search), *map(_sentence, search.steps)]):
        lines.append(f"Step {number}. {sentence}")
        if details := list(_details(study, search, tables, number)) if options.details else []:
            yield from [Section(title, remarks=lines), *details]
            title, lines = "", []
    yield Section(title, remarks=[*lines, search.ending, f"The final model has {_terms(study.terms)}."])
    summary = tables["selection"]
    yield grid(
        summary,
        empty_columns(summary),
        f"Summary of {method}",
        {"chi_square": "LR\nChi-Square"} if options.select_by else None,
    )


def after_selection(study: Study, search: Search) -> list[str]:
    remarks = ["P-values and limits after selection are optimistic."]
    if search.plan.method != "backward":
        test = Test(study.summary.likelihood_ratio.chi_square, len(study.whole))
        remarks.insert(
            0, f"Judged on {len(study.whole)} DF, one for each candidate column, the model chi-square has {_p(test)}."
        )
    return remarks


def _terms(terms: list[tuple[str, ...]]) -> str:
    return listed([term_label(term) for term in terms], 25) or "no terms"


def _p(test: Test) -> str:
    p_value = shown(test.p_value, P_VALUE)
    return f"p < {p_value[1:]}" if p_value.startswith("<") else f"p = {p_value}"


def _beginning(search: Search) -> str:
    criterion = "" if search.first_criterion is None else f" Its criterion is {search.first_criterion:.3f}."
    return f"The first model has {_terms(search.first_terms())}.{criterion}"


def _sentence(step: Step) -> str:
    what = f"{term_label(step.term)} {'entered' if step.action == ENTER else 'removed'}"
    if step.criterion is not None:
        return f"{what}: the criterion is {step.criterion:.3f}."
    statistic = "score" if step.action == ENTER else "Wald"
    return (
        f"{what}: {statistic} chi-square {shown(step.test.chi_square, STATISTIC)} on {step.test.df} DF, "
        f"{_p(step.test)}."
    )


def _details(study: Study, search: Search, tables: Mapping[str, Table], number: int) -> Iterator[Section]:
    if number in search.models:
        yield from _fitted_model(study, search.models[number], number)
    if "candidates" in tables:
        rows = [row for row, step in enumerate(tables["candidates"]["step"]) if step == number]
        own = replace(
            tables["candidates"],
            columns=tuple([column[row] for row in rows] for column in tables["candidates"].columns),
        )
        yield abridged(own, hide=["step"])


def _fitted_model(study: Study, model: Model, number: int) -> Iterator[Section]:
    estimates, summary = study.estimates_for(model.fit), Summary(model.fit)
    table = Coefficients(
        model.fit, estimates, model.terms, partial(estimates.limits, alpha=study.options.alpha)
    ).estimates_table()
    test, indices = summary.likelihood_ratio, summary.indices()
    remark = (
        f"-2 Log L = {indices['m2ll']:.3f}; model chi-square = {test.chi_square:.4f} on {test.df} DF; "
        f"D = {shown(indices['d'], STATISTIC)}."
    )
    yield replace(estimates_section(table), title=f"Estimates after Step {number}", remarks=[remark])
    if isinstance(study.family, Binomial):
        yield grid(
            fitted_classification(fitted(model.fit), study.link), ["method"], f"Classification after Step {number}"
        )
