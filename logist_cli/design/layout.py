"""A block's design matrix, a cache-sized tile at a time. A tile has one row for each parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from logist_cli.blocks.block import Block, Selection
from logist_cli.common.arrays import Array
from logist_cli.design.matrix import Design, Stretch
from logist_cli.design.roles import code_column
from logist_cli.design.variables import Variable

TILE_VALUES = 400_000


def tile_rows(width: int) -> int:
    return min(max(TILE_VALUES // max(width, 1), 128), 32_768)


@dataclass(frozen=True)
class _Product:
    """A term other than a plain number."""

    columns: slice
    # The slot and centre of each numeric factor.
    numbers: list[tuple[int, float]]
    # Each class factor, with its code in each of the columns.
    classes: list[tuple[Variable, Array]]

    @classmethod
    def of(cls, design: Design, stretch: Stretch, columns: slice) -> "_Product":
        variables = [design.variables[name] for name in stretch.term]
        levels = np.array([parameter.levels for parameter in design.parameters[stretch.columns]]).T
        return cls(
            columns,
            [(v.slot, v.centre * stretch.centred) for v in variables if not v.is_class],
            [(v, np.array(v.codes)[own]) for v, own in zip(variables, levels, strict=True) if v.is_class],
        )


class Layout:
    """How to fill tiles for a design. It is made once for a pass, and shared by the threads."""

    def __init__(self, design: Design, stretches: Sequence[Stretch] | None = None) -> None:
        """With `stretches`, the tiles hold only those columns."""
        placed = list(_side_by_side(design.stretches if stretches is None else stretches))
        self.width = placed[-1][1].stop if placed else 0
        is_plain = [len(s.term) == 1 and not design.variables[s.term[0]].is_class for s, _ in placed]
        plain = [stretch for stretch, _ in compress(placed, is_plain)]
        self._targets = np.array([columns.start for _, columns in compress(placed, is_plain)], np.intp)
        self._slots = np.array([design.variables[s.term[0]].slot for s in plain], np.intp)
        centres = np.array([design.variables[s.term[0]].centre * s.centred for s in plain])
        self._shifted, self._centres = self._targets[centres != 0], centres[centres != 0, None]
        self._products = [_Product.of(design, *place) for place, skip in zip(placed, is_plain, strict=True) if not skip]
        self._model_width = design.candidates_from
        self._wide_candidates = [columns for columns in design.candidate_stretches if columns.stop - columns.start > 1]

    def matrices(self, block: Block, rows: int | None = None) -> Iterator[tuple[slice, Array]]:
        """Each matrix overwrites the one before."""
        rows = min(rows or tile_rows(self.width), max(block.size, 1))
        stored = block.columns["x"]
        plain = Selection(stored, self._slots, self._targets)
        factors = [
            Selection(stored, np.array([s for s, _ in p.numbers], np.intp), np.arange(len(p.numbers)))
            for p in self._products
        ]
        codes = {v.name: block[code_column(v.name)] for p in self._products for v, _ in p.classes}
        buffer = np.empty(self.width * rows)
        for start in range(0, block.size, rows):
            part = slice(start, min(start + rows, block.size))
            x = buffer[: self.width * (part.stop - start)].reshape(self.width, part.stop - start)
            plain.copy(part, x)
            self._centre(x)
            for product, numbers in zip(self._products, factors, strict=True):
                _fill_product(product, numbers, codes, part, x[product.columns])
            yield part, x

    def matrix(self, block: Block) -> Array:
        """The whole block at once, for blocks that were cut to suit the design."""
        return next(self.matrices(block, block.size))[1]

    def gram(self, x: Array, weights: Array) -> Array:
        """Σ w x x', overwriting x. With candidates: its model columns, then each candidate's own square."""
        x *= np.sqrt(np.abs(weights))
        # With the same array on both sides, BLAS does half the work.
        signed = x * np.sign(weights) if (weights < 0).any() else x
        if self._model_width is None:
            return x @ signed.T
        k = self._model_width
        band = np.zeros((len(x), k + max((c.stop - c.start for c in self._wide_candidates), default=1)))
        band[:, :k] = x @ signed[:k].T
        band[k:, k] = np.einsum("ij,ij->i", x[k:], signed[k:])
        for columns in self._wide_candidates:
            band[columns, k : k + columns.stop - columns.start] = x[columns] @ signed[columns].T
        return band

    def diagonal(self, gram: Array) -> Array:
        """The diagonal of the full matrix, from either shape that `gram` gives."""
        places = np.arange(self.width)
        if self._model_width is not None:
            places[self._model_width :] = self._model_width
            for columns in self._wide_candidates:
                places[columns] += np.arange(columns.stop - columns.start)
        return gram[np.arange(self.width), places]

    def _centre(self, x: Array) -> None:
        if 3 * len(self._shifted) > self.width:
            x -= self._all_centres
        elif len(self._shifted):
            x[self._shifted] -= self._centres

    @cached_property
    def _all_centres(self) -> Array:
        centres = np.zeros((self.width, 1))
        centres[self._shifted] = self._centres
        return centres


def _side_by_side(stretches: Sequence[Stretch]) -> Iterator[tuple[Stretch, slice]]:
    start = 0
    for stretch in stretches:
        stop = start + stretch.columns.stop - stretch.columns.start
        yield stretch, slice(start, stop)
        start = stop


def _fill_product(product: _Product, numbers: Selection, codes: dict[str, Array], part: slice, out: Array) -> None:
    factors = np.empty((len(product.numbers), out.shape[1]))
    numbers.copy(part, factors)
    out[:] = (factors - np.array([centre for _, centre in product.numbers]).reshape(-1, 1)).prod(axis=0)
    for variable, column_codes in product.classes:
        own = codes[variable.name][part]
        coded = (own == column_codes[:, None]).view(np.int8)
        out *= coded - (own == variable.codes[variable.reference]) if variable.effect_coded else coded
