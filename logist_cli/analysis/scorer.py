"""Saved models against a new file's columns: from a batch of its rows to their predictions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logist_cli.analysis.predictions import Predictor, Predictors
from logist_cli.analysis.request import Options
from logist_cli.blocks.block import Columns
from logist_cli.blocks.storage import Store
from logist_cli.common.arrays import Array, picked, positions_in, text_array
from logist_cli.common.errors import DataError, UsageError
from logist_cli.design.encoding import Encoded, Findings
from logist_cli.design.levels import match_levels
from logist_cli.design.roles import Roles, code_column
from logist_cli.design.where import Condition
from logist_cli.inference.prediction import Regression
from logist_cli.output.formats import Rows
from logist_cli.output.model_json import Saved
from logist_cli.output.result import Keys
from logist_cli.reading.batch import Piece
from logist_cli.statement.variables import Catalogue

# For each column, how many rows have a level that their model never saw, and those levels.
Unseen = dict[str, tuple[int, list[str]]]
_NO_GROUP = -1


@dataclass(frozen=True)
class Scored:
    findings: Findings
    values: Columns
    names: list[str]
    by: Rows
    labels: Rows
    unseen: Unseen


class Scorer:
    """`models` are one for each BY group, or just one."""

    def __init__(self, models: Sequence[Saved], by: Sequence[str], options: Options, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.roles = self._roles([model for _, model in models], by, options)
        self._levels = self._all_levels(models, by)
        by_group = {self._group_of(keys, by): self._rebound(model) for keys, model in models}
        self.predictors = Predictors(dict(sorted(by_group.items())), options.alpha, options.times)
        self._known = {name: self._known_levels(name) for name in self.roles.classes}

    def score(self, piece: Piece) -> list[Scored]:
        return [self._score(Encoded(batch, self.roles)) for batch in piece() if batch.size]

    def _column(self, name: str) -> str:
        try:
            return self._catalogue.find(name)
        except UsageError as error:
            raise DataError(f"The model needs a column that the data lack. {error}") from error

    def _roles(self, models: Sequence[Predictor], by: Sequence[str], options: Options) -> Roles:
        is_class = {self._column(v.name): v.is_class for model in models for v in model.variables}
        offset = models[0].offset if isinstance(models[0], Regression) else None
        strata = models[0].strata if isinstance(models[0], Regression) and options.times else ()
        return Roles(
            predictors=tuple(is_class),
            classes=frozenset(name for name in is_class if is_class[name]),
            continuous=frozenset(name for name in is_class if not is_class[name]),
            numbers={"offset": self._column(offset)} if offset else {},
            keys={"stratum": tuple(map(self._column, strata))} if strata else {},
            by=tuple(map(self._column, by)),
            ids=tuple(self._catalogue.expand_text(options.id)),
            where=None if options.where is None else Condition.parse(options.where, self._catalogue),
        )

    def _all_levels(self, models: Sequence[Saved], by: Sequence[str]) -> dict[str, list[str]]:
        """Of each class and BY column, over all the models."""
        levels: dict[str, set[str]] = {name: set() for name in (*self.roles.classes, *self.roles.by)}
        for keys, model in models:
            for variable in (own for own in model.variables if own.is_class):
                levels[self._column(variable.name)].update(variable.levels)
            for name in (own for own in by if keys[own] is not None):
                levels[self._column(name)].add(str(keys[name]))
        return {name: sorted(own) for name, own in levels.items()}

    def _group_of(self, keys: Keys, by: Sequence[str]) -> int:
        codes = (-1 if keys[own] is None else self._levels[self._column(own)].index(str(keys[own])) for own in by)
        return int(self._groups((np.array([code]) for code in codes), 1)[0])

    def _groups(self, codes: Iterable[Array], size: int) -> Array:
        numbers = np.zeros(size, np.int64)
        for name, own in zip(self.roles.by, codes, strict=True):
            numbers = numbers * (len(self._levels[name]) + 1) + own + 1
        return numbers

    def _rebound(self, model: Predictor) -> Predictor:
        """The same model, with each variable pointing to where the new blocks keep it."""
        variables = {}
        for variable in model.variables:
            name = self._column(variable.name)
            code_of = {level: code for code, level in enumerate(self._levels.get(name, ()))}
            codes = tuple(code_of[level] for level in variable.levels)
            variables[variable.name] = replace(variable, name=name, slot=self.roles.predictors.index(name), codes=codes)
        if isinstance(model, Regression):
            return replace(model, design=replace(model.design, variables=variables))
        return replace(model, variables=list(variables.values()))

    def _known_levels(self, name: str) -> Array:
        """Whether each model can take each level. The last row is for no model, and the last column for no level."""
        known = np.ones((len(self.predictors.models) + 1, len(self._levels[name]) + 1), bool)
        for row, model in zip(known, self.predictors.models.values(), strict=False):
            for variable in (own for own in model.variables if own.name == name):
                row[:] = np.isin(np.arange(len(row)), variable.codes)
        return known

    def _score(self, encoded: Encoded) -> Scored:
        roles, findings = self.roles, encoded.findings
        local = {name: encoded.columns[code_column(name)] for name in findings.spellings}
        matched = {name: match_levels(own, self._levels[name]) for name, own in findings.spellings.items()}
        codes = {name: np.array([*matched[name], -1])[own] for name, own in local.items()}
        strange = {name: (local[name] >= 0) & (codes[name] < 0) for name in roles.by}
        groups = self._groups((codes[name] for name in roles.by), findings.size)
        groups[np.any([encoded.is_filtered, *strange.values()], axis=0)] = _NO_GROUP
        models = positions_in(np.array(list(self.predictors.models)), groups)
        strange |= {name: (local[name] >= 0) & ~known[models, codes[name]] for name, known in self._known.items()}
        recoded = {code_column(name): own for name, own in codes.items()}
        block = Store(None).put({"row": np.arange(findings.size), **encoded.columns, **recoded, "x": encoded.x})
        values = self.predictors.predict(block, groups)
        unseen = {name: _tally(local[name][own], findings.spellings[name]) for name, own in strange.items()}
        by = {name: self._as_saved(name, findings.spellings[name], matched[name], local[name]) for name in roles.by}
        names = self.predictors.names(block)
        return Scored(
            replace(findings, batch=None), values, names, by, encoded.labels, unseen | self._unseen_strata(values)
        )

    def _as_saved(self, name: str, spellings: list[str], matched: list[int], local: Array) -> object:
        levels = [self._levels[name][code] if code >= 0 else own for own, code in zip(spellings, matched, strict=True)]
        return picked(text_array(levels), local)

    def _unseen_strata(self, values: Columns) -> Unseen:
        if "stratum" not in self.roles.keys or not values:
            return {}
        lacking = np.isnan(list(values.values())[-1]) & ~np.isnan(values["linear_predictor"])
        return {" and ".join(self.roles.keys["stratum"]): (int(lacking.sum()), [])}


def _tally(codes: Array, spellings: list[str]) -> tuple[int, list[str]]:
    return len(codes), [spellings[code] for code in np.unique(codes)]
