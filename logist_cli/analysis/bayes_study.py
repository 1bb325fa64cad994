"""Bayes prediction on one sample: the model, and its tables."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from logist_cli.analysis.binding import BoundModel
from logist_cli.analysis.families import choose_family
from logist_cli.analysis.tabulation import excluded_table
from logist_cli.bayes import dependence
from logist_cli.bayes.counts import count_patterns
from logist_cli.bayes.effects import effects_table
from logist_cli.bayes.logistic import logistic_probabilities
from logist_cli.bayes.model import JOINT_INTERVALS, BayesModel, Group
from logist_cli.blocks.block import Columns
from logist_cli.common import messages, schemas
from logist_cli.common.arrays import coded_text
from logist_cli.common.errors import DataError, UsageError, listed
from logist_cli.common.tables import TEXT, Table
from logist_cli.design.levels import all_numbers
from logist_cli.design.sample import Sample
from logist_cli.design.variables import Variable, describe_variables
from logist_cli.inference.classification import classification_table
from logist_cli.statement.variables import Catalogue

OUTCOMES = {"event": 1, "nonevent": 0}
_RELIABLE_SIZE = 400
_FEW_LEVELS = 12


class BayesStudy:
    def __init__(self, sample: Sample, model: BoundModel) -> None:
        self.sample, self.options = sample, model.options
        if not model.terms or any(len(term) > 1 for term in model.terms):
            raise UsageError(
                "bayes takes a plain list of one or more predictors, with no products. "
                "Say which depend on each other with --event-groups."
            )
        self.variables = [_discrete(v, v.name in model.classes) for v in describe_variables(sample, {}, "ref").values()]
        self.names = [variable.name for variable in self.variables]
        self.response = choose_family("binomial", sample, model, 0)
        self.counts = count_patterns(self.response.family.blocks, self.variables)
        events, others = (self._groups(outcome) for outcome in OUTCOMES)
        self.model = BayesModel(
            self.response.name, str(self.response.event), self.variables, events, others, self.options.interval
        )
        if self.options.interval in JOINT_INTERVALS and not self.model.is_joint:
            raise UsageError(
                f"--interval {self.options.interval} needs --event-groups joint --nonevent-groups joint. "
                "Use score or logit here."
            )
        if self.response.family.n < _RELIABLE_SIZE:
            messages.note(
                f"With fewer than {_RELIABLE_SIZE} observations, the limits may cover less often than they should."
            )

    def table(self, name: str) -> Table:
        builders: dict[str, Callable[[], Table]] = {
            "fit": self._fit,
            "excluded": lambda: excluded_table(self.sample),
            "groups": self._groups_table,
            "correlations": self._correlations,
            "patterns": self._patterns,
            "predictor_effects": lambda: effects_table(self.names, self.counts.levels, self._estimates["probability"]),
            "classification": self._classification,
            "predictive_values": self._predictive_values,
        }
        return builders[name]()

    def _groups(self, outcome: str) -> list[Group]:
        option, everyone = f"--{outcome}-groups", list(range(len(self.names)))
        text = getattr(self.options, f"{outcome}_groups")
        if text.lower() == "auto":
            groups = dependence.clustered_groups(self._pairs[outcome], len(everyone))
        elif text.lower() in ("joint", "independent"):
            groups = [everyone] if text.lower() == "joint" else [[index] for index in everyone]
        else:
            catalogue = Catalogue(f"The statement, which {option} must follow,", self.names)
            groups = [
                [self.names.index(name) for name in catalogue.expand_text(part)]
                for part in text.split(";")
                if part.strip()
            ]
            named = [index for group in groups for index in group]
            if twice := [self.names[index] for index in everyone if named.count(index) > 1]:
                raise UsageError(f"{option} puts {listed(twice)} in more than one group.")
            if alone := [index for index in everyone if index not in named]:
                messages.note(
                    f"{option} leaves out {listed([self.names[index] for index in alone])}; "
                    "each forms a group by itself."
                )
                groups += [[index] for index in alone]
        return [Group.of(self.counts, group, OUTCOMES[outcome]) for group in groups]

    @cached_property
    def _pairs(self) -> dict[str, list[dependence.Pair]]:
        return {outcome: dependence.pairs(self.counts, index) for outcome, index in OUTCOMES.items()}

    @cached_property
    def _estimates(self) -> Columns:
        return self.model.estimate(self.counts.levels, self.options.alpha)

    def _fit(self) -> Table:
        sample, family = self.sample, self.response.family
        sizes = {"rows_read": sample.rows_read, "rows_used": sample.rows_used, "n": family.n, "events": family.events}
        return schemas.FIT.of_rows([{"status": "converged", "event": self.response.event, **sizes}])

    def _groups_table(self) -> Table:
        return schemas.GROUPS.of_rows(
            {
                "outcome": outcome,
                "group": number,
                "predictors": " ".join(self.names[index] for index in group.predictors),
            }
            for outcome in OUTCOMES
            for number, group in enumerate(getattr(self.model, f"{outcome}_groups"), 1)
        )

    def _correlations(self) -> Table:
        return schemas.CORRELATIONS.of_rows(
            {
                "outcome": outcome,
                "first": self.names[pair.first],
                "second": self.names[pair.second],
                "r": pair.r,
                "p_value": pair.test.p_value,
            }
            for outcome, found in self._pairs.items()
            for pair in found
        )

    def _patterns(self) -> Table:
        found, counts = self._estimates, self.counts
        table = schemas.PATTERNS.of_columns(
            n=counts.outcomes.sum(axis=0),
            events=counts.outcomes[1],
            **{name: found[name] for name in ("probability", "variance", "lower", "upper")},
            logistic_probability=logistic_probabilities(counts, self.variables, self.sample.blocks.engine),
            covers_half=np.where(np.isnan(found["lower"]), np.nan, (found["lower"] <= 0.5) & (found["upper"] >= 0.5)),
        )
        levels = ((v.name, coded_text(own, v.levels)) for v, own in zip(self.variables, counts.levels, strict=True))
        return table.with_columns(TEXT, levels, first=True)

    def _classification(self) -> Table:
        log_odds, outcomes = self._estimates["log_odds"], self.counts.outcomes
        # Odds of exactly 1 may come out a rounding error above it.
        return classification_table(
            [0.5], "fitted", (outcomes @ (log_odds > 1e-12))[:, None], outcomes @ ~np.isnan(log_odds)
        )

    def _predictive_values(self) -> Table:
        row, n = self._classification().row(), self.counts.outcomes.sum()
        prevalence = self.counts.outcomes[1].sum() / n
        relative = {"relative_ppv": row["ppv"] / prevalence - 1, "relative_npv": row["npv"] / (1 - prevalence) - 1}
        coverage = self.counts.outcomes[:, ~np.isnan(self._estimates["log_odds"])].sum() / n
        shared = {name: row[name] for name in ("ppv", "npv", "accuracy")}
        return schemas.PREDICTIVE_VALUES.of_rows(
            [{"prevalence": prevalence, **shared, **relative, "coverage": coverage}]
        )


def _discrete(variable: Variable, is_declared: bool) -> Variable:
    levels: Sequence[str] = variable.levels
    is_measured = all_numbers(levels) and len(levels) > _FEW_LEVELS and not is_declared
    if is_measured and (any("." in level for level in levels) or len(levels) > 30):
        raise DataError(
            f"{variable.name} looks continuous, with {len(levels):,} values ({listed(levels[:3])}, ...), "
            "and bayes needs discrete "
            "predictors. Group it, use logist fit, or name it in --class if its values are codes."
        )
    return variable
