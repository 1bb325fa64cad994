"""--outest: the estimates, then their covariance matrix.

The columns cannot say what the link or the reference levels are, and scoring without those would be silently
wrong. So the _NAME_ of the PARMS row, where SAS names the response, holds the whole MODEL statement.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from logist_cli.common.arrays import Array
from logist_cli.common.errors import DataError, LogistError
from logist_cli.common.tables import NUMBER, TEXT, Field, Schema, Table
from logist_cli.design.matrix import Design
from logist_cli.design.variables import Variable
from logist_cli.inference.estimates import Estimates
from logist_cli.inference.prediction import Regression
from logist_cli.models.links import LINKS
from logist_cli.output.result import Keys
from logist_cli.statement.model import parse_statement
from logist_cli.statement.scanner import Scanner
from logist_cli.statement.variables import parse_classes

OUTEST = Schema("outest", "", "", (Field("_TYPE_", TEXT, ""), Field("_NAME_", TEXT, "")))
_IS_PLAIN_NAME = re.compile(r"(?!(?i:model)$)[A-Za-z][\w.]*").fullmatch


def outest_table(model: Regression, labels: Sequence[str]) -> Table:
    """`labels` include those of the dropped parameters, whose values are missing."""
    estimates = model.estimates
    index = {label: place for place, label in enumerate(estimates.labels)}
    places = [index.get(label, -1) for label in labels]
    matrix = np.pad(np.vstack([estimates.values, estimates.covariance]), (0, 1), constant_values=np.nan)
    columns = matrix[np.ix_([0, *(place + 1 or -1 for place in places)], places)].T
    table = OUTEST.of_columns(_TYPE_=["PARMS"] + ["COV"] * len(labels), _NAME_=[_statement(model), *labels])
    return table.with_columns(NUMBER, zip(labels, columns, strict=True))


def _statement(model: Regression) -> str:
    classes = [
        f"{_name(v.name)}(ref={_text(v.levels[v.reference])}{' param=effect' * v.effect_coded})"
        for v in model.variables
        if v.is_class
    ]
    settings = {
        "family": model.family,
        "link": model.link,
        "class": classes and f"({' '.join(classes)})",
        "offset": model.offset and _text(model.offset),
        "levels": model.levels and f"({' '.join(map(_text, model.levels))})",
        "order": model.ascending and "ascending",
        "df": model.estimates.residual_df and f"{model.estimates.residual_df:.0f}",
    }
    terms = ["*".join(map(_name, term)) for term in model.design.term_columns]
    event = f"(event={_text(model.event)})" if model.event else ""
    return " ".join([_name(model.response) + event, "=", *terms, "/", *(f"{k}={v}" for k, v in settings.items() if v)])


def _name(name: str) -> str:
    return name if _IS_PLAIN_NAME(name) else _text(name) + "n"


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


@dataclass(frozen=True)
class Outest:
    """One model's rows."""

    keys: Keys
    description: str
    # Every parameter, the dropped ones as NaN.
    values: dict[str, float]
    covariance_rows: dict[str, Array]

    def estimates(self, file: str) -> Estimates:
        labels = [label for label, value in self.values.items() if not np.isnan(value)]
        kept = ~np.isnan(list(self.values.values()))
        rows = [self.covariance_rows.get(label, np.full(len(kept), np.nan))[kept] for label in labels]
        covariance = np.array(rows).reshape(len(labels), len(labels))
        if (
            not np.isfinite(covariance).all()
            or not np.allclose(covariance, covariance.T, rtol=1e-4, atol=0)
            or (np.diag(covariance) < 0).any()
        ):
            raise DataError(f"{file} is damaged: its COV rows are not a whole covariance matrix.")
        df = re.search(r" df=([0-9]+)$", self.description)
        return Estimates(
            labels,
            np.array(list(self.values.values()))[kept],
            covariance,
            np.eye(len(labels)),
            float(df[1]) if df else None,
        )

    def model(self, file: str) -> Regression:
        estimates = self.estimates(file)
        try:
            return _regression(self.description, estimates, list(self.covariance_rows))
        except (LogistError, KeyError, ValueError) as error:
            raise DataError(
                f"{file} does not say what model its estimates belong to, so it cannot score. "
                "Use the model.json that -o writes, or an --outest file as logist wrote it."
            ) from error


