"""`logist score`: new rows through a saved model, a batch at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logist_cli.analysis.predictions import Predictor, Predictors, Stack, laid_out
from logist_cli.analysis.run import Run
from logist_cli.analysis.saved import SavedFile, open_saved
from logist_cli.blocks.block import Columns
from logist_cli.blocks.storage import Store
from logist_cli.common import messages
from logist_cli.common.arrays import Array, picked, text_array
from logist_cli.common.errors import DataError, UsageError, counted, listed
from logist_cli.design.encoding import Encoded
from logist_cli.design.levels import match_levels
from logist_cli.design.roles import Roles, code_column
from logist_cli.design.where import Condition
from logist_cli.inference.prediction import Regression
from logist_cli.output.formats import Rows
from logist_cli.output.model_json import Saved
from logist_cli.output.result import Keys
from logist_cli.reading.batch import Piece
from logist_cli.reading.streams import is_rereadable
from logist_cli.statement.variables import Catalogue


def score(run: Run) -> Iterator[Rows]:
    """One model on one data set streams. Anything more is held back, to go under one header."""
    saved = open_saved(str(run.request.saved_model), run.budget)
    saved.warn_if_unsound()
    stacks: dict[tuple[object, ...], list[Saved]] = {}
    for keys, model in saved.models():
        stacks.setdefault(tuple(value for key, value in keys.items() if key not in saved.by), []).append((keys, model))
    if len(stacks) == 1 and not run.request.options.each:
        return _scored(run, saved, next(iter(stacks.values())), {}, run.request.data)
    if len(stacks) > 1 and not all(map(is_rereadable, run.request.data)):
        raise UsageError(
            f"{saved.name} holds several models, which read the data once each. Name a file rather than a pipe."
        )
    stack = Stack(run.engine)
    for keys, paths in run.datasets():
        with run.carrying_on(str(keys.get("dataset", "")), run.request.options.each):
            for models in stacks.values():
                own = {key + "_" * (key in keys): value for key, value in models[0][0].items() if key not in saved.by}
                stack.add(_scored(run, saved, models, keys | own, paths))
    return stack.batches()


def _scored(run: Run, saved: SavedFile, models: Sequence[Saved], keys: Keys, paths: Sequence[str]) -> Iterator[Rows]:
    inputs = run.open(paths, saved.reading)
    scorer = _Scorer.of(run, saved, models, inputs.catalogue)
    start, unseen, notes = 0, _Unseen(), set[str]()
    for parts in run.engine.run(scorer.score, ((piece,) for piece in inputs.pieces(scorer.roles.wanted))):
        for part in parts:
            yield laid_out(keys, part.by, start, part.size, part.labels, part.values, part.names)
            start += part.size
            unseen.add(part.unseen)
            for note in set(part.notes) - notes:
                messages.note(note)
                notes.add(note)
            messages.progress("Scoring", part.fraction_read)
    if not start:
        raise DataError(f"{inputs.name} has a header but no rows.")
    unseen.warn()


@dataclass(frozen=True)
class _Part:
    size: int
    values: Columns
    names: list[str]
    by: Rows
    labels: Rows
    # For each column, the rows with a value that the model never saw, and some of those values.
    unseen: dict[str, tuple[int, list[str]]]
    notes: list[str]
    fraction_read: float | None


class _Unseen:
    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._examples: dict[str, set[str]] = {}

    def add(self, found: dict[str, tuple[int, list[str]]]) -> None:
        for name, (rows, examples) in found.items():
            self._rows[name] += rows
            self._examples[name] = set(sorted({*self._examples.get(name, ()), *examples})[:5])

    def warn(self) -> None:
        for name, rows in (+self._rows).items():
            such_as = f", such as {listed(sorted(self._examples[name]))}" if self._examples[name] else ""
            messages.warn(
                f"{counted(rows, 'row')} with a level of {name} that the model never saw{such_as}: no prediction."
            )


@dataclass(frozen=True)
class _Scorer:
    roles: Roles
    predictors: Predictors
    # The levels of each class and BY column, over all the models.
    levels: dict[str, list[str]]

    @classmethod
    def of(cls, run: Run, saved: SavedFile, models: Sequence[Saved], catalogue: Catalogue) -> "_Scorer":
        options = run.request.options
        for _, model in models:
            _check_usable(model, saved.name, bool(options.times))
        first = models[0][1]
        variables = [variable for _, model in models for variable in model.variables]
        offset, strata = (
            (first.offset, first.strata if options.times else ()) if isinstance(first, Regression) else (None, ())
        )
        own = _spellings(
            [*(variable.name for variable in variables), *filter(None, [offset]), *strata, *saved.by], catalogue
        )
        roles = Roles(
            predictors=tuple(dict.fromkeys(own[variable.name] for variable in variables)),
            classes=frozenset(own[variable.name] for variable in variables if variable.is_class),
            continuous=frozenset(own[variable.name] for variable in variables if not variable.is_class),
            numbers={"offset": own[offset]} if offset else {},
            keys={"stratum": tuple(own[name] for name in strata)} if strata else {},
            by=tuple(own[name] for name in saved.by),
            ids=tuple(catalogue.expand_text(options.id)),
            where=None if options.where is None else Condition.parse(options.where, catalogue),
        )
        levels = {
            name: _merged(level for v in variables if own[v.name] == name for level in v.levels)
            for name in roles.classes
        }
        levels |= {
            own[name]: _merged(str(keys[name]) for keys, _ in models if keys[name] is not None) for name in saved.by
        }
        by_group = {}
        for keys, model in models:
            codes = [
                np.array([-1 if keys[name] is None else levels[own[name]].index(str(keys[name]))]) for name in saved.by
            ]
            by_group[int(_group_numbers(codes, [levels[name] for name in roles.by], 1)[0])] = _rebound(
                model, roles, own, levels
            )
        predictors = Predictors(by_group, options.alpha, options.times)
        predictors.warn_of_late_times()
        return cls(roles, predictors, levels)

    def score(self, piece: Piece) -> list[_Part]:
        return [self._score(Encoded(batch, self.roles)) for batch in piece() if batch.size]

    def _score(self, encoded: Encoded) -> _Part:
        findings, columns, unseen, by = encoded.findings, dict(encoded.columns), {}, {}
        passed_over = encoded.reason == self.roles.reasons.index(("where", None))
        for name, spellings in findings.spellings.items():
            local, matched = columns[code_column(name)], np.array([*match_levels(spellings, self.levels[name]), -1])
            columns[code_column(name)] = matched[local]
            strange = (local >= 0) & (matched[local] < 0)
            unseen[name] = int(strange.sum()), [spellings[code] for code in np.unique(local[strange])]
            if name in self.roles.by:
                by[name] = picked(text_array(spellings), local)
                passed_over |= strange
        block = Store(None).put({"row": np.arange(findings.size), **columns, "x": encoded.x})
        groups = _group_numbers(
            [block[code_column(name)] for name in self.roles.by],
            [self.levels[name] for name in self.roles.by],
            block.size,
        )
        values = self.predictors.predict(block, np.where(passed_over, -1, groups))
        unseen |= self._unseen_strata(values)
        return _Part(
            block.size,
            values,
            self.predictors.names(block),
            by,
            encoded.labels,
            unseen,
            findings.notes,
            findings.fraction_read,
        )

    def _unseen_strata(self, values: Columns) -> dict[str, tuple[int, list[str]]]:
        if "stratum" not in self.roles.keys or not values:
            return {}
        lacking = np.isnan(list(values.values())[-1]) & ~np.isnan(values["linear_predictor"])
        return {" and ".join(self.roles.keys["stratum"]): (int(lacking.sum()), [])}


def _check_usable(model: Predictor, file: str, has_times: bool) -> None:
    if has_times and not (isinstance(model, Regression) and model.family == "cox"):
        raise UsageError(f"--times is for Cox models, and {file} is not one.")
    if has_times and isinstance(model, Regression) and model.baseline is None:
        raise DataError(f"{file} holds no baseline hazard, which --times needs. Use the model.json that -o writes.")


def _spellings(names: Sequence[str], catalogue: Catalogue) -> dict[str, str]:
    try:
        return {name: catalogue.find(name) for name in names}
    except UsageError as error:
        raise DataError(f"The model needs a column that the data lack. {error}") from error


def _merged(levels: Iterator[str]) -> list[str]:
    return sorted(set(levels))


def _group_numbers(codes: Sequence[Array], levels: Sequence[Sequence[str]], size: int) -> Array:
    return (
        np.ravel_multi_index([own + 1 for own in codes], [len(own) + 1 for own in levels])
        if codes
        else np.zeros(size, int)
    )


def _rebound(model: Predictor, roles: Roles, own: dict[str, str], levels: dict[str, list[str]]) -> Predictor:
    """The same model, with each variable pointing to where the new blocks keep it."""
    variables = {}
    for variable in model.variables:
        name = own[variable.name]
        code_of = {level: code for code, level in enumerate(levels.get(name, ()))}
        codes = tuple(code_of[level] for level in variable.levels)
        variables[variable.name] = replace(variable, name=name, slot=roles.predictors.index(name), codes=codes)
    if isinstance(model, Regression):
        return replace(model, design=replace(model.design, variables=variables))
    return replace(model, variables=list(variables.values()))
