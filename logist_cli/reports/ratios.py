"""Odds or hazard ratios, exp(c'b): for a change of some units in a number, or of a level against its reference."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from logist_cli.common import messages
from logist_cli.common.arrays import Array
from logist_cli.common.errors import UsageError, listed
from logist_cli.common.tables import EXACT, NUMBER, Field, Schema, Table
from logist_cli.families.capabilities import HasRatios
from logist_cli.fitting.parameters import Coefficient
from logist_cli.options.core import ALPHA, TABLE
from logist_cli.options.feature import ModelRequest
from logist_cli.options.option import Group, Option
from logist_cli.output import plots
from logist_cli.output.result import Figure, Section
from logist_cli.output.sections import grid
from logist_cli.reports.analysis import Regression
from logist_cli.reports.report import Report
from logist_cli.reports.schemas import LIMITS, PARAMETER, RESPONSE
from logist_cli.selection.options import Selection
from logist_cli.statement.values import parse_assignments
from logist_cli.statement.variables import fold

UNITS = Option[tuple[str, ...]](
    "units VALUES", Group.INFERENCE, "The change that a ratio is for: 'age=10'.", repeats=True
)
RATIOS = Schema(
    "ratios",
    "Odds Ratio Estimates",
    "Odds or hazard ratios, for variables that are in no interaction.",
    (PARAMETER, Field("unit", EXACT, "Unit"), Field("ratio", NUMBER, "Point\nEstimate"), *LIMITS, RESPONSE),
)
_MOST_PLOTTED = 60


class Ratios(Report[Regression[HasRatios]]):
    needs = HasRatios
    needs_single_rows = False
    options = (UNITS,)
    tables = (RATIOS,)

    def __init__(self, analysis: Regression[HasRatios]) -> None:
        super().__init__(analysis)
        # From a variable to its units.
        self._units: dict[str, list[float]] = {}
        for text in analysis.options[UNITS]:
            for name, unit in parse_assignments(text, list(analysis.whole.design.bases)):
                units = self._units.setdefault(self._variable_for_unit(name, unit), [])
                if unit not in units:
                    units.append(unit)

    @classmethod
    def refusals(cls, request: ModelRequest) -> Iterator[str]:
        options = request.options
        if (reason := request.method.why_no_ratios(options)) and (options[UNITS] or options[TABLE] == RATIOS.name):
            yield f"{reason}, so no --units or --table ratios."

    @cached_property
    def ratios_table(self) -> Table:
        analysis, parameters = self.analysis, self.analysis.fit.parameters
        rows = [(c, unit) for c in analysis.coefficients_with_ratios for unit in self._units_of(c)]
        is_estimated = np.array([parameters.has(coefficient) for coefficient, _ in rows], bool)
        contrasts = [parameters.contrast(c, unit) for c, unit in rows if parameters.has(c)]
        logs = np.full((3, len(rows)), np.nan)
        if contrasts:
            weights = np.array(contrasts)
            logs[:, is_estimated] = [analysis.estimates.combinations(weights)[0], *analysis.limits(weights)]
        ratio, lower, upper = np.exp(logs)
        labels = [parameters.label(coefficient) for coefficient, _ in rows]
        columns = {"unit": [unit for _, unit in rows], "ratio": ratio, "lower": lower, "upper": upper}
        if parameters.equations:
            columns["response"] = [parameters.response_of(coefficient) for coefficient, _ in rows]
        return RATIOS.of_columns(parameter=labels, **columns)

    def sections(self) -> Iterator[Section]:
        title = f"{self.analysis.family.ratio_name.title()} Estimates"
        yield grid(
            self.ratios_table,
            ["response"] if self._units else ["response", "unit"],
            title,
            self.analysis.limit_headings(),
        )

    def figures(self) -> Iterator[Figure]:
        table, measure = self.ratios_table, self.analysis.family.ratio_name
        if not len(table):
            return
        named = zip(table["parameter"], table["unit"], strict=True)
        labels = [name if unit == 1 else f"{name}, per {unit:g}" for name, unit in named]
        data = {name: table[name][:_MOST_PLOTTED] for name in ("ratio", "lower", "upper")}
        caption = f"With {100 * (1 - self.analysis.options[ALPHA]):g}% limits. A level is against its reference."
        yield Figure(
            f"{measure.title()}s",
            caption + plots.first_of(_MOST_PLOTTED, len(labels)),
            _draw_forest,
            {"labels": labels[:_MOST_PLOTTED], "measure": measure, **data},
        )

    def _units_of(self, coefficient: Coefficient) -> list[float]:
        assert coefficient.regressor is not None
        return self._units.get(coefficient.regressor.term[0], [1.0])

    def _variable_for_unit(self, typed: str, unit: float) -> str:
        """The numeric predictor that --units names."""
        design = self.analysis.whole.design
        numeric = {fold(name): name for name, basis in design.bases.items() if not basis.categories}
        if fold(typed) not in numeric or unit == 0:
            raise UsageError(
                f"--units {typed}={unit:g} needs a unit other than 0, "
                f"for one of the numeric predictors ({listed(list(numeric.values()))})."
            )
        name = numeric[fold(typed)]
        basis = design.bases[name]
        terms = [term for term in self.analysis.frame.terms if basis.name in design.variables_of(term)]
        if not (basis.has_ratios and (terms == [(name,)] or Selection.is_on(self.analysis.options))):
            messages.warn(
                f"--units has no effect on {name}, which is in an interaction or a curve and so has no ratio."
            )
        return name


def _draw_forest(
    canvas: plots.Canvas, labels: Sequence[str], ratio: Array, lower: Array, upper: Array, measure: str
) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    axes = plots.add_axes(canvas, 7, 1 + 0.28 * len(labels), f"{measure} (log scale)", "")
    values = np.concatenate([ratio, lower, upper, [1.0]])
    values = values[(values > 1e-4) & (values < 1e4)]
    low, high = values.min() / 1.15, values.max() * 1.15
    places = np.arange(len(labels))
    axes.axvline(1, color=plots.GREY, linestyle="--", linewidth=1)
    axes.hlines(places, np.clip(lower, low, high), np.clip(upper, low, high), color=plots.BLUE)
    axes.plot(ratio, places, "s", color=plots.BLUE, markersize=5)
    axes.set(xscale="log", xlim=(low, high), ylim=(len(labels) - 0.4, -0.6))
    axes.set_yticks(places, [plots.label(label) for label in labels])
    multiples = (1, 2, 5) if high / low < 500 else (1,)
    axes.xaxis.set_major_locator(MaxNLocator(6) if high / low < 6 else LogLocator(subs=multiples))
    axes.xaxis.set_major_formatter(plots.plain_number)
    axes.xaxis.set_minor_formatter(NullFormatter())