def read_outest(file: str, columns: Mapping[str, Any], numbers: Mapping[str, Array]) -> list[Outest]:
    """`columns` are those up to _NAME_, as text; `numbers` are the rest."""
    types, names = columns["_TYPE_"], columns["_NAME_"]
    matrix = np.array(list(numbers.values()), float).reshape(len(numbers), len(types)).T
    found: list[Outest] = []
    for row, (kind, name) in enumerate(zip(types, names, strict=True)):
        if kind == "PARMS":
            keys = {key: cells[row] or None for key, cells in columns.items() if key not in ("_TYPE_", "_NAME_")}
            found.append(Outest(keys, name or "", dict(zip(numbers, matrix[row], strict=True)), {}))
        elif kind == "COV" and found:
            found[-1].covariance_rows[name] = matrix[row]
    if not found:
        raise DataError(f"{file} has no row whose _TYPE_ is PARMS, so it holds no estimates.")
    return found


def _regression(description: str, estimates: Estimates, own_labels: Sequence[str]) -> Regression:
    statement = parse_statement(description, survival=False)
    settings = {setting.name: setting.value or "" for setting in statement.settings}
    terms = [tuple(factor.first for factor in crossing.operands[0]) for crossing in statement.crossings]
    classes = {own.variables.first: own for own in (parse_classes(settings["class"]) if "class" in settings else [])}
    variables = {}
    for slot, name in enumerate(dict.fromkeys(name for term in terms for name in term)):
        variables[name] = Variable(name, slot)
        if own := classes.get(name):
            levels = (*dict.fromkeys(_levels_in(name, terms, classes, own_labels)), str(own.reference))
            variables[name] = Variable(
                name, slot, 0.0, levels, tuple(range(len(levels))), len(levels) - 1, own.coding == "effect"
            )
    whole = Design(variables, (), has_baseline=False).of_terms(terms)
    design = whole.of_parameters(
        p for p, label in zip(whole.parameters, whole.labels, strict=True) if label in estimates.labels
    )
    intercepts = [label for label in estimates.labels if label not in design.labels]
    grades = tuple(_values(settings.get("levels", "")))
    if len(intercepts) > {"binomial": 1, "linear": 1, "cox": 0, "ordinal": len(grades) - 1}[settings["family"]]:
        raise ValueError("a column is no parameter of the statement")
    order = [estimates.labels.index(label) for label in (*intercepts, *design.labels)]
    ordered = replace(
        estimates,
        labels=[*intercepts, *design.labels],
        centred=estimates.centred[order],
        centred_covariance=estimates.centred_covariance[np.ix_(order, order)],
    )
    link = LINKS[settings["link"]].name if settings["family"] in ("binomial", "ordinal") else None
    return Regression(
        settings["family"], "", design, ordered, link, None, grades, "order" in settings, settings.get("offset")
    )


def _levels_in(
    name: str, terms: Sequence[tuple[str, ...]], classes: Mapping[str, object], labels: Iterable[str]
) -> Iterator[str]:
    """The levels of a class variable that the labels mention, from the simplest term that has it."""
    term = min((term for term in terms if name in term), key=len)
    pattern = r"\*".join(re.escape(own) + (r"\[((?:(?!\]\*).)*)\]" if own in classes else "()") for own in term)
    for label in labels:
        if match := re.fullmatch(pattern, label, re.DOTALL):
            yield match[term.index(name) + 1]


def _values(text: str) -> Iterator[str]:
    scanner = Scanner(text)
    while scanner.next.kind != "end":
        yield scanner.value()
