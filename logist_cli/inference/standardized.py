"""Standardized slopes: b·SD(x), over the standard deviation of the response or of its latent variable."""

from functools import partial

import numpy as np

from logist_cli.blocks.block import Block
from logist_cli.common.arrays import Array
from logist_cli.design.layout import Layout
from logist_cli.design.roles import product_of
from logist_cli.fitting.fit import Fit


def standardized(fit: Fit) -> Array:
    """For each coefficient; missing for an intercept. Frequencies and trials count in SD(x), and weights do not."""
    family, parameters = fit.family, fit.parameters
    layout = Layout(fit.design.of_regressors(regressor._replace(uncentred=True) for regressor in fit.design.regressors))
    means = family.blocks.total(partial(_moments, layout, 1, np.zeros(layout.width))) / family.n
    variances = family.blocks.total(partial(_moments, layout, 2, means)) / (family.n - 1)
    spreads = np.full(len(parameters), np.nan)
    spreads[parameters.slope_indices] = np.sqrt(variances)
    return parameters.uncentring @ fit.point.at * spreads / family.response_spread


def _moments(layout: Layout, power: int, origins: Array, block: Block) -> Array:
    counts = product_of(block, "freq", "trials")
    return np.sum([np.dot((x - origins[:, None]) ** power, counts[part]) for part, x in layout.matrices(block)], axis=0)
