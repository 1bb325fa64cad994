"""The main-effects logistic model, for comparison."""

from collections.abc import Iterator, Sequence

import numpy as np

from logist_cli.bayes.counts import Counts
from logist_cli.blocks.block import Draft
from logist_cli.blocks.collection import Blocks
from logist_cli.blocks.engine import Engine
from logist_cli.common import limits, messages
from logist_cli.common.arrays import Array
from logist_cli.design.matrix import Design
from logist_cli.design.roles import code_column
from logist_cli.design.variables import Variable
from logist_cli.inference.association import fitted
from logist_cli.models.binomial import Binomial
from logist_cli.models.fitting import fit_model
from logist_cli.models.links import LOGIT
from logist_cli.models.newton import NOT_CONVERGED, Rule


def logistic_probabilities(counts: Counts, variables: Sequence[Variable], engine: Engine) -> Array:
    """For each pattern. Under separation they are the limits of the fitted values."""
    design = Design({v.name: v for v in variables}, (), has_baseline=True).of_terms((v.name,) for v in variables)
    if len(design) <= limits.PARAMETERS:
        blocks = Blocks.of(engine, _drafts(counts, variables, engine.budget.block_rows(len(variables))))
        fit = fit_model(Binomial(blocks, LOGIT), design, Rule(100))
        if fit.status != NOT_CONVERGED:
            return LOGIT.probability(fitted(fit).gather("eta")["eta"])
    messages.note("The main-effects logistic model could not be fitted, so its probabilities are missing.")
    return np.full(counts.levels.shape[1], np.nan)


def _drafts(counts: Counts, variables: Sequence[Variable], rows: int) -> Iterator[Draft]:
    for start in range(0, counts.levels.shape[1], rows):
        levels, outcomes = counts.levels[:, start : start + rows], counts.outcomes[:, start : start + rows]
        codes = {code_column(v.name): np.array(v.codes)[own] for v, own in zip(variables, levels, strict=True)}
        yield {"events": outcomes[1], "trials": outcomes.sum(axis=0), "x": [], **codes}
