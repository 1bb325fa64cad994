"""The contract of a kind of variable: how one column of the data becomes columns of the design matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from logist_cli.blocks.block import Block
from logist_cli.common.arrays import Array
from logist_cli.common.json_fields import Json
from logist_cli.design.sample import Sample
from logist_cli.options.option import Options
from logist_cli.statement.factors import Factor
from logist_cli.statement.variables import ClassList

# The number of the only column of a basis that has just one.
SINGLE = -1
# From some rows of a block to the values of some of a basis's columns there, shape (columns or 1, rows).
Filler = Callable[[slice], Array]


@dataclass(frozen=True)
class Basis(ABC):
    """Its columns are known by number, and are called its parts. A term's columns are products of parts."""

    # The column of the data, and its place in a block's "x".
    name: str
    slot: int

    # The key by which its saved form is recognised.
    saved_key: ClassVar[str]
    # The first version of the saved formats that can describe it.
    first_version: ClassVar[int] = 2
    # Whether exp(β) of each part is a ratio that means something by itself.
    has_ratios: ClassVar[bool] = True
    # Whether a unit of the variable has a different effect at different values.
    is_curved: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def learn(cls, factor: Factor, sample: Sample, declared: ClassList | None, options: Options) -> Self | None:
        """The basis of a factor, from the rows used; None if the factor is not of this kind."""

    @property
    @abstractmethod
    def parts(self) -> list[int]: ...

    @abstractmethod
    def label(self, name: str, part: int) -> str:
        """What a part is called in a parameter's label. `name` is the factor as the term has it."""

    @abstractmethod
    def filler(self, block: Block, parts: Array, centred: bool) -> Filler:
        """How to compute these parts for the rows of a block."""

    @abstractmethod
    def columns_at(self, values: Array) -> Array:
        """Each part, uncentred, at these values of the variable: shape (parts, values)."""

    @abstractmethod
    def contrast(self, part: int, unit: float) -> Array:
        """The difference between two rows of which the part's odds or hazard ratio is the effect."""

    @abstractmethod
    def values(self, block: Block) -> Array:
        """A number for each row, equal just where the variable is."""

    @abstractmethod
    def saved(self) -> Json: ...

    @classmethod
    @abstractmethod
    def from_saved(cls, saved: Json, slot: int) -> Self: ...

    @abstractmethod
    def rebound(self, name: str, slot: int, levels: Sequence[str]) -> Self:
        """The same basis for new blocks, which have the variable under this name and place, and code these levels."""

    @property
    def factor(self) -> str:
        """What a term calls it."""
        return self.name

    def place(self, part: int) -> tuple[str, int] | None:
        """The matrix of a block, and the row of it, that may hold a part ready made, uncentred."""
        return None

    def shift(self, part: int) -> float:
        """The constant that centring takes from a part."""
        return 0.0

    @property
    def categories(self) -> tuple[str, ...]:
        """The levels of a class variable, in order. A measured variable has none."""
        return ()

    def unknown_rows(self, block: Block) -> Array | slice:
        """The rows whose value has no design row, where the parts do not show that by being missing."""
        return slice(0)
