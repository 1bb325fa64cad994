"""The variance of a cumulative subdistribution hazard, by the sandwich (Fine and Gray, 1999, section 5).

At fixed slopes, let a be a unit's influence on log H₀(t), the estimate of G included, and let s be its score. Then its
influence on log H is a + (x − m)'I⁻¹s. The sum of the squares of that has a term in Σas, and completing the square
puts it in the form that `Baseline` has, with another m.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from logist_cli.blocks.block import Columns
from logist_cli.common import limits, messages
from logist_cli.common.arrays import Array
from logist_cli.families.baseline import Baseline
from logist_cli.families.cox.subdistribution import Passes, Probes
from logist_cli.fitting.fit import Fit
from logist_cli.fitting.units import copies_of, independent_units


def with_sandwich(fit: Fit, passes: Passes, baseline: Baseline) -> Baseline:
    """With the variance at each of its entries; or with none, if that would be too much work."""
    assert baseline.means is not None
    blocks, count, p = fit.family.blocks, len(baseline.time), len(fit.parameters)
    if blocks.rows * count > limits.INCIDENCE_WORK:
        messages.note(f"Incidence at {count:,} times has no limits for so many rows. --curves with a few --times has.")
        return replace(baseline, means=None, relative_variance=None)
    probes = Probes(baseline.strata.keys[baseline.stratum], baseline.time, baseline.log_hazard)
    # So many at a time that a block is at most twice as wide as it was cut to be.
    step = max(blocks.engine.budget.block_bytes // 8 // passes.longest_block - 4, p, 1)
    sums = []
    for start in range(0, count, step):
        scores = passes.scores(Probes(*(values[start : start + step] for values in probes)))
        sums.append(independent_units(scores, blocks.has("cluster")).total(partial(_products, p)))
    meats, crossed, squares = zip(*sums, strict=True)
    units = np.sqrt(np.diag(meats[0]))[:, None]
    regression = np.linalg.pinv(meats[0] / units / units.T) @ (np.hstack(crossed) / units) / units
    unexplained = np.concatenate(squares) - np.einsum("ij,ij->j", regression, np.hstack(crossed))
    means = baseline.means - fit.point.likelihood.information @ regression
    return replace(baseline, means=means, relative_variance=np.maximum(unexplained, 0))


def _products(p: int, units: Columns) -> tuple[Array, Array, Array]:
    """Σss', Σsa' and each Σa²."""
    scores, influences = np.split(units["score"] * np.sqrt(copies_of(units)), [p])
    return np.dot(scores, scores.T), np.dot(scores, influences.T), np.einsum("ij,ij->i", influences, influences)
