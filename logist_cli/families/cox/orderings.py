"""The chance that the events of a tie all fail before anyone else at risk, in any order (DeLong et al., 1994).

With aᵢ the risk of event i over the summed risk of the others, it is ∫₀^∞ Π(1 − exp(−aᵢt)) e⁻ᵗ dt. In s = log t the
integrand is smooth, has a concave logarithm and dies away on both sides, so the trapezoid rule is exact to rounding.

Its derivatives are moments under the integrand. With z = aᵢt and g = z/(eᶻ − 1), the log of the chance has
derivative E[gᵢ] by log aᵢ, and second derivatives Cov(gᵢ, gⱼ), plus E[gᵢ(1 − z − gᵢ)] where i = j.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from logist_cli.common.arrays import Array, run_starts
from logist_cli.design.layout import Layout

# The integral is taken as far as the log of the integrand has fallen by this much.
_FALL = 40.0
_VALUES_AT_ONCE = 2**17


class Factors(NamedTuple):
    """log(1 − e⁻ᶻ), and its first two derivatives by log z."""

    log: Array
    first: Array
    second: Array


def _factors(log_z: Array) -> Factors:
    bounded = np.clip(log_z, -600, 6.5)
    z = np.exp(bounded)
    chance = -np.expm1(-z)
    first = z * np.exp(-z) / chance
    return Factors(np.log(chance) + np.minimum(log_z - bounded, 0), first, first * (1 - z - first))


class Orderings:
    """For some ties of two or more. The events come tie by tie, each with its `tie`, its log a and its frequency."""

    def __init__(self, tie: Array, log_a: Array, freq: Array) -> None:
        self._log_a, self._freq = log_a, freq
        self._starts = run_starts(tie)
        self._sizes = np.diff(self._starts, append=len(tie))
        counts = self._by_tie(np.ones(len(tie)))
        mode = self._mode(counts)
        self._top, _, curvature = self._log_integrand(mode)
        spread = 1 / np.sqrt(-curvature)
        highest = np.log(np.exp(mode) + _FALL + np.sqrt(2 * _FALL * np.exp(mode)))
        self._low, self._high = self._end(mode - np.sqrt(2 * _FALL) * spread), self._end(highest)
        # Many equal factors rise together, the more steeply the more they are.
        spacing = np.minimum(spread / 1.5, 0.3 / np.maximum(np.log(counts), 1))
        self.nodes_needed = np.ceil(np.nan_to_num((self._high - self._low) / spacing)).astype(int) + 1

    def means(self) -> Factors:
        """The log of each tie's chance; and for each event, the means of the two derivatives of its factor."""
        total, first, second = np.zeros(len(self._starts)), np.zeros(len(self._freq)), np.zeros(len(self._freq))
        for weights, factors in self._nodes(1):
            total += weights.sum(axis=0)
            first += np.einsum("ij,ij->j", self._to_events(weights), factors.first)
            second += np.einsum("ij,ij->j", self._to_events(weights), factors.second)
        return Factors(self._top + np.log(total), first / self._to_events(total), second / self._to_events(total))

    def variance(self, layout: Layout, v: Array, means: Factors) -> Array:
        """The variance of Σ gᵢvᵢ, summed over the ties. `v` has shape (p, events)."""
        total, scale = layout.gram(v[:, :0].copy(), np.empty(0)), np.exp(self._top - means.log)
        for weights, factors in self._nodes(len(v)):
            sums = self._by_tie(v[:, None] * (factors.first - means.first))
            total += layout.gram(sums.reshape(len(v), weights.size), (weights * scale).ravel())
        return total

    def _nodes(self, width: int) -> Iterator[tuple[Array, Factors]]:
        """Some nodes at a time: each one's part of the integral, shape (nodes, ties), and the factors there."""
        count = max(int(self.nodes_needed.max()), 2)
        spacing = (self._high - self._low) / (count - 1)
        step = max(_VALUES_AT_ONCE // (max(width, 1) * len(self._freq)), 1)
        for start in range(0, count, step):
            s = self._low + spacing * np.arange(start, min(start + step, count))[:, None]
            factors = _factors(self._to_events(s) + self._log_a)
            yield spacing * np.exp(self._by_tie(factors.log) - np.exp(s) + s - self._top), factors

    def _log_integrand(self, s: Array) -> tuple[Array, Array, Array]:
        """With its two derivatives, at one point for each tie."""
        log, first, second = (self._by_tie(values) for values in _factors(self._to_events(s) + self._log_a))
        return log - np.exp(s) + s, first - np.exp(s) + 1, second - np.exp(s)

    def _mode(self, counts: Array) -> Array:
        """By bisection. Each g is between 0 and 1, so t is between 1 and one more than the number of events."""
        low, high = np.zeros(len(counts)), np.log1p(counts)
        for _ in range(6 + int(np.log2(counts.max()))):
            middle = (low + high) / 2
            is_rising = self._log_integrand(middle)[1] > 0
            low, high = np.where(is_rising, middle, low), np.where(is_rising, high, middle)
        return high

    def _end(self, s: Array) -> Array:
        """Newton's method on a concave function lands beyond the root, so every iterate is a safe end."""
        for _ in range(5):
            log, slope, _ = self._log_integrand(s)
            s = s - (log - self._top + _FALL) / slope
        return s

    def _by_tie(self, values: Array) -> Array:
        return np.add.reduceat(values * self._freq, self._starts, axis=-1)

    def _to_events(self, values: Array) -> Array:
        return np.repeat(values, self._sizes, axis=-1)
