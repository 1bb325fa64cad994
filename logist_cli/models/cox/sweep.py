"""One block's share of the partial likelihood and its derivatives.

With r a row's risk, Λ the baseline hazard over its time at risk, and m the mean of x in a risk set,

    U = Σ (event - rΛ) x        I = Σ rΛ x x' - Σ m m'

where the last sum is over events. So a block needs running sums and two matrix products.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from logist_cli.blocks.block import Block, Columns, take
from logist_cli.common.arrays import Array
from logist_cli.design.layout import Layout
from logist_cli.models.cox.efron import breslow_means, efron_means
from logist_cli.models.cox.scans import accumulate_backwards
from logist_cli.models.cox.ties import Border, Records, risk_sets


class Sums(NamedTuple):
    loglik: float
    score: Array
    information: Array
    scale: Array
    # Σ over events of all the risk that was ever added or taken away, relative to what was left.
    cancellation: float


class Head(NamedTuple):
    """The hazard that a block adds for the rows of earlier blocks."""

    hazards: Array
    first_log_unit: float
    last_log_unit: float


class Sweep:
    """`earlier` is the hazard at the times beyond this block, in the unit of its last tie."""

    def __init__(
        self, block: Block, x: Array, eta: Array, efron: bool, border: Border | None, earlier: Array | None
    ) -> None:
        self.x, self.eta, self.earlier = x, eta, earlier
        self.records = Records.of(block, eta)
        starts = self.records.tie_starts()
        self.sizes = np.diff(starts, append=block.size)
        ties = self.records.sums(x, starts, efron)
        if border:
            ties.put(-1, border.last)
            ties.put(0, border.first)
        self.ties, self.carried = risk_sets(ties)
        # From here on, arrays have one entry for each tie that has events.
        self.where = np.flatnonzero(ties.events[0])
        counts, self.weights = ties.events[:, self.where]
        self.owned = (self.where > 0) | (border is None or border.owns_first)
        risk = self.ties.risk.take(self.where, axis=1)
        self.cancellation = counts * np.abs(risk[0] / risk[1])
        self.dying = self.ties.dying.take(self.where, axis=1) if efron else None
        self.outliving = risk[1:] if self.dying is None else risk[1:] - self.dying
        if self.dying is None:
            self.means = breslow_means(self.outliving[0])
        else:
            self.means = efron_means(self.outliving[0], self.dying[0], counts)

    def head(self, with_means: bool) -> Head:
        increments = self._increments(with_means) * self.owned
        return Head(self._cumulative(increments, None)[:, 0], self.ties.log_unit[0], self.ties.log_unit[-1])

    def sums(self, layout: Layout) -> Sums:
        records, weights = self.records, self.weights * self.owned
        exposure = self._exposures(with_means=False)[0]
        loglik = records.event_weight @ (self.eta - self._row_log_unit) - weights @ self.means.log
        score = self.x @ (records.event_weight - exposure)
        squares = layout.gram(self.x, exposure)
        information = squares - self._products_of_means(layout, weights)
        return Sums(loglik, score, information, np.abs(layout.diagonal(squares)), self.cancellation @ self.owned)

    def residuals(self) -> Columns:
        """Summed over the copies of each record."""
        records = self.records
        exposures = self._exposures(with_means=True)
        martingale = records.event_weight - exposures[0]
        score = self.x * martingale + exposures[1:] - records.event_weight * self._to_rows(self._mean_x)
        loglik = records.event_weight * (self.eta - self._row_log_unit - self._to_rows(self.means.log))
        return {"score": score, "martingale": martingale, "loglik": loglik, "event": records.is_event * 1.0}

    def log_hazards(self) -> Columns:
        """The step in the baseline hazard at each event time that begins here."""
        log_hazard = np.log(self.weights * self.means.first) - self.ties.log_unit[self.where]
        return {"log_hazard": log_hazard[self.owned]}

    def schoenfeld(self) -> Columns:
        """For each event, its x less the mean of x in its risk set."""
        records = self.records
        rows = {"back": records.back, "freq": records.freq, "weight": records.event_weight}
        return take({**rows, "residual": self.x - self._to_rows(self._mean_x)}, records.is_event)

    @cached_property
    def _row_log_unit(self) -> Array:
        return np.repeat(self.ties.log_unit, self.sizes)

    @cached_property
    def _mean_x(self) -> Array:
        return self._blend(self.means.first, self.means.first_u)

    def _blend(self, outliving: Array, dying: Array) -> Array:
        """The sums of rx of the two kinds of row, each times its own factor."""
        blend = self.outliving[1:] * outliving
        return blend if self.dying is None else blend + self.dying[1:] * dying

    def _increments(self, with_means: bool, of_dying: bool = False) -> Array:
        """The hazard at each event time, and that times the mean of x. The dying feel only a share u of it."""
        means = self.means
        hazard = means.first_u if of_dying else means.first
        if not with_means:
            return (self.weights * hazard)[None]
        moments = (
            self._blend(means.second_u, means.second_uu) if of_dying else self._blend(means.second, means.second_u)
        )
        return self.weights * np.vstack([hazard, moments])

    def _cumulative(self, increments: Array, earlier: Array | None) -> Array:
        hazards = self._to_ties(increments)
        if earlier is not None:
            hazards[:, -1] += earlier
        return accumulate_backwards(hazards, self.carried)

    def _exposures(self, with_means: bool) -> Array:
        """For each record rΛ, and r times the running sum of hazard · m."""
        records, increments = self.records, self._increments(with_means)
        hazards = np.repeat(self._cumulative(increments, self.earlier), self.sizes, axis=1)
        if self.dying is not None:
            hazards -= records.is_event * self._to_rows(increments - self._increments(with_means, of_dying=True))
        risk = np.exp(records.log_risk - self._row_log_unit)
        return hazards * (risk if records.sign is None else risk * records.sign)

    def _products_of_means(self, layout: Layout, weights: Array) -> Array:
        """Σ m m'. Within a tie m moves along a line, so completing the square leaves two terms."""
        means = self.means
        slope = means.second_u / means.second
        products = layout.gram(self._blend(np.ones_like(slope), slope), weights * means.second)
        if self.dying is not None:
            spread = weights * (means.second_uu - slope * means.second_u)
            tied = np.flatnonzero(spread > 0)
            products += layout.gram(self.dying[1:, tied], spread[tied])
        return products

    def _to_ties(self, values: Array) -> Array:
        spread = np.zeros((*values.shape[:-1], len(self.sizes)))
        spread[..., self.where] = values
        return spread

    def _to_rows(self, values: Array) -> Array:
        return np.repeat(self._to_ties(values), self.sizes, axis=-1)


def earlier_hazards(heads: list[Head], borders: list[Border]) -> list[Array]:
    """For each block, the hazard from the blocks after it, which hold the earlier times of its last spell."""
    hazards = [np.zeros_like(heads[-1].hazards)]
    for index in range(len(heads) - 1, 0, -1):
        head, border = heads[index], borders[index]
        total = head.hazards
        if border.first.spell == border.last.spell:
            total = total + hazards[-1] * np.exp(head.first_log_unit - head.last_log_unit)
        continues = borders[index - 1].last.spell == border.first.spell
        hazards.append(total * (np.exp(heads[index - 1].last_log_unit - head.first_log_unit) if continues else 0))
    return hazards[::-1]
