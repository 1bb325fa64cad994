"""The columns of a design matrix, and the map between centred coefficients and the user's.

Fits work on centred columns, such as (year - 2000)², which stay accurate wherever the data lie.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, groupby, product
from math import prod
from typing import NamedTuple

import numpy as np

from logist_cli.common import limits
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError, UsageError
from logist_cli.design.variables import Variable
from logist_cli.statement.terms import Term, term_label

NUMERIC = -1


class Parameter(NamedTuple):
    term: Term
    # For each factor of the term, the index of its level, or NUMERIC.
    levels: tuple[int, ...]
    # Asks for the column exactly as the data give it.
    uncentred: bool = False

    @property
    def factors(self) -> tuple[tuple[str, int], ...]:
        return tuple(sorted(zip(self.term, self.levels, strict=True)))


class Stretch(NamedTuple):
    """Neighbouring columns of one term."""

    columns: slice
    term: Term
    centred: bool


@dataclass(frozen=True)
class Design:
    variables: Mapping[str, Variable]
    parameters: tuple[Parameter, ...]
    # Whether an intercept or a baseline hazard absorbs a constant, without which nothing can be centred.
    has_baseline: bool
    # If set, the columns from here on are candidates for entry, and never meet each other in a product.
    candidates_from: int | None = None

    def __len__(self) -> int:
        return len(self.parameters)

    def of_terms(self, terms: Iterable[Term]) -> "Design":
        return self.of_parameters(p for term in terms for p in term_parameters(term, self.variables))

    def of_parameters(self, parameters: Iterable[Parameter]) -> "Design":
        return Design(self.variables, tuple(parameters), self.has_baseline)

    def without(self, parameters: Collection[Parameter]) -> "Design":
        return self.of_parameters(p for p in self.parameters if p not in parameters)

    def with_candidates(self, candidates: Sequence[Parameter]) -> "Design":
        return replace(self, parameters=(*self.parameters, *candidates), candidates_from=len(self))

    def label(self, parameter: Parameter) -> str:
        pairs = zip(parameter.term, parameter.levels, strict=True)
        return "*".join(name if i == NUMERIC else f"{name}[{self.variables[name].levels[i]}]" for name, i in pairs)

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(parameter) for parameter in self.parameters]

    @cached_property
    def term_columns(self) -> dict[Term, list[int]]:
        columns = defaultdict(list)
        for index, parameter in enumerate(self.parameters):
            columns[parameter.term].append(index)
        return dict(columns)

    @cached_property
    def centred(self) -> list[bool]:
        """A product can be centred only if all that centring takes from it is among the earlier columns."""
        earlier: set[tuple[tuple[str, int], ...]] = {()} if self.has_baseline else set()
        flags = []
        for index, parameter in enumerate(self.parameters):
            flags.append(not parameter.uncentred and all(part in earlier for part, _ in self._expansion(parameter)))
            if self.candidates_from is None or index < self.candidates_from:
                earlier.add(parameter.factors)
        return flags

    @cached_property
    def stretches(self) -> list[Stretch]:
        stretches, start = [], 0
        keys = ((p.term, p.uncentred, flag) for p, flag in zip(self.parameters, self.centred, strict=True))
        for (term, _, centred), members in groupby(keys):
            stop = start + len(list(members))
            stretches.append(Stretch(slice(start, stop), term, centred))
            start = stop
        return stretches

    @cached_property
    def candidate_stretches(self) -> list[slice]:
        first = len(self) if self.candidates_from is None else self.candidates_from
        return [stretch.columns for stretch in self.stretches if stretch.columns.start >= first]

    def uncentring(self) -> tuple[Array, Array]:
        """T and t such that, for centred coefficients γ, the linear predictor is x'(Tγ) + t'γ."""
        slopes, constant = np.eye(len(self)), np.zeros(len(self))
        index_of = {parameter.factors: index for index, parameter in enumerate(self.parameters)}
        for index, parameter in enumerate(self.parameters):
            for part, coefficient in self._expansion(parameter) if self.centred[index] else ():
                if part:
                    slopes[index_of[part], index] += coefficient
                else:
                    constant[index] += coefficient
        return slopes, constant

    def _expansion(self, parameter: Parameter) -> Iterator[tuple[tuple[tuple[str, int], ...], float]]:
        """The lower-order products in Π(x - centre), each with its coefficient."""
        factors = parameter.factors
        shifted = [i for i, (name, _) in enumerate(factors) if self.variables[name].centre]
        for count in range(1, len(shifted) + 1):
            for dropped in combinations(shifted, count):
                part = tuple(factor for i, factor in enumerate(factors) if i not in dropped)
                yield part, prod(-self.variables[factors[i][0]].centre for i in dropped)


def term_parameters(term: Term, variables: Mapping[str, Variable]) -> list[Parameter]:
    choices = [variables[name].coded_levels if variables[name].is_class else [NUMERIC] for name in term]
    if any(variables[name].is_class and term.count(name) > 1 for name in term):
        raise UsageError(f"The term {term_label(term)} multiplies a class variable by itself. Remove it.")
    check_parameter_count(prod(map(len, choices)), f"The term {term_label(term)}")
    return [Parameter(term, levels) for levels in product(*choices)]


def check_parameter_count(count: int, subject: str) -> None:
    if count > limits.PARAMETERS:
        raise DataError(
            f"{subject} has {count:,} parameters, beyond the limit of {limits.PARAMETERS:,} in one model. "
            "Use fewer terms or levels, or choose among them with --forward."
        )
