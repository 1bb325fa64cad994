"""The hypothesis that a whole term has no effect."""

from collections import Counter
from math import prod

import numpy as np

from logist_cli.common import messages
from logist_cli.common.arrays import Array
from logist_cli.design.bases.categorical import Categorical
from logist_cli.fitting.parameters import Parameters
from logist_cli.statement.terms import Term, term_label


def type_3_hypothesis(requested: Parameters, estimated: Parameters, term: Term) -> Array | None:
    """L of the hypothesis Lβ = 0, on the estimated coefficients; None, with a warning, if that cannot be tested.

    It is that the term's own coefficients are zero. Under glm coding, it is that its effect is zero on average over
    the levels of each class with which it interacts.
    """
    own = estimated.term_indices.get(term, [])
    weights = np.zeros((len(own), len(estimated)))
    weights[np.arange(len(own)), own] = 1
    for wider, share in _averaged_over(requested, term).items():
        if any(len(estimated.term_indices.get(t, ())) < len(requested.term_indices.get(t, ())) for t in (term, wider)):
            messages.warn(f"{term_label(term)} has no Type 3 test, because a cell of {term_label(wider)} is empty.")
            return None
        for row, index in zip(weights, own, strict=True):
            row += share * _containing(estimated, index, wider)
    return weights


def _averaged_over(parameters: Parameters, term: Term) -> dict[Term, float]:
    """Each term that is this one times some glm-coded classes, with the weight of one cell of those classes."""
    bases = parameters.design.bases
    sizes = {name: len(b.levels) for name, b in bases.items() if isinstance(b, Categorical) and b.coding == "glm"}
    shares = {}
    for wider in parameters.term_indices if sizes else ():
        others = Counter(wider) - Counter(term)
        if others and others.total() == len(wider) - len(term) and set(others) <= set(sizes):
            shares[wider] = 1 / prod(sizes[name] for name in others)
    return shares


def _containing(parameters: Parameters, index: int, wider: Term) -> Array:
    """1 for each slope of the wider term that multiplies the column of this one. Equations that share it average."""
    regressor = parameters.coefficients[index].regressor
    assert regressor is not None
    indices = parameters.slope_indices
    equations = np.flatnonzero((indices == index).any(axis=1))
    weights = np.zeros(len(parameters))
    for column, other in enumerate(parameters.design.regressors):
        if other.term == wider and set(regressor.factors) <= set(other.factors):
            np.add.at(weights, indices[equations, column], 1 / len(equations))
    return weights
