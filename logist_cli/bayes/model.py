"""The probability of the event from Bayes' theorem, with its variance and limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from logist_cli.bayes.counts import Counts, level_indices, pattern_keys
from logist_cli.blocks.block import Block, Columns
from logist_cli.common.arrays import Array, positions_in
from logist_cli.design.variables import Variable
from logist_cli.inference.distributions import critical_value, wilson_limits

# These treat the probability as a plain proportion, which it is only with one group for each outcome.
JOINT_INTERVALS = ("wilson", "exact")


@dataclass(frozen=True)
class Group:
    """Predictors that depend on each other within one outcome, and that outcome's count of each pattern."""

    predictors: tuple[int, ...]
    levels: Array
    counts: Array

    @classmethod
    def of(cls, counts: Counts, predictors: Sequence[int], outcome: int) -> "Group":
        margin = counts.margin(predictors)
        present = margin.outcomes[outcome] > 0
        return cls(tuple(predictors), margin.levels[:, present], margin.outcomes[outcome, present])

    def matching(self, levels: Array) -> Array:
        keys, counts = self._by_key
        return counts[positions_in(keys, pattern_keys(levels[list(self.predictors)]))]

    @cached_property
    def _by_key(self) -> tuple[Array, Array]:
        keys = pattern_keys(self.levels)
        return np.sort(keys), np.append(self.counts[np.argsort(keys)], 0.0)


@dataclass(frozen=True)
class BayesModel:
    response: str
    event: str
    variables: list[Variable]
    event_groups: list[Group]
    nonevent_groups: list[Group]
    interval: str

    @property
    def is_joint(self) -> bool:
        return len(self.event_groups) == len(self.nonevent_groups) == 1

    def estimate(self, levels: Array, alpha: float) -> Columns:
        """For each pattern: "log_odds", "probability", "variance", "lower" and "upper"."""
        events, others = self.event_groups[0].counts.sum(), self.nonevent_groups[0].counts.sum()
        if self.is_joint:
            a, b = self.event_groups[0].matching(levels), self.nonevent_groups[0].matching(levels)
            return joint_estimates(a, b, events + others, self.interval, alpha)
        a, b = (
            np.array([group.matching(levels) for group in groups])
            for groups in (self.event_groups, self.nonevent_groups)
        )
        return grouped_estimates(a, b, events, others, self.interval, alpha)

    def predict(self, block: Block, alpha: float, times: tuple[float, ...]) -> Columns:
        found = self.estimate(level_indices(self.variables, block), alpha)
        error = np.sqrt(found["variance"]) / (found["probability"] * (1 - found["probability"]))
        limits = {name: found[name] for name in ("probability", "lower", "upper")}
        return {"linear_predictor": found["log_odds"], "std_error": error, **limits}


def joint_estimates(a: Array, b: Array, n: float, interval: str, alpha: float) -> Columns:
    """`a` and `b` count the events and non-events with each pattern."""
    z, p, share = critical_value(alpha), a / (a + b), (a + b) / n
    inflation = 1 / share + (1 - share) / (n * share**2)
    log_odds, variance = np.log(a) - np.log(b), p * (1 - p) * inflation / (n - 1)
    if interval in ("score", "wilson"):
        limits = wilson_limits(p, n / inflation if interval == "score" else a + b, alpha)
    elif interval == "exact":
        limits = _clopper_pearson(a, b, alpha)
    elif interval == "logit":
        limits = _logit_limits(log_odds, np.where(a * b > 0, z * np.sqrt(1 / a + 1 / b), np.nan))
    else:
        limits = p - z * np.sqrt(variance), p + z * np.sqrt(variance)
    return _columns(log_odds, p, variance, limits, a + b > 0)


def grouped_estimates(
    a: Array, b: Array, events: Array | float, others: Array | float, interval: str, alpha: float
) -> Columns:
    """`a` and `b` have a row for each group: the events, or non-events, that match each pattern on it."""
    z, n = critical_value(alpha), events + others

    def spread(added: int) -> Array:
        products = np.prod(1 + 1 / (a + added) - 1 / events, axis=0) + np.prod(1 + 1 / (b + added) - 1 / others, axis=0)
        return n * (products - 2) + n**2 / (events * others)

    log_odds = np.log(events / others) + np.log(a / events).sum(axis=0) - np.log(b / others).sum(axis=0)
    p, q = _expit(log_odds), _expit(-log_odds)
    variance, c = (p * q) ** 2 * spread(0) / (n - 1), z * np.sqrt(spread(1) / n)
    if interval == "score":  # the roots of the two quadratics, in the form that cancels no digits
        limits = (
            2 * p / (c + 1 + np.sqrt((c + 1) ** 2 - 4 * c * p)),
            1 - 2 * q / (c + 1 + np.sqrt((c + 1) ** 2 - 4 * c * q)),
        )
    elif interval == "logit":
        limits = _logit_limits(log_odds, c)
    else:
        limits = p - z * np.sqrt(variance), p + z * np.sqrt(variance)
    return _columns(log_odds, p, variance, limits, np.minimum(a.min(axis=0), b.min(axis=0)) > 0)


def _columns(log_odds: Array, p: Array, variance: Array, limits: tuple[Array, Array], estimable: Array) -> Columns:
    columns = {"log_odds": log_odds, "probability": p, "variance": variance, "lower": limits[0], "upper": limits[1]}
    return {name: np.where(estimable, values, np.nan) for name, values in columns.items()}


def _expit(x: Array) -> Array:
    return 1 / (1 + np.exp(-x))


def _logit_limits(log_odds: Array, margin: Array) -> tuple[Array, Array]:
    return _expit(log_odds - margin), _expit(log_odds + margin)


def _clopper_pearson(a: Array, b: Array, alpha: float) -> tuple[Array, Array]:
    from scipy.special import betaincinv

    return np.where(a > 0, betaincinv(a, b + 1, alpha / 2), 0), np.where(b > 0, betaincinv(a + 1, b, 1 - alpha / 2), 1)
