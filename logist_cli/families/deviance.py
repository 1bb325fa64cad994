"""The deviance and Pearson's χ² of a binary model, over groups of its rows."""

from collections.abc import Sequence
from functools import partial
from math import nan
from typing import NamedTuple

import numpy as np

from logist_cli.blocks.block import Block, Draft
from logist_cli.blocks.sorting import total_by
from logist_cli.common.arrays import Array
from logist_cli.common.distributions import Test
from logist_cli.design.bases.basis import Basis
from logist_cli.design.keys import combined, number_keys
from logist_cli.design.roles import product_of
from logist_cli.families.capabilities import Binary
from logist_cli.families.links import Link, binomial_deviances
from logist_cli.families.ranks import fitted
from logist_cli.fitting.fit import Fit
from logist_cli.options.option import Group, Option, Role

AGGREGATE = Option[str | None](
    "aggregate COLS",
    Group.CHECKING,
    "The groups for the deviance and Pearson tests.",
    shared=True,
    role=Role("aggregate", "key", may_be_terms=True),
)


class Residuals(NamedTuple):
    """Sums over the groups: 2 Σ O log(O/E), and Σ (O − E)²/E."""

    deviance: float
    pearson: float
    groups: float
    # Cells of the groups-by-outcomes table in which fewer than five are expected.
    thin_cells: float

    def tests(self, parameters: int) -> dict[str, Test]:
        df = self.groups - parameters
        statistics = {"deviance": self.deviance, "pearson": self.pearson}
        return {name: Test(value if df >= 0 else nan, max(df, 0)) for name, value in statistics.items()}

    @property
    def is_sparse(self) -> bool:
        """Cochran's rule: more than a fifth of the cells are thin."""
        return self.thin_cells > 0.2 * 2 * self.groups


def group_residuals(fit: Fit) -> Residuals:
    """Over the groups of --aggregate, else the rows of events/trials data, else the covariate patterns."""
    assert isinstance(fit.family, Binary)
    rows = fit.once(fitted)
    groups = rows.transform(partial(_group_terms, fit.family.link, fit.design.bases_used))
    return (groups if rows.first(_rows_are_groups) else total_by(groups, ["group"])).total(_sums)


def _rows_are_groups(block: Block) -> bool:
    return "trials" in block and "aggregate" not in block


def _group_terms(link: Link, bases: Sequence[Basis], block: Block) -> Draft:
    """Each row's "cells": its events and non-events, observed and then expected."""
    weights = product_of(block, "weight") if _rows_are_groups(block) else product_of(block, "weight", "freq")
    trials, events = weights * product_of(block, "trials"), weights * block["events"]
    log_p, log_q, _, _ = link.tails(block["eta"])
    terms = {"cells": np.array([events, trials - events, trials * np.exp(log_p), trials * np.exp(log_q)])}
    if _rows_are_groups(block):
        return {**terms, "repeats": product_of(block, "freq")}
    return {**terms, "group": block["aggregate"] if "aggregate" in block else _pattern_keys(bases, block)}


def _pattern_keys(bases: Sequence[Basis], block: Block) -> Array:
    columns = [*(basis.values(block) for basis in bases), *block.load(["offset"]).values()]
    return combined(map(number_keys, columns), block.size)


def _sums(block: Block) -> Residuals:
    observed, expected = np.split(block["cells"], 2)
    repeats = product_of(block, "repeats")
    deviances = binomial_deviances(*observed, *np.log(expected / expected.sum(axis=0)))
    squares = np.where(observed == expected, 0, (observed - expected) ** 2 / expected).sum(axis=0)
    return Residuals(
        np.dot(repeats, deviances), np.dot(repeats, squares), repeats.sum(), repeats @ (expected < 5).sum(axis=0)
    )
