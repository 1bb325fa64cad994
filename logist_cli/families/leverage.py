"""The variance of each row's linear predictor, from which leverage and one-step deletions follow (Pregibon, 1981)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from logist_cli.blocks.block import Block, Columns, take
from logist_cli.blocks.collection import Derived
from logist_cli.common.arrays import Array
from logist_cli.design.layout import Layout
from logist_cli.families.rowwise import with_intercept, with_offset
from logist_cli.fitting.fit import Fit

# A leverage nearer to 1 than this leaves too few digits in 1 − h to divide by.
_ROUNDING = 1e-9


def leverage_tiles(fit: Fit, response: tuple[str, ...]) -> Derived:
    """For a model with at most one intercept: each row's `response` columns, "eta", "variance" x'Vx and "vx" Vx."""
    covariance = fit.point.covariance / fit.family.dispersion
    tiles = partial(_tiles, response, fit.design.once(Layout), len(fit.parameters.intercepts), fit.point.at, covariance)
    return Derived(fit.family.blocks, tiles)


def one_less(leverage: Array) -> Array:
    """1 − h; missing where h is 1, since the residual is then 0 and their ratio is only rounding."""
    return np.where(1 - leverage > _ROUNDING, 1 - leverage, np.nan)


def _tiles(
    response: tuple[str, ...], layout: Layout, intercepts: int, at: Array, covariance: Array, block: Block
) -> Iterator[Columns]:
    columns = block.load(["row", *response, "freq", "weight", "offset"])
    for part, x in layout.matrices(block):
        rows, z = take(columns, part), with_intercept(x, intercepts)
        vx = covariance @ z
        yield {**rows, "eta": with_offset(at @ z, rows), "variance": np.einsum("ij,ij->j", vx, z), "vx": vx}
