"""Firth's penalised logistic likelihood, ℓ + ½ log|I|, whose maximum is finite even under separation."""

from dataclasses import replace
from functools import partial

import numpy as np

from logist_cli.blocks.block import Block, take
from logist_cli.common.arrays import Array
from logist_cli.design.layout import Layout
from logist_cli.design.matrix import Design
from logist_cli.design.roles import product_of
from logist_cli.models.algebra import inverse
from logist_cli.models.binomial import Binomial
from logist_cli.models.links import LOGIT
from logist_cli.models.newton import Likelihood
from logist_cli.models.rowwise import with_offset


class Firth(Binomial):
    is_penalised = True

    def _evaluate(self, design: Design, at: Array) -> Likelihood:
        plain = super()._evaluate(design, at)
        covariance = inverse(plain.information, plain.scale)
        if covariance is None or not len(at):
            return plain
        self.passes += 1
        score, curvature = self.blocks.total(partial(_penalty_sums, Layout(design), *self.split(at), covariance))
        # Centring has determinant 1, so this is also the penalty on the user's own columns.
        penalty = np.linalg.slogdet(plain.information)[1] / 2
        return replace(
            plain, value=plain.value + penalty, score=plain.score + score, curvature=plain.information + curvature
        )


def _penalty_sums(
    layout: Layout, intercepts: Array, slopes: Array, covariance: Array, block: Block
) -> tuple[Array, Array]:
    """The penalty acts like h/2 more events and h/2 more non-events in a row of leverage h."""
    score, curvature = np.zeros(len(covariance)), np.zeros_like(covariance)
    offset, trials = block.load(["offset"]), product_of(block, "freq", "weight", "trials")
    for part, x in layout.matrices(block):
        _, _, q, p = LOGIT.tails(with_offset(slopes @ x, take(offset, part)) + intercepts.sum())
        z = np.vstack([np.ones((len(intercepts), x.shape[1])), x])
        leverage = trials[part] * p * q * np.einsum("ij,ij->j", covariance @ z, z)
        score += z @ (leverage * (q - p) / 2)
        curvature += (z * (leverage * p * q)) @ z.T
    return score, curvature
