"""A model's specification together with the rows that it is to be fitted to."""

from dataclasses import dataclass
from functools import cached_property

from logist_cli.design.bases.registry import learn_basis
from logist_cli.design.matrix import Design
from logist_cli.design.sample import Sample
from logist_cli.options.option import Options
from logist_cli.statement.factors import Factor
from logist_cli.statement.model import Outcome, Survival
from logist_cli.statement.terms import Term
from logist_cli.statement.variables import ClassList


@dataclass(frozen=True)
class Specification:
    """One -m against a file's columns: its lists are expanded, and names are spelt as the file spells them."""

    response: Outcome | Survival
    terms: list[Term]
    factors: dict[str, Factor]
    classes: dict[str, ClassList]
    options: Options

    def on(self, sample: Sample) -> "ModelFrame":
        return ModelFrame(self.response, self.terms, self.factors, self.classes, self.options, sample)


@dataclass(frozen=True)
class ModelFrame(Specification):
    sample: Sample

    @cached_property
    def design(self) -> Design:
        """The columns of every term, with the levels, knots and centres that these rows show."""
        bases = {
            label: learn_basis(factor, self.sample, self.classes.get(factor.variable), self.options)
            for label, factor in self.factors.items()
        }
        return Design(bases).of_terms(self.terms)

    @property
    def outcome(self) -> Outcome:
        assert isinstance(self.response, Outcome)
        return self.response

    @property
    def survival(self) -> Survival:
        assert isinstance(self.response, Survival)
        return self.response
