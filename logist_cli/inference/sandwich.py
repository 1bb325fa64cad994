"""The spread of the rows' or clusters' scores, for robust errors and for NIC."""

import numpy as np

from logist_cli.blocks.block import Columns
from logist_cli.blocks.collection import Derived
from logist_cli.blocks.sorting import total_by
from logist_cli.common import messages
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError
from logist_cli.models.fitting import Fit


def independent_units(scores: Derived, clustered: bool) -> Derived:
    """The "score" and "loglik" of each row, which may have a "freq"; or of each whole cluster."""
    return Derived.stored(total_by(scores.transform(_for_clusters), ["cluster"])) if clustered else scores


def copies_of(units: Columns) -> Array:
    return units["freq"] if "freq" in units else np.ones(len(units["loglik"]))


def sandwich(fit: Fit, clustered: bool) -> Array:
    """V K V, with no small-sample factor."""
    size, bread = len(fit.point.at), fit.point.covariance
    meat, units = independent_units(fit.family.scores(fit.design, fit.point), clustered).total(_products)
    if clustered and units < 2:
        raise DataError("--cluster needs at least two clusters, but the rows used are all in one.")
    if clustered and units <= size:
        messages.warn(f"There are {units:.0f} clusters for {size} parameters, too few for robust errors to be trusted.")
    product = bread @ meat[:size, :size] @ bread
    # Rounding can leave a variance that is truly zero just below it.
    return (product + product.T) / 2 - np.diag(np.minimum(np.diag(product), 0))


def _for_clusters(rows: Columns) -> Columns:
    freq = copies_of(rows)
    return {"cluster": rows["cluster"], "score": rows["score"] * freq, "loglik": rows["loglik"] * freq}


def _products(units: Columns) -> tuple[Array, float]:
    freq = copies_of(units)
    scaled = units["score"] * np.sqrt(freq)
    return scaled @ scaled.T, freq.sum()
