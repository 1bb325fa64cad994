"""`logist score`: new rows through a saved model, a batch at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence

from logist_cli.analysis.predictions import Predictor, Stack, laid_out
from logist_cli.analysis.run import Run
from logist_cli.analysis.saved import SavedFile, open_saved
from logist_cli.analysis.scorer import Scorer, Unseen
from logist_cli.common import messages
from logist_cli.common.errors import DataError, UsageError, counted, listed
from logist_cli.inference.prediction import Regression
from logist_cli.output.formats import Rows
from logist_cli.output.model_json import Saved
from logist_cli.output.result import Keys
from logist_cli.reading.streams import is_rereadable


def score(run: Run) -> Iterator[Rows]:
    """One model on one data set streams. Anything more is held back, to go under one header."""
    saved = open_saved(str(run.request.saved_model), run.budget)
    saved.warn_if_unsound()
    stacks: dict[tuple[object, ...], list[Saved]] = {}
    for keys, model in saved.models():
        if run.request.options.times:
            _check_times(model, saved.name)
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
    scorer = Scorer(models, saved.by, run.request.options, inputs.catalogue)
    scorer.predictors.warn_of_late_times()
    start, unseen = 0, _UnseenLevels()
    for parts in run.engine.run(scorer.score, ((piece,) for piece in inputs.pieces(scorer.roles.wanted))):
        for part in parts:
            yield laid_out(keys, part.by, start, part.findings.size, part.labels, part.values, part.names)
            start += part.findings.size
            unseen.add(part.unseen)
            part.findings.announce("Scoring")
    if not start:
        raise DataError(f"{inputs.name} has a header but no rows.")
    unseen.warn()


class _UnseenLevels:
    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}

    def add(self, found: Unseen) -> None:
        for name, (rows, examples) in found.items():
            self._rows[name] += rows
            self._examples[name] = sorted({*self._examples.get(name, ()), *examples})[:5]

    def warn(self) -> None:
        for name, rows in sorted((+self._rows).items()):
            such_as = f", such as {listed(self._examples[name])}" if self._examples[name] else ""
            messages.warn(
                f"No prediction for {counted(rows, 'row')} with a level of {name} that the model never saw{such_as}."
            )


def _check_times(model: Predictor, file: str) -> None:
    if not (isinstance(model, Regression) and model.family == "cox"):
        raise UsageError(f"--times is for Cox models, and {file} is not one.")
    if model.baseline is None:
        raise DataError(f"{file} holds no baseline hazard, which --times needs. Use the model.json that -o writes.")
