"""Predictors as the model sees them: the centre of a number, the levels and coding of a class."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from logist_cli.blocks.block import Block, Selection
from logist_cli.blocks.collection import Blocks
from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError, listed, suggestion
from logist_cli.design.levels import find_level
from logist_cli.design.sample import Sample
from logist_cli.statement.variables import ClassList

_SAMPLED_BLOCKS = 7
_SAMPLED_ROWS = 100


@dataclass(frozen=True)
class Variable:
    name: str
    # Its place in a block's "x".
    slot: int
    centre: float = 0.0
    levels: tuple[str, ...] = ()
    # What blocks call each level.
    codes: tuple[int, ...] = ()
    reference: int = -1
    effect_coded: bool = False

    @property
    def is_class(self) -> bool:
        return bool(self.levels)

    @property
    def coded_levels(self) -> list[int]:
        """The levels that get a parameter."""
        return [level for level in range(len(self.levels)) if level != self.reference]


def describe_variables(sample: Sample, classes: Mapping[str, ClassList], coding: str) -> dict[str, Variable]:
    centres = _centres(sample.blocks)
    return {
        name: _class_variable(sample, name, slot, classes.get(name), coding)
        if name in sample.dataset.levels
        else Variable(name, slot, float(centres[slot]))
        for slot, name in enumerate(sample.roles.predictors)
    }


def _class_variable(sample: Sample, name: str, slot: int, declared: ClassList | None, coding: str) -> Variable:
    levels, codes = sample.levels_present(name)
    reference = len(levels) - 1
    if declared and declared.reference is not None:
        if declared.by_position:
            reference = 0 if declared.reference.lower() == "first" else reference
        else:
            reference = require_level(declared.reference, name, levels, "the reference")
    effect_coded = ((declared and declared.coding) or coding) == "effect"
    return Variable(name, slot, 0.0, tuple(levels), tuple(codes), reference, effect_coded)


def require_level(typed: str, column: str, levels: list[str], purpose: str) -> int:
    if (level := find_level(typed, levels)) is None:
        raise DataError(
            f"Column {column} has no level '{typed}' to be {purpose}. The rows used have {listed(levels)}."
            + suggestion(typed, levels)
        )
    return level


def _centres(blocks: Blocks) -> Array:
    """Any value amid the data keeps sums of squares accurate, so a few rows are enough.

    A median ignores outliers, and turns a constant column into exact zeros. A column that already lies
    around zero is left alone, which spares every pass a subtraction.
    """
    spread_out = blocks.subset(slice(None, None, -(-len(blocks) // _SAMPLED_BLOCKS)))
    medians, spreads = np.sort(list(spread_out.map(_median_and_spread)), axis=0)[len(spread_out) // 2]
    return np.where(np.abs(medians) > 2 * spreads, medians, 0.0)


def _median_and_spread(block: Block) -> Array:
    rows = slice(None, None, -(-block.size // _SAMPLED_ROWS))
    column = block.columns["x"]
    values = np.empty((column.shape[0], len(range(block.size)[rows])))
    Selection.whole(column).copy(rows, values)
    low, median, high = np.sort(values)[:, np.arange(1, 4) * values.shape[1] // 4].T
    return np.array([median, high - low])
