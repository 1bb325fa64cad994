"""Where each measured variable lies among the rows used: what comparisons and plots take their defaults from."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from logist_cli.blocks.block import Block, variables_of
from logist_cli.common.arrays import Array
from logist_cli.design.quantiles import quantiles
from logist_cli.design.roles import product_of
from logist_cli.design.sample import Sample


class Distribution(NamedTuple):
    """Frequencies and trials count, and weights do not."""

    mean: float
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float


def distributions(sample: Sample, names: Sequence[str]) -> dict[str, Distribution]:
    slots = [sample.roles.slots[name] for name in names]
    sums, count = sample.blocks.total(partial(_sums, slots, sample.centres[slots]))
    means = sample.centres[slots] + sums / count
    places = quantiles(sample.blocks, slots, (0, 0.25, 0.5, 0.75, 1))
    return {
        name: Distribution(*row) for name, row in zip(names, np.column_stack([means, places]).tolist(), strict=True)
    }


def _sums(slots: list[int], centres: Array, block: Block) -> tuple[Array, float]:
    counts = product_of(block, "freq", "trials")
    return np.dot(variables_of(block, slots) - centres[:, None], counts), counts.sum()
