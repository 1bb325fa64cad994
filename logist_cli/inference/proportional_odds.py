"""The score test that every boundary of a graded response has the same slopes."""

from functools import partial
from math import nan

import numpy as np

from logist_cli.blocks.block import Block, take
from logist_cli.common import limits, messages
from logist_cli.common.arrays import Array
from logist_cli.design.layout import Layout, tile_rows
from logist_cli.design.roles import product_of
from logist_cli.inference.distributions import Test
from logist_cli.models.fitting import Fit
from logist_cli.models.links import Link
from logist_cli.models.ordinal import Ordinal, grade_probabilities
from logist_cli.models.rowwise import with_offset


def proportional_odds_test(fit: Fit, family: Ordinal) -> Test:
    boundaries, width = len(family.intercepts), len(fit.design) + 1
    df = (boundaries - 1) * (width - 1)
    if df and boundaries * width > limits.PARAMETERS:
        messages.note(f"The proportional odds test is left out: it needs more than {limits.PARAMETERS:,} parameters.")
    elif df:
        sums = partial(_sums, family.link, family.ascending, Layout(fit.design), *family.split(fit.point.at))
        return Test(_statistic(*family.blocks.total(sums)), df)
    return Test(nan, df)


def _statistic(scores: Array, own: Array, beside: Array) -> float:
    """U'I⁻¹U. The information is block tridiagonal, so the boundaries can be eliminated in turn."""
    units = 1 / np.sqrt(np.abs(np.einsum("jii->i", own)))
    scores, own, beside = scores * units, own * units * units[:, None], beside * units * units[:, None]
    total = 0.0
    for j in range(len(scores)):
        values, vectors = np.linalg.eigh(own[j])
        # A level that some covariate never meets leaves a direction with no information, and no score.
        inverted = (vectors * np.where(np.abs(values) > 1e-12, 1 / values, 0)) @ vectors.T
        total += scores[j] @ inverted @ scores[j]
        if j + 1 < len(scores):
            scores[j + 1] -= beside[j] @ inverted @ scores[j]
            own[j + 1] -= beside[j] @ inverted @ beside[j]
    return float(total)


def _sums(
    link: Link, ascending: bool, layout: Layout, intercepts: Array, slopes: Array, block: Block
) -> tuple[Array, ...]:
    """Scores and observed information when each boundary has an intercept and slopes of its own."""
    count, width = len(intercepts), layout.width + 1
    scores, own, beside = np.zeros((count, width)), np.zeros((count, width, width)), np.zeros((count, width, width))
    columns = block.load(["row", "grade", "freq", "weight", "offset"])
    for part, x in layout.matrices(block, tile_rows(width + 8 * count)):
        rows = take(columns, part)
        eta, z = with_offset(slopes @ x, rows), np.vstack([np.ones(x.shape[1]), x])
        probabilities, flows = grade_probabilities(link, ascending, eta, intercepts)
        weights = product_of(rows, "freq", "weight")
        for grade in range(count + 1):
            these = np.flatnonzero(rows["grade"] == grade)
            # A row's probability depends only on the boundaries just below and just above its grade.
            rates = {
                j: sign * flows[j, these] / probabilities[grade, these]
                for j, sign in ((grade - 1, 1), (grade, -1))
                if 0 <= j < count
            }
            weighted = z[:, these] * weights[these]
            for j, rate in rates.items():
                scores[j] += weighted @ rate
                own[j] += (weighted * rate * (rate - link.bend(eta[these] + intercepts[j]))) @ z[:, these].T
            if len(rates) == 2:
                beside[grade - 1] += (weighted * rates[grade - 1] * rates[grade]) @ z[:, these].T
    return scores, own, beside
