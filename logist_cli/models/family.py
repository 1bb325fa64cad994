"""What every family of models offers. Everything above this floor is written against it."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

from logist_cli.blocks.block import Block
from logist_cli.blocks.collection import Blocks, Derived
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError
from logist_cli.design.matrix import Design
from logist_cli.design.roles import product_of
from logist_cli.models.newton import Likelihood, Point, Rule, Solution, maximise

# What `Family.scores` passes on from the data.
CARRIED = ("row", "freq", "cluster")
NO_COLUMNS = Design({}, (), has_baseline=True)


class Family(ABC):
    """A point lists the intercepts, then the slopes of a design's centred columns."""

    name: str
    intercepts: list[str]
    # Estimated parameters that a point leaves out, such as σ².
    nuisance = 0
    is_penalised = False

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.passes = 0

    def evaluate(self, design: Design, at: Array) -> Likelihood:
        """ℓ, U and I, from one pass. With candidates, I is a band: see `Layout.gram`."""
        self.passes += 1
        return self._evaluate(design, at)

    @abstractmethod
    def _evaluate(self, design: Design, at: Array) -> Likelihood: ...

    @abstractmethod
    def first_guess(self) -> Array:
        """The intercepts of the null model, or something near them."""

    @abstractmethod
    def scores(self, design: Design, point: Point) -> Derived:
        """For one copy of each row: its "score" vector, its share of the "loglik", and the CARRIED columns."""

    def nuisance_variances(self, point: Point) -> list[float]:
        return []

    def variance_factor(self, coefficients: int) -> float:
        """From the inverse information to the covariance that is reported."""
        return 1.0

    def residual_df(self, coefficients: int) -> float | None:
        """For t and F reference distributions; None for normal and χ²."""
        return None

    def failure(self) -> str:
        """What the family knows about why a fit may have stopped short."""
        return ""

    @property
    def has_baseline(self) -> bool:
        return bool(self.intercepts)

    @property
    def events(self) -> float | None:
        return None

    @property
    def n(self) -> float:
        return self._sizes.n

    @property
    def bic_size(self) -> float:
        return self.n

    @property
    def effective_size(self) -> float:
        return self.n

    @property
    def unit(self) -> float:
        return min(1.0, self._sizes.weight / self._sizes.n)

    @cached_property
    def null(self) -> Solution:
        """The model with intercepts, offset and strata alone."""
        guess = self.first_guess()
        start = Point.of(guess, self.evaluate(NO_COLUMNS, guess))
        if start is None:
            raise DataError(
                f"The likelihood cannot be computed even with no terms. {self.failure() or 'Check the offset.'}"
            )
        return maximise(lambda at: self.evaluate(NO_COLUMNS, at), start, Rule(200, unit=self.unit), trust_start=True)

    def on(self, blocks: Blocks) -> Self:
        """The same model for other rows."""
        other = copy(self)
        for cls in type(self).__mro__:
            for name, attribute in vars(cls).items():
                if isinstance(attribute, cached_property):
                    vars(other).pop(name, None)
        other.blocks, other.passes = blocks, 0
        return other

    @cached_property
    def _sizes(self) -> "_Sizes":
        return self.blocks.total(_sizes)


class _Sizes(NamedTuple):
    n: float
    weight: float


def _sizes(block: Block) -> _Sizes:
    return _Sizes(product_of(block, "freq", "trials").sum(), product_of(block, "freq", "trials", "weight").sum())
