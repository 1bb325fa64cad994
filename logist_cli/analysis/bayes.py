"""`logist bayes` on one sample, to its result: the tables, the listing and the plot."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from logist_cli.analysis.bayes_study import BayesStudy
from logist_cli.analysis.binding import BoundModel
from logist_cli.analysis.figures import evenly
from logist_cli.analysis.narrative import about_the_data
from logist_cli.analysis.offered import wanted_tables
from logist_cli.analysis.predictions import Analysed
from logist_cli.analysis.request import Request
from logist_cli.common.errors import listed
from logist_cli.common.tables import Table
from logist_cli.design.sample import Sample
from logist_cli.output.result import Figure, Keys, Result, Section
from logist_cli.output.sections import abridged, grid, pairs


def analyse_bayes(request: Request, sample: Sample, model: BoundModel, keys: Keys) -> list[Analysed]:
    study = BayesStudy(sample, model)
    result = Result(
        "Bayes Prediction",
        keys,
        {name: study.table(name) for name in wanted_tables(request, model.options)},
        model=study.model,
    )
    if request.options.needs_listing:
        result.sections = [section for section in _narrative(study, result.tables) if section.rows]
    if request.options.report:
        result.figures = list(_figures(result.tables["patterns"]))
    return [Analysed(result, sample.group, 1)]


def _narrative(study: BayesStudy, tables: Mapping[str, Table]) -> Iterator[Section]:
    patterns = tables["patterns"]
    method = [["Confidence Limits", f"{100 * (1 - study.options.alpha):g}% {study.options.interval}"]]
    yield from about_the_data(study.sample, study.response, tables["excluded"], method)
    yield grid(tables["groups"])
    yield abridged(tables["correlations"])
    remarks = ["* marks limits that cover 1/2, where the prediction could go either way."]
    if unknown := int(np.isnan(patterns["probability"]).sum()):
        remarks.append(
            f"{unknown:,} of {len(patterns):,} patterns cannot be estimated, because a group has a zero count."
        )
    yield _joined(study.names, abridged(patterns, hide=["variance"], remarks=remarks))
    gaps = np.nan_to_num(np.abs(patterns["probability"] - patterns["logistic_probability"]))
    widest = [int(row) for row in np.argsort(-gaps, kind="stable")[:5] if gaps[row] > 0]
    yield _joined(
        study.names, grid(patterns, ["variance"], "Where the Main-Effects Logistic Model Differs Most", rows=widest)
    )
    yield grid(tables["predictor_effects"])
    yield grid(
        tables["classification"], ["method"], remarks=["An event is predicted where the probability is above 1/2."]
    )
    yield pairs(tables["predictive_values"])


def _joined(names: Sequence[str], section: Section) -> Section:
    """A pattern as one label, so that many predictors still fit the page."""
    k = len(names)
    rows = [[" ".join(row[:k]), *row[k:]] for row in section.rows]
    remarks = [f"A pattern gives the levels of {listed(names, 40)}.", *section.remarks] if section.remarks else []
    return Section(section.title, ["Pattern", *(section.headings or [])[k:]], rows, remarks=remarks)


def _figures(patterns: Table) -> Iterator[Figure]:
    order = np.argsort(patterns["probability"])[: int((~np.isnan(patterns["probability"])).sum())]
    if len(order):
        ranks = evenly(len(order))
        data = {name: patterns[name][order[ranks]] for name in ("probability", "lower", "upper")}
        data |= {"rank": ranks + 1, "logistic": patterns["logistic_probability"][order[ranks]]}
        caption = (
            "Every estimable pattern."
            if len(ranks) == len(order)
            else f"{len(ranks)} of the {len(order):,} estimable patterns, evenly spaced."
        )
        yield Figure("ordered_probabilities", "Ordered Probabilities", caption, data)
