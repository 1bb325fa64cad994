"""What every way of choosing terms shares: the plan, the hierarchy, and the record of the steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from logist_cli.common import messages, schemas
from logist_cli.common.errors import UsageError, listed
from logist_cli.common.tables import Table
from logist_cli.design.matrix import Design
from logist_cli.inference.distributions import Test
from logist_cli.models.family import Family
from logist_cli.models.fitting import Fit, fit_model
from logist_cli.models.newton import CONVERGED, Rule
from logist_cli.statement.terms import Term, term_label

ENTER, REMOVE = "enter", "remove"


@dataclass(frozen=True)
class Plan:
    # forward, stepwise or backward
    method: str
    slentry: float = 0.10
    slstay: float = 0.05
    include: int = 0
    start: int | None = None
    stop: int | None = None
    adjusted: bool = True
    # individual or residual, for fast backward elimination.
    fast_rule: str | None = None
    robust: bool = False
    clustered: bool = False
    keep_fits: bool = False


@dataclass
class Step:
    action: str
    term: Term
    test: Test
    residual: Test | None = None
    criterion: float | None = None
    chosen: bool | None = None


class Model(NamedTuple):
    terms: list[Term]
    fit: Fit


@dataclass
class Search:
    family: Family
    # Any design of the same variables.
    design: Design
    terms: Sequence[Term]
    plan: Plan
    rule: Rule
    steps: list[Step] = field(default_factory=list)
    candidates: list[tuple[int, Term, Test]] = field(default_factory=list)
    # Each model fitted along the way, by the number of steps that led to it, if the plan keeps them.
    models: dict[int, Model] = field(default_factory=dict)
    first_criterion: float | None = None
    ending: str = ""

    def __post_init__(self) -> None:
        known = {tuple(sorted(term)): term for term in self.terms}
        self._parts = {
            term: [known[part] for part in sorted(_lower_orders(term)) if part in known] for term in self.terms
        }

    def first_terms(self) -> list[Term]:
        plan = self.plan
        for option, count in (("include", plan.include), ("start", plan.start or 0)):
            if count > len(self.terms):
                raise UsageError(f"--{option} {count} asks for more than the {len(self.terms)} terms in the statement.")
            self._check_hierarchy(option, self.terms[:count])
        default = len(self.terms) if plan.method == "backward" else 0
        return list(self.terms[: max(plan.include, default if plan.start is None else plan.start)])

    def fit(self, terms: Collection[Term], near: Fit | None = None) -> Model:
        ordered = [term for term in self.terms if term in terms]
        design = self.design.of_terms(ordered)
        return Model(ordered, fit_model(self.family, design, self.rule, near.start_for(design) if near else None))

    def without_dropped(self, model: Model) -> Model:
        """A term with no column left has no test to fail, and must not come back when its twin goes."""
        empty = [term for term in self.may_leave(model.terms) if term not in model.fit.design.term_columns]
        if empty:
            messages.warn(
                f"Dropped {listed([term_label(term) for term in empty], 30)}: constant, "
                "or collinear with earlier terms."
            )
        dropped = tuple(parameter for parameter in model.fit.dropped if parameter.term not in empty)
        rest = Model([term for term in model.terms if term not in empty], replace(model.fit, dropped=dropped))
        return self.without_dropped(rest) if empty else rest

    def arrive(self, model: Model) -> Model:
        if self.plan.keep_fits:
            self.models[len(self.steps)] = model
        return model

    def may_enter(self, terms: Collection[Term]) -> list[Term]:
        inside = set(terms)
        return [term for term in self.terms if term not in inside and inside.issuperset(self._parts[term])]

    def may_leave(self, terms: Sequence[Term]) -> list[Term]:
        held = {part for term in terms for part in self._parts[term]}.union(self.terms[: self.plan.include])
        return [term for term in terms if term not in held]

    def has_reached_stop(self, terms: Collection[Term]) -> bool:
        stop = self.plan.stop
        if stop is None or (len(terms) > stop if self.plan.method == "backward" else len(terms) < stop):
            return False
        self.ending = f"The model has {len(terms)} term{'s' * (len(terms) != 1)}, and --stop is {stop}."
        return True

    def is_unsound(self, fit: Fit) -> bool:
        """Score and Wald tests mean nothing at an infinite or unsettled estimate."""
        if fit.status != CONVERGED:
            cause = f"separation ({listed(fit.infinite)})" if fit.infinite else "a fit that did not converge"
            self.ending = f"Step {len(self.steps)} ran into {cause}, so the search cannot go on."
        return fit.status != CONVERGED

    def selection_table(self) -> Table:
        rows = []
        for number, step in enumerate(self.steps, 1):
            residual = (
                {f"residual_{name}": value for name, value in step.residual.cells.items()} if step.residual else {}
            )
            marks = {"criterion": step.criterion, "chosen": step.chosen}
            rows.append(
                {
                    "step": number,
                    "action": step.action,
                    "term": term_label(step.term),
                    **step.test.cells,
                    **residual,
                    **marks,
                }
            )
        return schemas.SELECTION.of_rows(rows)

    def candidates_table(self) -> Table:
        return schemas.CANDIDATES.of_rows(
            {"step": step, "term": term_label(term), **test.cells} for step, term, test in self.candidates
        )

    def _check_hierarchy(self, option: str, terms: Sequence[Term]) -> None:
        for term in terms:
            if absent := [term_label(part) for part in self._parts[term] if part not in terms]:
                raise UsageError(f"--{option} takes in {term_label(term)} without {listed(absent)}. List those first.")


def most_extreme(tests: Sequence[Test], strongest: bool) -> int | None:
    """The test with the least or the greatest log p. The earlier wins what is a tie but for rounding."""
    usable = [index for index, test in enumerate(tests) if test.df > 0 and test.chi_square == test.chi_square]
    # Among tests of equal df the order is that of χ², which saves computing thousands of tails.
    sign, leaders = (-1 if strongest else 1), []
    for df in {tests[index].df for index in usable}:
        alike = [index for index in usable if tests[index].df == df]
        leaders.append(alike[first_least([sign * tests[index].chi_square for index in alike])])
    leaders.sort()
    return leaders[first_least([-sign * tests[index].log_p for index in leaders])] if leaders else None


def first_least(values: Sequence[float]) -> int:
    least = min(values)
    return int(np.argmax(np.array(values) <= least + 1e-10 * abs(least)))


def _lower_orders(term: Term) -> set[Term]:
    return {part for size in range(1, len(term)) for part in combinations(sorted(term), size)}
