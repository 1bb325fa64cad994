"""The plot of a Cox model's survival in each stratum, for a subject with the mean linear predictor."""

from collections.abc import Iterator, Mapping

import numpy as np

from logist_cli.blocks.block import Block
from logist_cli.common.arrays import Array
from logist_cli.design.roles import product_of
from logist_cli.families.baseline import Baseline, HasBaseline, estimate_baseline
from logist_cli.families.ranks import fitted
from logist_cli.options.core import REPORT
from logist_cli.output import plots
from logist_cli.output.result import Figure
from logist_cli.reports.analysis import Regression
from logist_cli.reports.report import Report

_MOST_CURVES = 8


class SurvivalCurves(Report[Regression[HasBaseline]]):
    needs = HasBaseline
    needs_single_rows = False
    needs_strata_labels = True
    switch = REPORT

    def figures(self) -> Iterator[Figure]:
        fit = self.analysis.fit
        baseline = fit.once(estimate_baseline, self.analysis.sample.dataset)
        mean_eta = fit.once(fitted).total(_eta_sum) / fit.family.n
        strata = range(min(len(baseline.strata), _MOST_CURVES))
        curves = {_name(baseline, stratum): _curve(baseline, stratum, mean_eta) for stratum in strata}
        caption = "For a subject with the mean linear predictor." + plots.first_of(_MOST_CURVES, len(baseline.strata))
        yield Figure("Survival Curves", caption, _draw, {"curves": curves})


def _eta_sum(block: Block) -> float:
    return float(product_of(block, "freq", "eta").sum())


def _name(baseline: Baseline, stratum: int) -> str:
    return ", ".join(f"{column}={labels[stratum].as_py()}" for column, labels in baseline.strata.labels.items())


def _curve(baseline: Baseline, stratum: int, eta: float) -> tuple[Array, Array]:
    """Some of the event times, after a start at which survival is 1; and the survival at each."""
    steps = np.flatnonzero(baseline.stratum == stratum)
    steps = steps[plots.evenly(len(steps))]
    times = np.append(min(0, baseline.time.min()), baseline.time[steps])
    return times, np.append(1, np.exp(-np.exp(baseline.log_hazard[steps] + eta)))


def _draw(canvas: plots.Canvas, curves: Mapping[str, tuple[Array, Array]]) -> None:
    axes = plots.add_axes(canvas, 7, 4, "Time", "Survival")
    lines = [axes.step(times, values, where="post")[0] for times, values in curves.values()]
    axes.set_ylim(0, 1.02)
    if any(curves):
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        axes.legend(lines, [f" {plots.label(name)}" for name in curves])
