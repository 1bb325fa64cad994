"""Flags and statements to one request."""

import codecs
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from logist_cli.analysis.request import ModelRequest, Options, Request
from logist_cli.cli import rules, sas
from logist_cli.cli.options import BY_NAME, MODELS, Option
from logist_cli.common import limits
from logist_cli.common.errors import DataError, ParseError, UsageError, shortened, suggestion
from logist_cli.statement.model import Statement, parse_statement


class Given(NamedTuple):
    option: Option
    # None for a switch.
    text: str | None


def build_request(
    command: str,
    flags: Sequence[Given],
    statements: Sequence[str],
    data: Sequence[str],
    saved: str | None,
    arguments: Sequence[str],
) -> Request:
    if command in MODELS and not statements:
        example = "days*status(0) = age sex" if command == "phglm" else "y = age sex"
        raise UsageError(f"logist {command} needs a model, as in -m '{example}'.")
    parsed = [parse_statement(_statement_text(text), survival=command == "phglm") for text in statements]
    settings = [list(_settings(statement)) for statement in parsed]
    # An option about the data or the outputs holds for every model, whichever statement it is in.
    shared = [*flags, *(given for own in settings for given in own if not given.option.per_model)]
    models = []
    for statement, own in zip(parsed, settings, strict=True):
        given = _values(command, [*shared, *(given for given in own if given.option.per_model)])
        models.append(ModelRequest(statement, _options(command, given, statement)))
    options = models[0].options if models else _options(command, _values(command, shared), None)
    if [saved, *data].count("-") > 1:
        raise UsageError("Standard input can be read only once, but - is named twice.")
    files = tuple(text[1:] for text in statements if text.startswith("@"))
    request = Request(command, tuple(data), options, tuple(models), saved, tuple(arguments), files)
    rules.check_request(request)
    return request


def _statement_text(text: str) -> str:
    if not text.startswith("@"):
        return text
    try:
        with open(text[1:], "rb") as file:
            data = file.read(limits.STATEMENT_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read the statement in {text[1:]}: {error.strerror}.") from error
    if len(data) > limits.STATEMENT_BYTES:
        raise UsageError(f"{text[1:]} is beyond the limit of {limits.STATEMENT_BYTES >> 20} MiB for a statement.")
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _settings(statement: Statement) -> Iterator[Given]:
    for setting in statement.settings:
        for name, text in sas.translated(setting.name, setting.value):
            option = BY_NAME.get(name)
            if option is None and name in sas.UNSUPPORTED:
                problem = (
                    f"SAS's option {name}{'' if text is None else '=' + shortened(text)} is not supported. Remove it."
                )
            elif option is None:
                problem = f"There is no option {shortened(name)}.{suggestion(name, BY_NAME)}"
            elif bool(option.metavar) != (text is not None):
                problem = f"The option {name} " + (
                    f"needs a value: {name}={option.metavar}." if option.metavar else "takes no value."
                )
            else:
                yield Given(option, text)
                continue
            raise ParseError(problem, statement.text, setting.position)


def _values(command: str, givens: Iterable[Given]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    spelt: dict[str, str] = {}
    for option, text in givens:
        rules.check_command(command, option)
        value, spelling = _value(option, text), f"{option.flag} {shortened(text or '')}".strip()
        if option.repeats:
            value = tuple(dict.fromkeys([*values.get(option.field, ()), value]))
        elif values.get(option.field, value) != value:
            raise UsageError(f"{spelt[option.field]} and {spelling} contradict each other. Give one.")
        values[option.field], spelt[option.field] = value, spelling
    return values


def _value(option: Option, text: str | None) -> object:
    if text is None:
        return option.sets[1] if option.sets else True
    try:
        return option.convert(text)
    except ParseError as error:
        raise ParseError(f"{option.flag}: {error}", error.text, error.position) from error
    except ValueError as error:
        raise UsageError(f"{option.flag} {shortened(text) or repr(text)} is not supported. {error}") from error


def _options(command: str, given: Mapping[str, Any], statement: Statement | None) -> Options:
    defaults = sas.sas_defaults(command) if given.get("sas") else Options()
    options = replace(defaults, **{**rules.implied(command, given), **given})
    rules.check_options(command, options, set(given), statement)
    return options
