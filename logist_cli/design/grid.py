"""From values of the variables to rows of the design matrix.

Every comparison, mean, margin and curve is a difference or an average of such rows, and so works alike through
splines, products and every coding.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from logist_cli.common import limits
from logist_cli.common.arrays import Array
from logist_cli.common.errors import UsageError, listed, suggestion
from logist_cli.design.bases.basis import Basis
from logist_cli.design.bases.categorical import Categorical, require_level
from logist_cli.design.bases.measured import Measured
from logist_cli.design.matrix import Design
from logist_cli.statement.variables import fold

# The value of each variable in some rows, or one value for them all. That of a class is the index of its level.
Settings = Mapping[str, Array]
# In place of an index: every level of the class, weighted equally.
EVERY_LEVEL = -1


def design_rows(
    design: Design, settings: Settings, columns: Sequence[int] | None = None, by: str | None = None
) -> Array:
    """The design's centred `columns`, or all of them, at these settings: shape (columns, rows).

    A variable that has no setting is at its centre. With `by`, the rows are differentiated by that variable.
    """
    columns = range(len(design)) if columns is None else columns
    factors = {name: design.bases[name] for column in columns for name in design.regressors[column].term}
    values = {name: _parts_at(basis, settings) for name, basis in factors.items()}
    varied = {name: basis for name, basis in factors.items() if isinstance(basis, Measured) and basis.name == by}
    slopes = {name: _by_part(basis, basis.derivatives_at(settings[basis.name])) for name, basis in varied.items()}
    rows = np.zeros((len(columns), max(map(len, settings.values()), default=1)))
    for row, column in zip(rows, columns, strict=True):
        term, parts, _ = design.regressors[column]
        is_centred = design.centred[column]
        terms = [
            values[name][part] - is_centred * factors[name].shift(part) for name, part in zip(term, parts, strict=True)
        ]
        if by is None:
            row += reduce(np.multiply, terms)
        for place in (place for place, name in enumerate(term) if name in slopes):
            row += reduce(np.multiply, terms[:place] + terms[place + 1 :], slopes[term[place]][parts[place]])
    return rows


def _parts_at(basis: Basis, settings: Settings) -> dict[int, Array]:
    if basis.name not in settings:
        return {part: np.array([basis.shift(part)]) for part in basis.parts}
    values = settings[basis.name]
    columns = basis.columns_at(values)
    if basis.categories and (values == EVERY_LEVEL).any():
        columns[:, values == EVERY_LEVEL] = basis.columns_at(np.arange(len(basis.categories))).mean(axis=1)[:, None]
    columns[:, np.isnan(values)] = np.nan
    return _by_part(basis, columns)


def _by_part(basis: Basis, columns: Array) -> dict[int, Array]:
    return dict(zip(basis.parts, columns, strict=True))


class Variables:
    """The variables of a design, as a user names and varies them."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.names = list(design.variables)
        self.classes = {name: bases[0] for name, bases in design.variables.items() if isinstance(bases[0], Categorical)}
        self.measured = [name for name in self.names if name not in self.classes]

    def find(self, typed: str, flag: str) -> str:
        """The variable that the user means. A factor such as log(x) stands for x."""
        known = {basis.factor: basis.name for basis in self._design.bases_used} | {name: name for name in self.names}
        matches = {known[typed]} if typed in known else {known[name] for name in known if fold(name) == fold(typed)}
        if len(matches) != 1:
            advice = suggestion(typed, self.names) or f" Its variables are {listed(self.names) or 'none'}."
            raise UsageError(f"{flag}: the model has no variable {typed}.{advice}")
        return matches.pop()

    def value(self, name: str, typed: str, flag: str) -> float:
        """The index of a level, or a number."""
        if name in self.classes:
            return require_level(typed, name, list(self.classes[name].levels), f"used in {flag}")
        try:
            if abs(float(typed)) <= limits.MAGNITUDE:
                return float(typed)
        except ValueError:
            pass
        raise UsageError(f"{flag}: {name} is a number, and cannot be '{typed}'.")

    def spelt(self, name: str, value: float) -> str:
        if name in self.classes:
            return self.classes[name].levels[int(value)]
        # Six figures, but never so few that a year or an amount would need an exponent.
        return f"{value:.{max(6, len(str(int(abs(value)))))}g}"

    def partners(self, name: str) -> list[str]:
        """The other variables with which this one is multiplied, in the order of the model."""
        together = (self._design.variables_of(term) for term in self._design.terms)
        found = {other for names in together if name in names for other in names}
        return [other for other in self.names if other in found and other != name]

    def is_curved(self, name: str) -> bool:
        """Whether it is inside a spline, a function or a power."""
        is_power = any(self._design.variables_of(term).count(name) > 1 for term in self._design.terms)
        return is_power or any(basis.is_curved for basis in self._design.variables[name])
