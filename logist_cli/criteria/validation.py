"""Cross-validated deviance, by real refits."""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from logist_cli.blocks.block import Block, Draft
from logist_cli.blocks.collection import Blocks, add
from logist_cli.common import limits, messages
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError
from logist_cli.criteria.information import Shares, deviances
from logist_cli.design.keys import mixed
from logist_cli.inference.sandwich import independent_units
from logist_cli.models.fitting import Fit, fit_model
from logist_cli.models.newton import CONVERGED, Rule
from logist_cli.models.rowwise import RowwiseFamily

DEFAULT_FOLDS = 10


@dataclass(frozen=True)
class Folding:
    """The same seed gives the same folds to every model, whatever the block size."""

    folds: int | None
    seed: int
    clustered: bool

    def assign(self, blocks: Blocks) -> tuple[Blocks, int]:
        """The blocks with each row's "fold", and the number of folds."""
        salt = mixed(np.array([self.seed], np.uint64))
        if not self.clustered:
            count = self._count(blocks.rows, DEFAULT_FOLDS, "rows")
            starts = np.cumsum([0, *(handle.size for handle in blocks.handles[:-1])])
            return blocks.extend(partial(_row_folds, count, salt), starts), count
        shuffled = np.unique(np.concatenate(list(blocks.map(partial(_shuffled_clusters, salt)))))
        count = self._count(len(shuffled), len(shuffled), "clusters")
        return blocks.extend(partial(_cluster_folds, count, salt, shuffled)), count

    def _count(self, units: int, default: int, noun: str) -> int:
        count = self.folds or min(default, units)
        if not 2 <= count <= units:
            raise DataError(f"Cross-validation cannot make {max(count, 2)} folds from {units} {noun}.")
        if count > limits.CV_REFITS:
            raise DataError(
                f"Cross-validation would take {count:,} refits, beyond the limit of {limits.CV_REFITS:,}. "
                "Give --folds 10, or use nicc, which needs none."
            )
        return count


def cross_validate(fit: Fit, folding: Folding, rule: Rule) -> Shares:
    blocks, count = folding.assign(fit.family.blocks)
    shares, unsettled = [], 0
    for fold in range(count):
        with messages.about(f"fold {fold + 1} of {count}"):
            training = fit_model(
                fit.family.on(blocks.filter(partial(_in_fold, fold, False))), fit.design, rule, fit.point.at
            )
        unsettled += training.status != CONVERGED
        shares.append(_held_out(fit, training, blocks, fold, folding.clustered))
    if unsettled and fit.status == CONVERGED:
        messages.warn(
            "Some cross-validation refits have an infinite estimate or did not converge, so cv may be far too large."
        )
    return reduce(add, shares)


def _held_out(fit: Fit, training: Fit, blocks: Blocks, fold: int, clustered: bool) -> Shares:
    if isinstance(fit.family, RowwiseFamily):
        scores = fit.family.on(blocks.filter(partial(_in_fold, fold, True))).scores(training.design, training.point)
        return independent_units(scores, clustered).total(deviances)
    # A partial likelihood has no term of the fold's own: it is what the fold adds to the rest.
    added = fit.family.evaluate(training.design, training.point.at).value - training.loglik
    return Shares.of(np.array([-2 * added]), np.ones(1))


def _in_fold(fold: int, inside: bool, block: Block) -> Array:
    return (block["fold"] == fold) == inside


def _row_folds(count: int, salt: Array, block: Block, start: int) -> Draft:
    """Each run of `count` rows is dealt to the folds in a random order, so the folds stay equal in size."""
    first = start - start % count
    places = np.arange(first, start + block.size + -(start + block.size) % count)
    dealt = np.argsort(mixed(places.astype(np.uint64) ^ salt).reshape(-1, count), axis=1)
    return {"fold": dealt.ravel()[start - first :][: block.size]}


def _shuffled_clusters(salt: Array, block: Block) -> Array:
    return np.unique(mixed(block["cluster"] ^ salt))


def _cluster_folds(count: int, salt: Array, shuffled: Array, block: Block) -> Draft:
    return {"fold": np.searchsorted(shuffled, mixed(block["cluster"] ^ salt)) % count}
