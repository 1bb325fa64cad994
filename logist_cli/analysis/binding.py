"""Statements and options against a file's columns: which column has which role, and each model's terms."""

from dataclasses import dataclass, replace

from logist_cli.analysis.request import Options, Request
from logist_cli.common import messages
from logist_cli.common.errors import UsageError, listed
from logist_cli.design.roles import Roles
from logist_cli.design.where import Condition
from logist_cli.statement.model import Outcome, Survival
from logist_cli.statement.terms import Term, expand_terms
from logist_cli.statement.variables import Catalogue, ClassList, parse_classes


@dataclass(frozen=True)
class BoundModel:
    """Names are now spelt as the file spells them."""

    response: Outcome | Survival
    terms: list[Term]
    classes: dict[str, ClassList]
    options: Options


def bind(request: Request, catalogue: Catalogue) -> tuple[Roles, list[BoundModel]]:
    responses = [_spelt(model.statement.response, catalogue) for model in request.models]
    if any(response != responses[0] for response in responses):
        raise UsageError("Models given by several -m are compared on one response, so each must state the same.")
    roles = _roles(request, responses[0], catalogue)
    taken = {*roles.needed, *roles.by, *roles.ids} - {*roles.keys.get("aggregate", ())}
    models = [
        BoundModel(
            responses[0],
            expand_terms(m.statement.crossings, catalogue, taken),
            _classes(m.options, catalogue, taken),
            m.options,
        )
        for m in request.models
    ]
    predictors = tuple(dict.fromkeys(name for model in models for term in model.terms for name in term))
    _check_predictors(predictors, roles, models)
    declared = predictors if request.command == "bayes" else (name for name in predictors if name in models[0].classes)
    return replace(roles, predictors=predictors, classes=frozenset(declared)), models


def _spelt(response: Outcome | Survival, catalogue: Catalogue) -> Outcome | Survival:
    def find(name: str | None) -> str | None:
        return None if name is None else catalogue.find(name)

    if isinstance(response, Outcome):
        return replace(response, column=catalogue.find(response.column), trials=find(response.trials))
    return replace(
        response, stop=catalogue.find(response.stop), start=find(response.start), status=find(response.status)
    )


def _roles(request: Request, response: Outcome | Survival, catalogue: Catalogue) -> Roles:
    options, every = request.options, [model.options for model in request.models]
    outcome, numbers = _response_roles(request.command, response)
    numbers |= {role: _one(role, getattr(options, role), catalogue) for role in ("freq", "weight", "offset")}
    lists = {"stratum": options.strata, "cluster": options.cluster, "aggregate": options.aggregate}
    keys = {role: tuple(catalogue.expand_text(text)) for role, text in lists.items() if text is not None}
    ids = tuple(catalogue.expand_text(options.id))
    return Roles(
        outcome=outcome,
        numbers={role: name for role, name in numbers.items() if name is not None},
        keys=keys,
        order_by=_one("order-by", options.order_by, catalogue),
        by=tuple(catalogue.expand_text(options.by)),
        ids=ids,
        where=None if options.where is None else Condition.parse(options.where, catalogue),
        keep_all_rows=options.outp is not None,
        keep_strata_labels=any(own.baseline or own.times or own.out or own.report for own in every),
        may_collapse=not (keys or options.outp or any(own.uses("cv") or own.uses("snml") for own in every)),
    )


def _response_roles(command: str, response: Outcome | Survival) -> tuple[str | None, dict[str, str | None]]:
    if isinstance(response, Survival):
        return response.status, {"start": response.start, "stop": response.stop}
    if response.trials is not None:
        return None, {"events": response.column, "trials": response.trials}
    return (None, {"y": response.column}) if command == "linear" else (response.column, {})


def _one(option: str, text: str | None, catalogue: Catalogue) -> str | None:
    names = catalogue.expand_text(text)
    if text is not None and len(names) != 1:
        raise UsageError(f"--{option} takes one column, not {listed(names) or 'none'}.")
    return names[0] if names else None


def _classes(options: Options, catalogue: Catalogue, taken: set[str]) -> dict[str, ClassList]:
    classes: dict[str, ClassList] = {}
    for text in options.classes:
        for own in parse_classes("'" + text.replace("'", "''") + "'n" if text in catalogue else text):
            classes |= dict.fromkeys(catalogue.expand(own.variables, taken), own)
    return classes


def _check_predictors(predictors: tuple[str, ...], roles: Roles, models: list[BoundModel]) -> None:
    responses = {roles.outcome, *(roles.numbers.get(role) for role in ("events", "y", "stop"))} - {None}
    for name in (*predictors, *roles.by):
        if name in responses:
            raise UsageError(
                f"{name} is the response, so it cannot also be a {'term' if name in predictors else '--by column'}."
            )
    if both := [name for name in predictors if name in roles.by]:
        raise UsageError(f"{both[0]} is a --by column, so it is constant in each analysis and cannot be a term.")
    if idle := [name for name in models[0].classes if name not in {*predictors, *roles.needed, *roles.by}]:
        messages.note(f"--class names {listed(idle)}, which no term uses.")
